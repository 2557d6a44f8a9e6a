//! What goes where when shards join or leave. Shards below `active` stay, and the others are being emptied.

use std::{cmp::Reverse, collections::BinaryHeap};

use foldhash::{HashMap, HashSet};

use crate::{ShardId, VertexId, excerpt::Outline};

/// A new shard counts as filled when it has this share of the mean size.
const FULL: f64 = 0.97;
/// A region that knows of more neighbours than this forgets them, and starts anew.
const MAX_CANDIDATES: usize = 200_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Transfer {
    pub from: ShardId,
    pub to: ShardId,
    pub amount: u64,
}

/// The next slots of the dictionary to move, given how many each shard has.
pub fn next_slots(slots: &[u64], active: usize) -> Option<Transfer> {
    next_drain(slots, active).or_else(|| {
        let (from, to) = (largest(slots, 0..active)?, smallest(slots, 0..active)?);
        let mean = mean(slots, active);
        let amount = (slots[from] - mean).min(mean - slots[to]).max(1);
        (slots[from] > slots[to] + 1).then_some(Transfer { from, to, amount })
    })
}

/// The next bytes to move, given how many each shard owns. Shards from `filled` on are new, and only receive.
pub fn next_bytes(bytes: &[u64], filled: usize, active: usize) -> Option<Transfer> {
    next_drain(bytes, active).or_else(|| {
        let (from, to) = (largest(bytes, 0..filled)?, smallest(bytes, filled..active)?);
        let mean = mean(bytes, active);
        let amount = bytes[from].saturating_sub(mean).min(mean.saturating_sub(bytes[to]));
        (amount > 0 && (bytes[to] as f64) < FULL * mean as f64).then_some(Transfer { from, to, amount })
    })
}

fn next_drain(sizes: &[u64], active: usize) -> Option<Transfer> {
    let from = largest(sizes, active..sizes.len()).filter(|from| sizes[*from] > 0)?;
    let to = smallest(sizes, 0..active)?;
    Some(Transfer { from, to, amount: (mean(sizes, active) + 1 - sizes[to]).min(sizes[from]) })
}

fn mean(sizes: &[u64], active: usize) -> u64 {
    sizes.iter().sum::<u64>() / active.max(1) as u64
}

fn largest(sizes: &[u64], among: std::ops::Range<ShardId>) -> Option<ShardId> {
    among.filter(|shard| *shard < sizes.len()).max_by_key(|shard| sizes[*shard])
}

fn smallest(sizes: &[u64], among: std::ops::Range<ShardId>) -> Option<ShardId> {
    among.filter(|shard| *shard < sizes.len()).min_by_key(|shard| sizes[*shard])
}

/// The vertices of one transfer. It grows by the vertex that has most of its edges on the receiving side already.
#[derive(Default)]
pub struct Region {
    candidates: HashMap<VertexId, Candidate>,
    /// The candidates by affinity. A vertex is pushed again each time that its affinity grows.
    queue: BinaryHeap<(u32, Reverse<VertexId>)>,
    /// The vertices that were taken and have not been moved yet.
    taken: HashSet<VertexId>,
}

struct Candidate {
    bytes: u64,
    /// `across` counts the edges to the receiver, and `edges` those to either shard. Edges to a third shard are cut
    /// anyway.
    across: u32,
    edges: u32,
    staying: Vec<VertexId>,
}

pub struct TakenVertex {
    pub vertex: VertexId,
    pub bytes: u64,
    /// The vertex's neighbours on the giving shard that have not been offered yet.
    pub unknown: Vec<VertexId>,
}

impl Candidate {
    /// The share of the vertex's edges that lead to the receiver, in thousandths.
    fn affinity(&self) -> u32 {
        (1000 * u64::from(self.across)).checked_div(self.edges.into()).map_or(500, |affinity| affinity as u32)
    }
}

impl Region {
    pub fn knows(&self, vertex: VertexId) -> bool {
        self.candidates.contains_key(&vertex) || self.taken.contains(&vertex)
    }

