//! The work that goes on beside the loop's cycles, in every mode.

pub mod copy_budget;
pub mod publish_status;
pub mod replicas;
