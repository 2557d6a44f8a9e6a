//! Which shards a cluster has, also while their number changes.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::ShardId;

/// A new shard goes through four stages: wanted, member, serving and filled. Each field is the number of shards,
/// counted from shard 0, that have reached one stage. So the last shards to join are the first to leave.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Membership {
    pub wanted: u16,
    /// The shards that have pods. One that does not serve holds nothing: it is joining, or waits for old queries to
    /// end.
    pub members: u16,
    /// The shards that queries read from. One that is not wanted is draining.
    pub serving: u16,
    /// The shards that have received their share of the graph.
    pub filled: u16,
}

impl Membership {
    pub const MAX_SHARDS: u16 = 256;

    pub fn of(shards: u16) -> Self {
        Self { wanted: shards, members: shards, serving: shards, filled: shards }
    }

    /// Sets the wanted number of shards. It works from any state, so a change can be reversed half-way.
    pub fn asking_for(self, wanted: u16) -> Self {
        Self { wanted, members: self.members.max(wanted), filled: self.filled.min(wanted), ..self }
    }

    pub fn is_settled(self) -> bool {
        self == Self::of(self.wanted)
    }

    /// The number of shards that may receive more data: those that serve and are not draining.
    pub fn active(self) -> u16 {
        self.serving.min(self.wanted)
    }

    pub fn serves(self, shard: ShardId) -> bool {
        shard.0 < self.serving
    }
}

impl fmt::Display for Membership {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { wanted, members, serving, filled } = *self;
        let (first, end, doing) = match () {
            () if serving < wanted => (serving, wanted, "joining"),
            () if wanted < serving => (wanted, serving, "draining"),
            () if filled < serving => (filled, serving, "filling"),
            () if serving < members => (serving, members, "leaving"),
            () => return write!(f, "the number of shards is {wanted}"),
        };
        match end - first {
            1 => write!(f, "shard {first} is {doing}"),
            _ => write!(f, "shards {first} to {} are {doing}", end - 1),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_change_that_is_turned_round_has_to_undo_what_it_began() {
        let (draining, joining) = (Membership::of(5).asking_for(3), Membership::of(2).asking_for(3));
        assert_eq!(
            [draining, draining.asking_for(5), joining, joining.asking_for(2)].map(|state| state.to_string()),
            [
                "shards 3 to 4 are draining",
                "shards 3 to 4 are filling",
                "shard 2 is joining",
                "shard 2 is leaving"
            ]
        );
        assert!(!draining.asking_for(5).is_settled() && Membership::of(2).asking_for(2).is_settled());
    }
}
