//! What a cluster promises, and how its pods work together.

mod forgetting;
mod graphs;
mod history;
mod outages;
mod promises;
mod replicas;
mod scaling;
