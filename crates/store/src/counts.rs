//! Exact counts of the quads that a shard owns, kept for each position.

use shoal_model::{Edit, End, Graphs, Id, SharedMap, hash::HashMap, shared_map::bytes_not_shared};

/// One thing that is counted. A graph is given by its storage id.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Counter {
    Graph(Id),
    Predicate { graph: Id, predicate: Id },
    Class { graph: Id, class: Id },
}

/// Changes to the counters. They are gathered first, since a plain map is much cheaper to change than a persistent
/// one.
#[derive(Default)]
pub struct CountChanges(HashMap<Counter, i64>);

impl CountChanges {
    /// An upper bound on the number of counters that change. Each predicate's counter also changes its graph's.
    pub fn counters(&self) -> usize {
        2 * self.0.len()
    }

    /// `edits` must be sorted, be of one predicate's outgoing edges, and each have changed the record.
    pub fn add(&mut self, edits: &[Edit<'_>]) {
        let delta = |edit: &Edit<'_>| if edit.present { 1 } else { -1 };
        for in_graph in edits.chunk_by(|a, b| a.edge.graph == b.edge.graph) {
            let (graph, predicate) = (in_graph[0].edge.graph, in_graph[0].edge.predicate);
            *self.0.entry(Counter::Predicate { graph, predicate }).or_default() +=
                in_graph.iter().map(delta).sum::<i64>();
            for edit in in_graph.iter().filter(|_| predicate == Id::RDF_TYPE) {
                if let End::Vertex(class) = edit.edge.end {
                    *self.0.entry(Counter::Class { graph, class }).or_default() += delta(edit);
                }
            }
        }
    }
}

/// The counters at one position, cheap to clone.
#[derive(Clone, Debug, Default)]
pub struct Counts {
    /// Counters that are zero are left out.
    counters: SharedMap<Counter, u64>,
    /// The quads in all graphs but those that are staged or retired.
    visible: u64,
}

impl Counts {
    pub fn get(&self, counter: Counter) -> u64 {
        self.counters.get(&counter).copied().unwrap_or(0)
    }

    pub fn visible(&self) -> u64 {
        self.visible
    }

    pub fn bytes_not_shared_with(&self, newer: &Self, changes: usize) -> usize {
        bytes_not_shared(&self.counters, &newer.counters, changes)
    }

    pub fn apply(&mut self, changes: CountChanges, graphs: &Graphs) {
        for (counter, delta) in changes.0 {
            self.add(counter, delta);
            if let Counter::Predicate { graph, .. } = counter {
                self.add(Counter::Graph(graph), delta);
                if graphs.is_visible(graph) {
                    self.visible = self.visible.saturating_add_signed(delta);
                }
            }
        }
    }

    /// Updates the total when a graph becomes visible to readers, or stops being so.
    pub fn show(&mut self, graph: Id, visible: bool) {
        let quads = self.get(Counter::Graph(graph));
        self.visible = if visible { self.visible + quads } else { self.visible.saturating_sub(quads) };
    }

    fn add(&mut self, counter: Counter, delta: i64) {
        _ = match self.get(counter).saturating_add_signed(delta) {
            0 => self.counters.remove(&counter),
            count => self.counters.insert(counter, count),
        };
    }
}
