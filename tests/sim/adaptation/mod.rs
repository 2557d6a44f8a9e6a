//! The adaptation loop, its planners and its plans.

mod copies;
mod pacing;
mod planners;
mod plans;
mod sedge;
mod wasp;
