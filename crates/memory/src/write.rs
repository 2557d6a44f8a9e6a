//! The memory that one write needs while it runs, and how much is free for it.

use crate::{KIB, System};

/// The measured memory for each byte of a write, which is held as quads, as a log entry, as records and as commands
/// for Redis.
const BYTES_PER_BYTE: u64 = 14;
const BYTES_PER_NAME: u64 = KIB;
/// A new predicate, class or graph name has entries in the catalog, the counters and the indexes.
const BYTES_PER_VOCABULARY_NAME: u64 = 6 * KIB;

pub fn needed_by_write(bytes: u64, names: u64, new_vocabulary: u64) -> u64 {
    bytes * BYTES_PER_BYTE + names * BYTES_PER_NAME + new_vocabulary * BYTES_PER_VOCABULARY_NAME
}

/// The memory that writes may take on a server that holds `held` bytes. `None` if no bound is known.
pub fn spare_for_writes(held: u64, limit: Option<u64>, system: &System) -> Option<u64> {
    let pools = system.cgroups.iter().chain(&system.machine).map(|pool| pool.available);
    let free = pools.chain(limit.map(|limit| limit.saturating_sub(held))).min()?;
    // The rest is for other requests, and for the error of the estimate.
    Some(free - free / 8)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Pool;

    #[test]
    fn the_nearest_bound_decides() {
        let pool = |available| Pool { total: 1000, available };
        let system = System { machine: Some(pool(800)), cgroups: vec![pool(400)] };
        assert_eq!(spare_for_writes(20, None, &system), Some(350));
        assert_eq!(spare_for_writes(20, Some(100), &system), Some(70));
        assert_eq!(spare_for_writes(200, Some(100), &system), Some(0));
        assert_eq!(spare_for_writes(20, None, &System::default()), None);
    }
}
