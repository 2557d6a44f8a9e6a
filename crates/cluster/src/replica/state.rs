//! The states of a replica, and all transitions between them.

use std::sync::Arc;

use shoal_model::{ChainError, Position};
use tokio::time::Instant;

use super::OpenShard;

#[derive(Clone)]
pub(super) enum ReplicaState {
    /// The store is not open, and the follower is trying to open it.
    Closed { reason: String },
    /// The store is open, and has never applied an entry. `is_new` is set if the pod may start a new cluster.
    Empty { is_new: bool, log: LogContact },
    /// Another replica is sending a snapshot at this position.
    Seeding { position: Position },
    /// The store is open, and holds a part of a cluster.
    Open { shard: Arc<OpenShard>, sync: SyncState, log: LogContact },
    /// The data is damaged or too old for the log, and no other pod will seed it.
    Lost { reason: String, fault: Option<ChainError> },
}

#[derive(Clone, Debug, PartialEq)]
pub(super) enum LogContact {
    Answering,
    Unreachable,
    /// The log does not continue this shard's data.
    Faulty(ChainError),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum SyncState {
    /// The pod has not reached the log's head since its store was opened.
    CatchingUp { was_seeded: bool },
    /// When the pod last had applied the whole log, and when it last waited to apply several entries together.
    CaughtUp { last_at_head: Instant, last_batched: Option<Instant> },
}

/// What the follower has found.
pub(super) enum ReplicaEvent {
    StoreFailed(String),
    OpenedEmpty,
    Opened(Arc<OpenShard>),
    /// The store and the log are both empty.
    NoCluster {
        is_new: bool,
    },
    /// The log's frames continue this shard's data, and have been applied.
    Applied(Arc<OpenShard>),
    LogAnswered,
    ReachedHead(Instant),
    BeganBatch(Instant),
    LogUnreachable,
    LogFault(ChainError),
    SeedingBegan(Position),
    NoSeedSource(String),
}

impl ReplicaState {
    pub fn after(&self, event: ReplicaEvent) -> Self {
        use LogContact::{Answering, Faulty, Unreachable};
        use ReplicaEvent as Event;
        use SyncState::{CatchingUp, CaughtUp};

        let open = |shard, was_seeded| Self::Open { shard, sync: CatchingUp { was_seeded }, log: Answering };
        match (self.clone(), event) {
            // Lost data stays lost while each attempt to open it fails.
            (lost @ Self::Lost { .. }, Event::StoreFailed(_)) => lost,
            (_, Event::StoreFailed(reason)) => Self::Closed { reason },
            (_, Event::OpenedEmpty) => Self::Empty { is_new: false, log: Answering },
            (_, Event::NoCluster { is_new }) => Self::Empty { is_new, log: Answering },

            (Self::Seeding { .. }, Event::Opened(shard)) => open(shard, true),
            (Self::Open { shard, sync, .. }, Event::Applied(_)) => Self::Open { shard, sync, log: Answering },
            (_, Event::Opened(shard) | Event::Applied(shard)) => open(shard, false),

            (Self::Open { shard, log, .. }, Event::ReachedHead(now)) => Self::Open {
                shard,
                log,
                sync: CaughtUp { last_at_head: now, last_batched: self.last_batched() },
            },
            (Self::Open { shard, log, sync: CaughtUp { last_at_head, .. } }, Event::BeganBatch(now)) => {
                Self::Open { shard, log, sync: CaughtUp { last_at_head, last_batched: Some(now) } }
            }

            (Self::Lost { reason, .. }, Event::LogFault(fault)) => Self::Lost { reason, fault: Some(fault) },
            (state, Event::LogFault(fault)) => state.with_log(Faulty(fault)),
            // Only frames that continue the shard's data end a fault.
            (state, Event::LogAnswered) if self.log_fault().is_none() => state.with_log(Answering),
            (state, Event::LogUnreachable) if self.log_fault().is_none() => state.with_log(Unreachable),

            (_, Event::SeedingBegan(position)) => Self::Seeding { position },
            (_, Event::NoSeedSource(reason)) => Self::Lost { reason, fault: self.log_fault().cloned() },

            (
                state,
                Event::ReachedHead(_) | Event::BeganBatch(_) | Event::LogAnswered | Event::LogUnreachable,
            ) => state,
        }
    }

    fn with_log(mut self, contact: LogContact) -> Self {
        if let Self::Empty { log, .. } | Self::Open { log, .. } = &mut self {
            *log = contact;
        }
        self
    }

