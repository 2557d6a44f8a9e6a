//! The edge log as a graph, whose nodes are vertices or groups of vertices on one shard.

use crate::ShardId;

#[derive(Clone, Copy, Debug)]
pub(super) struct Node {
    pub shard: ShardId,
    pub vertices: usize,
    pub bytes: f64,
    /// The weight of all edges at its vertices: the paper's ω(v).
    pub activity: f64,
    /// The activity of its most active vertex that has reached its threshold, or zero.
    pub due_activity: f64,
    /// The activity of its most active vertex.
    pub peak_activity: f64,
    /// The node stays on its shard, and joins no group.
    pub is_kept: bool,
}

impl Node {
    /// A group is considered when its most active vertex is.
    pub fn is_due(&self) -> bool {
        self.due_activity >= self.peak_activity && !self.is_kept
    }

    fn absorb(&mut self, other: &Self) {
        self.vertices += other.vertices;
        self.bytes += other.bytes;
        self.activity += other.activity;
        self.due_activity = self.due_activity.max(other.due_activity);
        self.peak_activity = self.peak_activity.max(other.peak_activity);
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Neighbour {
    pub to: usize,
    pub weight: f64,
}

#[derive(Debug)]
pub(super) struct Graph {
    pub nodes: Vec<Node>,
    /// Node `i` has `links[starts[i]..starts[i + 1]]`.
    starts: Vec<usize>,
    neighbours: Vec<Neighbour>,
}

impl Graph {
    /// Each edge is listed once.
    pub fn new(nodes: Vec<Node>, edges: &[([usize; 2], f64)]) -> Self {
        let mut starts = vec![0; nodes.len() + 1];
        for end in edges.iter().flat_map(|(ends, _)| ends) {
            starts[end + 1] += 1;
        }
        for node in 0..nodes.len() {
            starts[node + 1] += starts[node];
        }
        let mut neighbours = vec![Neighbour::default(); 2 * edges.len()];
        let mut free = starts.clone();
        for &([a, b], weight) in edges {
            for (from, to) in [(a, b), (b, a)] {
                neighbours[free[from]] = Neighbour { to, weight };
                free[from] += 1;
            }
        }
        Self { nodes, starts, neighbours }
    }

    pub fn neighbours(&self, node: usize) -> &[Neighbour] {
        &self.neighbours[self.starts[node]..self.starts[node + 1]]
    }

    /// The weight of a node's edges to each shard: the paper's degrees of interest, Dᵢ(v).
    pub fn interest(&self, node: usize, in_shard: &mut [f64]) {
        in_shard.fill(0.0);
        for neighbour in self.neighbours(node) {
            in_shard[self.nodes[neighbour.to].shard] += neighbour.weight;
        }
    }

    /// Joins each node to its closest neighbour on the same shard, into groups of at most `most_activity`.
    /// Returns the graph of the groups, and each node's group.
    pub fn grouped(&self, most_activity: f64) -> (Self, Vec<usize>) {
        let mut groups: Vec<Node> = Vec::new();
        let mut group_of: Vec<Option<usize>> = vec![None; self.nodes.len()];
        for (index, node) in self.nodes.iter().enumerate() {
            if group_of[index].is_some() {
                continue;
            }
            let with_group =
                |other: usize| group_of[other].map_or(&self.nodes[other], |group| &groups[group]);
            // Weight alone would draw every node to the busiest group.
            let closeness =
                |neighbour: &Neighbour| neighbour.weight / with_group(neighbour.to).activity.sqrt();
            let partner = (self.neighbours(index).iter())
                .filter(|neighbour| self.nodes[neighbour.to].shard == node.shard)
                .max_by(|a, b| closeness(a).total_cmp(&closeness(b)))
                .map(|neighbour| neighbour.to)
                .filter(|&other| !node.is_kept && !self.nodes[other].is_kept)
                .filter(|&other| with_group(other).activity + node.activity <= most_activity);
            let first_member = partner.unwrap_or(index);
            let group = *group_of[first_member].get_or_insert_with(|| {
                groups.push(self.nodes[first_member]);
                groups.len() - 1
            });
            if partner.is_some() {
                groups[group].absorb(node);
                group_of[index] = Some(group);
            }
        }
        let group_of: Vec<_> = group_of.into_iter().flatten().collect();
        (Self::new(groups, &self.edges_between(&group_of)), group_of)
    }

    fn edges_between(&self, group_of: &[usize]) -> Vec<([usize; 2], f64)> {
        let mut edges = Vec::new();
        for (node, &group) in group_of.iter().enumerate() {
            let outward = self.neighbours(node).iter().filter(|neighbour| group < group_of[neighbour.to]);
            edges.extend(outward.map(|neighbour| ([group, group_of[neighbour.to]], neighbour.weight)));
        }
        edges.sort_unstable_by_key(|(ends, _)| *ends);
        edges.dedup_by(|(ends, weight), (kept_ends, kept_weight)| {
            let parallel = ends == kept_ends;
            if parallel {
                *kept_weight += *weight;
            }
            parallel
        });
        edges
    }
}
