use shoal_model::Corrupt;

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum QueryError {
    /// The request is malformed.
    #[error("{0}")]
    Syntax(String),
    #[error("{0}")]
    NotFound(String),
    /// A valid query that cannot run: it needs another store's extension, or another server failed.
    #[error("{0}")]
    Refused(String),
    /// The query passed a limit, which the message names.
    #[error("{0}")]
    Limit(String),
    #[error("the query passed its time limit (--query-timeout)")]
    TimedOut,
    /// A shard no longer has the query's snapshot. A new attempt gets a newer one.
    #[error("{0}")]
    SnapshotTooOld(String),
    #[error("{0}")]
    Unavailable(String),
    #[error("{0}")]
    Internal(String),
}

impl From<Corrupt> for QueryError {
    fn from(corrupt: Corrupt) -> Self {
        Self::Internal(corrupt.to_string())
    }
}