    /// The error is the reason that the shard may not be read.
    pub fn readable_shard(&self) -> Result<Arc<OpenShard>, String> {
        match (self, self.log_fault()) {
            (Self::Lost { reason, .. } | Self::Closed { reason }, _) => Err(reason.clone()),
            // The log has changes that this shard cannot apply, so its data is known to be wrong.
            (_, Some(fault @ (ChainError::Gap { .. } | ChainError::Corrupt { .. } | ChainError::UnknownFormat(_)))) => {
                Err(fault.to_string())
            }
            (Self::Empty { .. }, _) => Err(
                "it is empty and waits for the log; a new cluster starts only when every shard is there and empty too".into(),
            ),
            (Self::Seeding { .. }, _) => Err("it is being seeded by another replica".into()),
            (Self::Open { shard, .. }, _) if shard.store.is_closed() => Err("it lost its Redis, or found damage in it".into()),
            (Self::Open { shard, .. }, _) => Ok(shard.clone()),
        }
    }

    pub fn log_fault(&self) -> Option<&ChainError> {
        match self {
            Self::Empty { log: LogContact::Faulty(fault), .. }
            | Self::Open { log: LogContact::Faulty(fault), .. } => Some(fault),
            Self::Lost { fault, .. } => fault.as_ref(),
            _ => None,
        }
    }

    pub fn log_is_unreachable(&self) -> bool {
        matches!(
            self,
            Self::Empty { log: LogContact::Unreachable, .. }
                | Self::Open { log: LogContact::Unreachable, .. }
        )
    }

    pub fn last_at_head(&self) -> Option<Instant> {
        match self {
            Self::Open { sync: SyncState::CaughtUp { last_at_head, .. }, .. } => Some(*last_at_head),
            _ => None,
        }
    }

    pub fn last_batched(&self) -> Option<Instant> {
        match self {
            Self::Open { sync: SyncState::CaughtUp { last_batched, .. }, .. } => *last_batched,
            _ => None,
        }
    }

    /// Whether the pod was seeded, and has yet to catch up from there.
    pub fn is_catching_up_after_seeding(&self) -> bool {
        matches!(self, Self::Open { sync: SyncState::CatchingUp { was_seeded: true }, .. })
    }
}

#[cfg(test)]
mod tests {
    use shoal_model::ShardId;
    use shoal_store::{Store, StoreOptions, storage::MemoryStorage};

    use super::{ReplicaEvent::*, *};

    const GAP: ChainError = ChainError::Gap { needed: 3, found: 9 };

    async fn shard() -> Arc<OpenShard> {
        let options = StoreOptions {
            shard: ShardId(0),
            cache_bytes: 0,
            history_bytes: 0,
            hub_threshold: 1,
            parallelism: 1,
        };
        let store = Store::open(&MemoryStorage::default(), options).await.unwrap();
        Arc::new(OpenShard { store, names: Default::default() })
    }

    fn after<const N: usize>(events: [ReplicaEvent; N]) -> ReplicaState {
        events
            .into_iter()
            .fold(ReplicaState::Closed { reason: String::new() }, |state, event| state.after(event))
    }

    #[tokio::test]
    async fn a_fault_outlasts_an_outage_of_the_log_and_ends_when_the_log_continues_the_shard() {
        let faulty = after([Opened(shard().await), LogFault(GAP), LogUnreachable, LogAnswered]);
        assert_eq!(faulty.readable_shard().err(), Some(GAP.to_string()));
        assert!(faulty.after(Applied(shard().await)).readable_shard().is_ok());
    }

    #[tokio::test]
    async fn a_shard_that_is_ahead_of_a_lost_log_can_still_be_read() {
        assert!(after([Opened(shard().await), LogFault(ChainError::Forked(3))]).readable_shard().is_ok());
    }

    #[tokio::test]
    async fn lost_data_stays_lost_until_it_is_seeded_and_then_holds_the_log_until_it_has_caught_up() {
        let lost =
            after([StoreFailed("damage".into()), NoSeedSource("alone".into()), StoreFailed("damage".into())]);
        assert_eq!(lost.readable_shard().err().as_deref(), Some("alone"));
        let seeded = lost.after(SeedingBegan(7)).after(Opened(shard().await)).after(Applied(shard().await));
        assert!(seeded.is_catching_up_after_seeding());
        assert!(!seeded.after(ReachedHead(Instant::now())).is_catching_up_after_seeding());
    }
}
