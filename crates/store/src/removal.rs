//! Whether a pod's data may be deleted on the word of the log, which may have been rolled back.

use shoal_model::ShardId;

use crate::{Log, RedisAddress, StoreError, database::Database};

/// Why the data in this Redis has to be kept, if it has. With `whole_shard`, no other replica stays.
/// It does not disturb a store that is open on it.
pub async fn objection(
    redis: &RedisAddress,
    shard: ShardId,
    whole_shard: bool,
    log: &Log,
) -> Result<Option<String>, StoreError> {
    // Before the head, which can then only be further on.
    let (point, membership) = match Database::peek(redis, shard).await {
        Ok(Some(found)) => found,
        Ok(None) => return Ok(None),
        Err(error @ StoreError::Redis(_)) => return Err(error),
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
