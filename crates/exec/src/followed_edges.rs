//! Counts and samples the edges that queries follow, for the placement planners.

use shoal_model::Id;

#[derive(Debug, Default)]
pub struct FollowedEdges {
    /// The number of edges that led to a vertex on another shard.
    pub cut: u64,
    pub uncut: u64,
    /// The first few edges only, so that one large query cannot crowd out many small ones.
    pub sample: Vec<(Id, Id)>,
    /// The number of edges with each of the first few predicates.
    pub predicates: Vec<(Id, u64)>,
}

impl FollowedEdges {
    const SAMPLE: usize = 512;
    const PREDICATES: usize = 64;

    #[inline]
    pub(crate) fn add(&mut self, near: Id, predicate: Id, far: Id, cut: bool) {
        *if cut { &mut self.cut } else { &mut self.uncut } += 1;
        if self.sample.len() < Self::SAMPLE {
            self.sample.push((near, far));
        }
        self.count(predicate, 1);
    }

    /// Keeps the most recent predicate at the end of the list, where the next edge finds it at once.
    #[inline]
    fn count(&mut self, predicate: Id, edges: u64) {
        let known = self.predicates.len();
        match self.predicates.iter().rposition(|(other, _)| *other == predicate) {
            Some(index) => {
                self.predicates[index].1 += edges;
                self.predicates.swap(index, known - 1);
            }
            None if known < Self::PREDICATES => self.predicates.push((predicate, edges)),
            None => {}
        }
    }

    pub(crate) fn merge(&mut self, other: Self) {
        self.cut += other.cut;
        self.uncut += other.uncut;
        other.predicates.into_iter().for_each(|(predicate, edges)| self.count(predicate, edges));
        self.sample.extend(other.sample.into_iter().take(Self::SAMPLE - self.sample.len()));
    }
}
