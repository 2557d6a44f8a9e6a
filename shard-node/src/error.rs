//! Why a server does not start, or stops by itself.

use std::io;

use shoal_cluster::replica::FatalError;

use crate::credentials::CredentialError;

#[derive(Debug, thiserror::Error)]
pub enum ServeError {
    #[error("--shard is {shard}, but --peers lists {peers} shards, numbered from 0")]
    NotAPeer { shard: u16, peers: usize },
    #[error("--replica is {0}, but this shard's address in --peers has no {{replica}}")]
    NotAReplica(u16),
    #[error("cannot listen on {address}")]
    Listen { address: String, source: io::Error },
    #[error("cannot listen for signals")]
    Signals(#[source] io::Error),
    #[error(transparent)]
    Credentials(#[from] CredentialError),
    #[error(transparent)]
    Fatal(#[from] FatalError),
}
