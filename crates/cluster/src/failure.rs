//! Why a request failed, in a form that can cross to another shard and then to the client.

use std::fmt::Display;

use serde::{Deserialize, Serialize};
use shoal_algebra::QueryError;
use shoal_log::LogError;
use shoal_model::{Corrupt, WriteError};
use shoal_store::StoreError;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum FailureKind {
    BadRequest,
    NotFound,
    NotAcceptable,
    UnsupportedMediaType,
    TooLarge,
    /// A query passed a limit other than time.
    Limit,
    TimedOut,
    Full,
    /// Nothing was changed, and the same request may work later.
    Unavailable,
    SnapshotTooOld,
    /// A write may or may not have been applied.
    OutcomeUnknown,
    Internal,
    /// The request does not suit the present state of what it names.
    Conflict,
    /// Valid SPARQL that cannot be run. The SPARQL protocol gives that the status of a server's own error.
    CannotEvaluate,
    Forbidden,
    /// The client stopped sending its request.
    Stalled,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, thiserror::Error)]
#[error("{message}")]
pub struct Failure {
    pub kind: FailureKind,
    pub message: String,
}

impl FailureKind {
    pub fn because(self, message: impl ToString) -> Failure {
        Failure { kind: self, message: message.to_string() }
    }
}

impl Failure {
    /// Whether the failure may be one pod's alone. A new replica has no history, for example.
    pub fn another_pod_may_answer(&self) -> bool {
        matches!(self.kind, FailureKind::Unavailable | FailureKind::SnapshotTooOld)
    }

    /// Of the failures of two pods, the one to report. A query can start again after a snapshot that is too old.
    pub fn most_relevant(self, earlier: Option<Self>) -> Self {
        earlier.filter(|_| self.kind != FailureKind::SnapshotTooOld).unwrap_or(self)
    }

    pub fn outcome_unknown(cause: impl Display) -> Self {
        FailureKind::OutcomeUnknown
            .because(format!("outcome unknown: the write was applied whole or not at all ({cause})"))
    }

    pub fn log_unavailable(cause: impl Display) -> Self {
        FailureKind::Unavailable.because(format!("the log does not answer ({cause})"))
    }

    pub fn writes_stopped(cause: impl Display) -> Self {
        FailureKind::Unavailable.because(format!("writes are stopped: {cause}"))
    }

    pub fn no_such(what: impl Display) -> Self {
        FailureKind::Internal.because(format!("there is no {what}"))
    }

    pub fn too_large(limit: u64) -> Self {
        FailureKind::TooLarge.because(format!(
            "the request passed the limit of {limit} bytes (--max-request-bytes); `shoal load` sends a file in parts"
        ))
    }
}

impl From<QueryError> for Failure {
    fn from(error: QueryError) -> Self {
        let kind = match error {
            QueryError::Syntax(_) => FailureKind::BadRequest,
            QueryError::NotFound(_) => FailureKind::NotFound,
            QueryError::Refused(_) => FailureKind::CannotEvaluate,
            QueryError::Limit(_) => FailureKind::Limit,
            QueryError::TimedOut => FailureKind::TimedOut,
            QueryError::SnapshotTooOld(_) => FailureKind::SnapshotTooOld,
            QueryError::Unavailable(_) => FailureKind::Unavailable,
            QueryError::Internal(_) => FailureKind::Internal,
        };
        kind.because(error)
    }
}

impl From<Failure> for QueryError {
    fn from(Failure { kind, message }: Failure) -> Self {
        match kind {
            FailureKind::Limit => Self::Limit(message),
            FailureKind::CannotEvaluate => Self::Refused(message),
            FailureKind::TimedOut => Self::TimedOut,
            FailureKind::SnapshotTooOld => Self::SnapshotTooOld(message),
            FailureKind::Unavailable => Self::Unavailable(message),
            _ => Self::Internal(message),
        }
    }
}

impl From<StoreError> for Failure {
    fn from(error: StoreError) -> Self {
        let kind = match error {
            StoreError::TooOld { .. } => FailureKind::SnapshotTooOld,
            StoreError::Storage(_) | StoreError::Closed | StoreError::Behind { .. } => {
                FailureKind::Unavailable
            }
            _ => FailureKind::Internal,
        };
        kind.because(error)
    }
}

impl From<WriteError> for Failure {
    fn from(error: WriteError) -> Self {
        let kind = match error {
            WriteError::Vertices | WriteError::Vocabulary | WriteError::Stagings(_) => FailureKind::Full,
            WriteError::NoSuchGraph(_) | WriteError::NoSuchStaging(_) => FailureKind::NotFound,
            WriteError::GraphExists(_) => FailureKind::Conflict,
            WriteError::Restoring(_) => FailureKind::Unavailable,
            WriteError::Corrupt(_) => FailureKind::Internal,
        };
        kind.because(error)
    }
}

impl From<Corrupt> for Failure {
    fn from(corrupt: Corrupt) -> Self {
        FailureKind::Internal.because(corrupt)
    }
}

impl From<LogError> for Failure {
    fn from(error: LogError) -> Self {
        match error {
            LogError::Unreachable(_) => Self::log_unavailable(error),
            LogError::Damaged(_) => FailureKind::Internal.because(error),
        }
    }
}
