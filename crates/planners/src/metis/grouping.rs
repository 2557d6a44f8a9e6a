//! Puts closely tied vertices into small groups, by label propagation. It sees the graph as a
//! stream, several times over, and keeps a few numbers for each vertex and none for an edge.

use foldhash::HashMap;

use super::{Contraction, Weights};
use crate::{VertexId, excerpt::Outline};

/// One pass learns the degrees, and two find the groups.
const PASSES: usize = 3;
/// A group may be this many times the mean size, because most come out much smaller than their limit.
const SLACK: usize = 4;

pub struct Grouping {
    weights: Weights,
    most_groups: usize,
    largest: u32,
    pass: usize,
    /// The group of each vertex. A group is named after the vertex that began it.
    labels: Vec<u32>,
    degrees: Vec<u16>,
    /// The number of vertices in each group, by label.
    sizes: Vec<u32>,
    /// For each full group, the group that takes the vertices which would have joined it.
    overflow_groups: HashMap<u32, u32>,
    neighbours: Vec<(u32, f32)>,
}

impl Grouping {
    /// Starts a grouping of the vertices whose ids are below `end`.
    pub fn new(end: VertexId, most_groups: usize, weights: Weights) -> Self {
        let (count, most_groups) = (end.min(u32::MAX.into()) as usize, most_groups.max(1));
        let is_needed = count > most_groups;
        Self {
            weights,
            most_groups,
            largest: (SLACK * count).div_ceil(most_groups) as u32,
            pass: if is_needed { 0 } else { PASSES },
            labels: (0..count as u32).collect(),
            degrees: vec![1; count],
            sizes: vec![1; count],
            overflow_groups: HashMap::default(),
            neighbours: Vec::new(),
        }
    }

    /// These ids stand for no vertex, so they take no room in a group.
    pub fn without(mut self, unused: impl Iterator<Item = VertexId>) -> Self {
        unused.for_each(|id| self.sizes.get_mut(id as usize).into_iter().for_each(|size| *size = 0));
        let count = self.sizes.iter().filter(|size| **size > 0).count();
        self.largest = (SLACK * count).div_ceil(self.most_groups) as u32;
        self.pass = if count > self.most_groups { 0 } else { PASSES };
        self
    }

    pub fn wants_a_pass(&self) -> bool {
        self.pass < PASSES
    }

    pub fn end_pass(&mut self) {
        self.pass += 1;
        self.overflow_groups.clear();
    }

    pub fn visit(&mut self, outline: &Outline) {
        let vertex = outline.id as usize;
        if vertex >= self.labels.len() {
            return;
        }
        if self.pass == 0 {
            let degree = outline.lists.iter().map(|list| list.ends.len()).sum::<usize>();
            self.degrees[vertex] = degree.clamp(1, u16::MAX.into()) as u16;
            return;
        }
        let own = self.labels[vertex];
        self.weigh_neighbours(outline);
        let strongest =
            |a: &&(u32, f32), b: &&(u32, f32)| a.1.total_cmp(&b.1).then((a.0 == own).cmp(&(b.0 == own)));
        let Some(&(mut label, _)) = self.neighbours.iter().max_by(strongest) else { return };
        let has_room = |label: u32| label == own || self.sizes[label as usize] < self.largest;
        if !has_room(label) {
            // The next best group may be far away, whereas vertices that wanted the same full group belong together.
            if self.sizes[own as usize] > 1 {
                return;
            }
            let overflow = self
                .overflow_groups
                .get(&label)
                .copied()
                .filter(|overflow| has_room(*overflow))
                .unwrap_or(own);
            self.overflow_groups.insert(label, overflow);
            label = overflow;
        }
        self.sizes[own as usize] -= 1;
        self.sizes[label as usize] += 1;
        self.labels[vertex] = label;
    }

    /// Sums the vertex's edge weights by the group at the far end. An edge to a vertex of high degree weighs less,
    /// since it says little about where this one belongs.
    fn weigh_neighbours(&mut self, outline: &Outline) {
        self.neighbours.clear();
        for list in &outline.lists {
            let of_predicate = self.weights.of_predicate(list.predicate);
            for &far in list.ends.iter().filter(|far| **far != outline.id) {
                let weight = of_predicate + self.weights.of_ends(outline.id, far);
                if let Some(label) = self.labels.get(far as usize).filter(|_| weight > 0.0) {
                    self.neighbours.push((*label, weight / f32::from(self.degrees[far as usize]).sqrt()));
                }
            }
        }
        self.neighbours.sort_unstable_by_key(|(label, _)| *label);
        self.neighbours.dedup_by(|(label, weight), (kept, sum)| {
            *sum += if label == kept { *weight } else { 0.0 };
            label == kept
        });
    }

    /// Numbers the groups. If there are too many, the smallest are packed together in order of id,
    /// which is the order that they were loaded in.
    pub fn finish(self) -> Contraction {
        let Self { weights, most_groups, mut labels, sizes, .. } = self;
        let mut numbers = vec![0; sizes.len()];
        let mut bin = 1;
        let groups = loop {
            let groups = number_groups(&sizes, bin, &mut numbers);
            if groups <= most_groups {
                break groups;
            }
            bin = bin.saturating_add(bin.div_ceil(2));
        };
        labels.iter_mut().for_each(|label| *label = numbers[*label as usize]);
        Contraction::new(labels, groups, weights)
    }
}

/// Groups smaller than `bin` share a number until they have that size together. Returns how many numbers it took.
fn number_groups(sizes: &[u32], bin: u32, numbers: &mut [u32]) -> usize {
    let (mut count, mut open) = (0, None);
    for (number, &size) in numbers.iter_mut().zip(sizes).filter(|(_, size)| **size > 0) {
        let shared = if size < bin { open.take() } else { None };
        let (group, filled) = shared.unwrap_or((count, 0_u32));
        count += u32::from(shared.is_none());
        *number = group;
        if filled.saturating_add(size) < bin {
            open = Some((group, filled + size));
        }
    }
    count as usize
}
