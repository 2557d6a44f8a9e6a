//! Clients record what they are told while faults strike, and a checker then judges the history.
//! docs/faults.md describes the method.

pub mod checker;
pub mod clients;
pub mod history;
pub mod recorder;
mod requests;
