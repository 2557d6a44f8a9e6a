//! Plans once they exist: users' decisions, their steps, their verification and their undoing.

mod archive;
mod book;
mod life;
mod review;
mod steward;

pub(crate) use archive::Archive;
pub use archive::{Decider, DecisionError, Dossier};
pub(crate) use book::Book;
pub(crate) use review::Review;
pub(crate) use steward::Steward;
