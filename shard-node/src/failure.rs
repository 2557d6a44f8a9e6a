//! Why a request failed, in a form that can cross to another shard and then to the client.

use serde::{Deserialize, Serialize};
use shoal_algebra::QueryError;
use shoal_model::{Corrupt, WriteError};
use shoal_store::StoreError;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Kind {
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
    /// Valid SPARQL that cannot be run. The protocol gives that the status of a server's own error.
    Refused,
    Forbidden,
    /// The client stopped sending its request.
    Stalled,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, thiserror::Error)]
#[error("{message}")]
pub struct Failure {
    pub kind: Kind,
    pub message: String,
}

impl Kind {
    pub fn because(self, message: impl ToString) -> Failure {
        Failure { kind: self, message: message.to_string() }
    }
}

impl Failure {
    /// Whether it may be this pod's alone. A new replica has no history, for one.
    pub fn another_pod_may_answer(&self) -> bool {
        matches!(self.kind, Kind::Unavailable | Kind::SnapshotTooOld)
    }

    /// Of the failures of two pods, the one to report. A query can start again after a snapshot that is too old.
    pub fn after(self, earlier: Option<Self>) -> Self {
        earlier.filter(|_| self.kind != Kind::SnapshotTooOld).unwrap_or(self)
    }

    pub fn outcome_unknown(cause: impl std::fmt::Display) -> Self {
        Kind::OutcomeUnknown
            .because(format!("outcome unknown: the write was applied whole or not at all ({cause})"))
    }

    pub fn log_unavailable(cause: impl std::fmt::Display) -> Self {
        Kind::Unavailable.because(format!("the log does not answer ({cause})"))
    }

    pub fn too_large(limit: u64) -> Self {
        Kind::TooLarge.because(format!(
            "the request passed the limit of {limit} bytes (--max-request-bytes); `shoal load` sends a file in parts"
        ))
    }
}

impl From<QueryError> for Failure {
    fn from(error: QueryError) -> Self {
        let kind = match error {
            QueryError::Syntax(_) => Kind::BadRequest,
            QueryError::NotFound(_) => Kind::NotFound,
            QueryError::Refused(_) => Kind::Refused,
            QueryError::Limit(_) => Kind::Limit,
            QueryError::TimedOut => Kind::TimedOut,
            QueryError::SnapshotTooOld(_) => Kind::SnapshotTooOld,
            QueryError::Unavailable(_) => Kind::Unavailable,
            QueryError::Internal(_) => Kind::Internal,
        };
        kind.because(error)
    }
}

impl From<Failure> for QueryError {
    fn from(Failure { kind, message }: Failure) -> Self {
        match kind {
            Kind::Limit => Self::Limit(message),
            Kind::Refused => Self::Refused(message),
            Kind::TimedOut => Self::TimedOut,
            Kind::SnapshotTooOld => Self::SnapshotTooOld(message),
            Kind::Unavailable => Self::Unavailable(message),
            _ => Self::Internal(message),
        }
    }
}

impl From<StoreError> for Failure {
    fn from(error: StoreError) -> Self {
        let kind = match error {
            StoreError::TooOld { .. } => Kind::SnapshotTooOld,
            StoreError::Redis(_) | StoreError::Closed | StoreError::Behind { .. } => Kind::Unavailable,
            _ => Kind::Internal,
        };
        kind.because(error)
    }
}

impl From<WriteError> for Failure {
    fn from(error: WriteError) -> Self {
        let kind = match error {
            WriteError::Vertices | WriteError::Vocabulary | WriteError::Stagings(_) => Kind::Full,
            WriteError::NoSuchGraph(_) | WriteError::NoSuchStaging(_) => Kind::NotFound,
            WriteError::GraphExists(_) => Kind::Conflict,
            WriteError::Restoring(_) => Kind::Unavailable,
            WriteError::Corrupt(_) => Kind::Internal,
        };
        kind.because(error)
    }
}

impl From<Corrupt> for Failure {
    fn from(corrupt: Corrupt) -> Self {
        Kind::Internal.because(corrupt)
    }
}
