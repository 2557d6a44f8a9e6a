//! One pass over one `GraphCluster`: reading its objects and writing its status.

pub mod api;
pub mod health;
pub mod loops;
pub mod observed;
pub mod problem;
pub mod reconcile;
pub mod status;
