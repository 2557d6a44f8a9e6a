//! Checks that a pod's data may be deleted. The log says so, but it may have been rolled back.

use shoal_log::Log;
use shoal_model::ShardId;

use crate::{StoreError, format::database::Database, storage::Storage};

/// The storage or the log did not answer.
#[derive(Debug, thiserror::Error)]
pub enum Unknown {
    #[error(transparent)]
    Store(#[from] StoreError),
    #[error(transparent)]
    Log(#[from] shoal_log::LogError),
}

/// The reason to keep the data in this storage, if there is one. `whole_shard` means that no other replica stays. A
/// store that is open on the storage is not disturbed.
pub async fn reason_to_keep(
    storage: &dyn Storage,
    shard: ShardId,
    whole_shard: bool,
    log: &dyn Log,
) -> Result<Option<String>, Unknown> {
    // The shard is read before the log's head, so that a sound log cannot be behind it.
    let (point, membership) = match Database::peek(storage, shard).await {
        Ok(Some(found)) => found,
        Ok(None) => return Ok(None),
        Err(error @ StoreError::Storage(_)) => return Err(error.into()),
        Err(error) => return Ok(Some(error.to_string())),
    };
    Ok(match point.check_reaches(&log.head().await?.tip) {
        Err(fault) => Some(fault.to_string()),
        // A log that was rolled back may have grown past this shard again.
        Ok(()) if whole_shard && membership.serves(shard) => {
            Some("by its own account, it still holds a part of the graph".into())
        }
        Ok(()) => None,
    })
}
