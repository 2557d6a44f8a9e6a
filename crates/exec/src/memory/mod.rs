//! Limits the memory of each query, and of all the queries on a pod together.

mod account;
mod pool;

pub use account::{MemoryAccount, MemoryCharge, address, hash_table_bytes};
pub use pool::{MemoryPool, PoolClaim, PoolLimits, PoolUsage, ProcessLimit};
