//! Makes queries cheaper without changing their answers. Everything here is pure and synchronous.
//!
//! It works at two times:
//!
//! - While a query is compiled, [`rewrite`] simplifies its operators. Rewrites know nothing of the data,
//!   so their results can be cached.
//! - While a query runs, the executor asks which operand of a join is next ([`cheapest_operand`]), which
//!   patterns are independent ([`connected_components`]) and in which order to match them
//!   ([`order_patterns`]). The answers depend on statistics, and on the rows found so far.

mod components;
mod cost;
mod join_order;
mod planning;
pub mod rewrite;
#[cfg(test)]
mod tests;

pub use components::{Component, connected_components};
pub use cost::cheapest_operand;
pub use join_order::{AccessPath, JoinOrder, JoinStep, order_patterns};
pub use planning::{InputSummary, PlanningContext};
