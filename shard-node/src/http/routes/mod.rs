//! The routes. Each module's `routes` takes from the pod the parts that its handlers use.

pub mod backup;
pub mod console;
mod description;
pub mod monitoring;
pub mod placement;
pub mod plans;
pub mod repair;
pub mod sparql;
pub mod store;
pub mod traverse;
