use shoal_model::{Corrupt, backup::VERSION};

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("{0}")]
    Settings(String),
    #[error("cannot use {place}: {cause}")]
    Storage { place: String, cause: String },
    #[error("there is no finished backup at {0}: it has no manifest.json")]
    Absent(String),
    #[error("there is a backup at {0} already: name another folder")]
    Exists(String),
    #[error("a restore is reading the backup at {0}")]
    BeingRead(String),
    #[error("the backup at {0} was deleted before it had been read")]
    Deleted(String),
    #[error("cannot copy the backup to a temporary file: {0}")]
    NoCopy(std::io::Error),
    #[error(
        "no backup was made at {0}: this one stood still for so long that another may have removed its parts"
    )]
    PartsRemoved(String),
    #[error("the backup at {place} has format version {found}, but this Shoal reads only version {VERSION}")]
    Version { place: String, found: u64 },
    #[error("the backup at {place} is damaged: {file} {damage}")]
    Damaged { place: String, file: String, damage: Damage },
    #[error("the cluster's reply ended before the backup did")]
    Truncated,
    #[error("the cluster sent a {0}")]
    Reply(#[from] Corrupt),
}

impl Error {
    /// Adds the innermost cause, such as a refused connection, which an error's own text often lacks.
    pub(crate) fn storage(place: &impl std::fmt::Display, error: impl std::error::Error) -> Self {
        let (mut cause, inner) = (error.to_string(), innermost(&error));
        if !cause.contains(&inner) {
            cause = format!("{cause}: {inner}");
        }
        Self::Storage { place: place.to_string(), cause }
    }
}

pub(crate) fn innermost(error: &dyn std::error::Error) -> String {
    let source = std::iter::successors(error.source(), |error| error.source()).last();
    source.map_or_else(|| error.to_string(), ToString::to_string)
}

/// What is wrong with one file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Damage {
    #[error("is missing")]
    Missing,
    #[error("has {found} bytes, and not {expected}")]
    Size { found: u64, expected: u64 },
    #[error("does not match its checksum")]
    Checksum,
    #[error("cannot be decoded")]
    Undecodable,
    #[error("does not agree with the parts")]
    Counts,
}
