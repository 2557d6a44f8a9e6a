//! Work that no client asks for. Each task runs for as long as its pod does, and tries again after a failure.

mod gc;
mod hubs;
mod log_format;
mod scaling;
mod staging_expiry;
mod trimming;

use std::time::Duration;

pub use self::scaling::{Scaler, ScalingStatus};
pub(crate) use self::{
    gc::GarbageCollector,
    hubs::split_hubs,
    log_format::{GetNewestLogFormat, raise_log_format},
    staging_expiry::expire_stagings,
    trimming::{LogTrimmer, trim_kept_frames},
};
use crate::Failure;

/// How often a task looks for work.
const PERIOD: Duration = Duration::from_millis(500);

fn log_failure(task: &str, outcome: Result<(), Failure>) {
    if let Err(failure) = outcome {
        tracing::debug!("could not {task}: {failure}");
    }
}