    pub fn offer(
        &mut self,
        outline: &Outline,
        transfer: Transfer,
        owner: impl Fn(VertexId) -> Option<ShardId>,
    ) {
        if self.knows(outline.id) || owner(outline.id) != Some(transfer.from) {
            return;
        }
        let (mut across, mut staying) = (0, Vec::new());
        for &far in outline.lists.iter().flat_map(|list| &list.ends) {
            if owner(far) == Some(transfer.to) || self.taken.contains(&far) {
                across += 1;
            } else if owner(far) == Some(transfer.from) {
                staying.push(far);
            }
        }
        let candidate =
            Candidate { bytes: outline.bytes, across, edges: across + staying.len() as u32, staying };
        self.queue.push((candidate.affinity(), Reverse(outline.id)));
        self.candidates.insert(outline.id, candidate);
    }

    /// The best vertex on offer, if its affinity is at least `least` thousandths.
    pub fn take(&mut self, least: u32) -> Option<TakenVertex> {
        let (vertex, Candidate { bytes, staying, .. }) = loop {
            let &(_, Reverse(vertex)) = self.queue.peek().filter(|(affinity, _)| *affinity >= least)?;
            self.queue.pop();
            if let Some(candidate) = self.candidates.remove(&vertex) {
                break (vertex, candidate);
            }
        };
        self.taken.insert(vertex);
        for far in &staying {
            if let Some(candidate) = self.candidates.get_mut(far) {
                candidate.across += 1;
                self.queue.push((candidate.affinity(), Reverse(*far)));
            }
        }
        Some(TakenVertex {
            vertex,
            bytes,
            unknown: staying.into_iter().filter(|far| !self.knows(*far)).collect(),
        })
    }

    /// The vertices taken so far now belong to the receiver.
    pub fn moved(&mut self) {
        self.taken.clear();
        if self.candidates.len().max(self.queue.len() / 8) > MAX_CANDIDATES {
            *self = Self::default();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::outlines;

    /// The sizes at the end, and the sum of what moved.
    fn settle(mut sizes: Vec<u64>, next: impl Fn(&[u64]) -> Option<Transfer>) -> (Vec<u64>, u64) {
        let mut moved = 0;
        while let Some(Transfer { from, to, amount }) = next(&sizes) {
            (sizes[from], sizes[to], moved) = (sizes[from] - amount, sizes[to] + amount, moved + amount);
        }
        (sizes, moved)
    }

    #[test]
    fn new_shards_get_their_share_and_nothing_else_moves() {
        assert_eq!(settle(vec![600, 400, 0, 0, 0], |sizes| next_bytes(sizes, 2, 5)), (vec![200; 5], 600));
        let (slots, moved) = settle(vec![8192, 8192, 0], |sizes| next_slots(sizes, 3));
        assert_eq!((slots.iter().min(), moved), (Some(&5461), 5461));
    }

    #[test]
    fn leaving_shards_are_emptied_into_the_smallest() {
        let (sizes, moved) = settle(vec![300, 100, 200, 200, 100], |sizes| next_bytes(sizes, 3, 3));
        assert_eq!((&sizes[3..], moved), (&[0, 0][..], 300));
        assert!(sizes[..3].iter().all(|size| size.abs_diff(300) <= 2), "{sizes:?}");
    }

    #[test]
    fn a_region_takes_a_whole_community_before_it_crosses_to_the_next() {
        let clique = |first: u64| (0..25).map(move |n| [first + n / 5 * 2, 2, first + n % 5 * 2]);
        let triples: Vec<_> =
            clique(10).chain(clique(11)).filter(|[s, _, o]| s < o).chain([[10, 2, 11]]).collect();
        let (mut region, transfer) = (Region::default(), Transfer { from: 0, to: 1, amount: 0 });
        outlines(&triples).iter().for_each(|outline| region.offer(outline, transfer, |_| Some(0)));
        let taken = [(); 5].map(|()| region.take(0).unwrap().vertex);
        assert_eq!(taken, [10, 12, 14, 16, 18]);
    }
}
