//! Running a cluster: restarts, limits, monitoring and plans.

mod kills;
mod limits;
mod monitoring;
mod outages;
mod plans;
mod replicas;
mod resources;
mod rolling;
mod scaling;
