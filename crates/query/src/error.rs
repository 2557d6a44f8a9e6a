use shoal_model::Corrupt;

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum QueryError {
    #[error("{0}")]
    Syntax(String),
    #[error("{0}")]
    NotFound(String),
    /// Valid SPARQL that cannot be run: it needs another store's extension, or another server failed.
    #[error("{0}")]
    Refused(String),
    /// The message names the limit.
    #[error("{0}")]
    Limit(String),
    #[error("the query passed its time limit (--query-timeout)")]
    TimedOut,
    /// A shard has forgotten the query's position. A new attempt gets a newer one.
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
