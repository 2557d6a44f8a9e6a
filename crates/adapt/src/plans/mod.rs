//! Plans once they exist: users' decisions, their steps, their verification and their undoing.

mod cache;
mod executor;
pub mod pace;
mod store;
mod transitions;
mod verifier;

pub(crate) use cache::PlanCache;
pub(crate) use executor::{Execution, PlanExecutor};
pub(crate) use store::PlanStore;
pub use store::{Decider, DecisionError, PlanSteps};
pub(crate) use verifier::PlanVerifier;
