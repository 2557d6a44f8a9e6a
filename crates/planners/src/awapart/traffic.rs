//! What the templates should read and where they should run, found by following them through the excerpt.

use std::collections::VecDeque;

use foldhash::HashSet;

use super::{
    edge_weights::{EdgeWeights, WeightedEdge},
    features::{Feature, Role, RoleIndex, Template},
};
use crate::{
    Pattern, RDF_TYPE, Term,
    excerpt::{Excerpt, HalfEdge, Index},
};

/// The most records that a step pulls. Beyond it the executor sends rows to the owners instead. This is the
/// executor's limit, given that a quarter of the records are local.
const MAX_PULLED: usize = 340;
/// The traffic of sending a row to another shard and back, or of fetching a name.
const ROW_BYTES: u64 = 64;
/// These bound memory and time. Templates share them evenly, and what one leaves unused goes to the later ones.
const MAX_EDGES: usize = 1_000_000;
const MAX_VISITS: usize = 100_000_000;

pub struct ExpectedTraffic {
    /// The expected traffic between the vertex that a query runs at and each vertex that it reads.
    pub edge_weights: EdgeWeights,
    /// For each vertex, the share of all queries that it brings to its owner.
    pub loads: Vec<f64>,
}

impl ExpectedTraffic {
    pub fn of(templates: &[Template<'_>], role_index: &RoleIndex, excerpt: &Excerpt) -> Self {
        let (mut edge_weights, mut loads) = (Vec::<WeightedEdge>::new(), vec![0.0; excerpt.len()]);
        let mut walker = Walker { excerpt, visits: 0 };
        for (done, template) in templates.iter().enumerate() {
            let share =
                |used: usize, most: usize| used + most.saturating_sub(used) / (templates.len() - done);
            let (max_edges, max_visits) =
                (share(edge_weights.len(), MAX_EDGES), share(walker.visits, MAX_VISITS));
            let Some((root, runs)) = runs(template, role_index, excerpt) else { continue };
            let route = route(root, &template.example.patterns);
            let is_scan = template.example.start.is_none();
            // A scan is one query however many vertices it finds, and their shards share its work.
            let load = if is_scan { 1.0 / runs.len() as f64 } else { 1.0 };
            let may_pull = !is_scan || runs.len() <= MAX_PULLED;
            for (origin, frequency) in runs {
                if edge_weights.len() < max_edges && walker.visits < max_visits {
                    let reads = walker.walk(&route, origin, may_pull, max_visits);
                    let weighted_edge =
                        |(far, bytes)| (origin as u32, far as u32, (frequency * bytes as f64) as f32);
                    edge_weights
                        .extend(reads.into_iter().map(weighted_edge).take(max_edges - edge_weights.len()));
                }
                loads[origin] += frequency * load;
            }
        }
        Self { edge_weights: EdgeWeights::new(excerpt.len(), &edge_weights), loads }
    }

    /// Gives each start the load that was sampled for it. Spreading load over all similar vertices would hide a hot
    /// region.
    pub fn load_as_sampled(&mut self, templates: &[Template<'_>], excerpt: &Excerpt) {
        self.loads.fill(0.0);
        for (id, start) in templates.iter().flat_map(|template| &template.starts) {
            if let Some(vertex) = excerpt.index_of(*id) {
                self.loads[vertex] += start.frequency;
            }
        }
    }

    pub fn is_queried(&self, vertex: Index) -> bool {
        self.loads[vertex] > 0.0 || self.edge_weights.of(vertex).len() > 0
    }
}

/// The term that a template is evaluated from, and the vertices that it is bound to, each with its frequency.
fn runs(
    template: &Template<'_>,
    role_index: &RoleIndex,
    excerpt: &Excerpt,
) -> Option<(Term, Vec<(Index, f64)>)> {
    let Some(start) = template.example.start else {
        let scannable = template.example.patterns.iter().filter(|p| matches!(p.subject, Term::Variable(_)));
        let scans =
            scannable.filter_map(|p| Some((p.subject, role_index.get(Role::Subject(Feature::of(p)?)))));
        let (root, found) =
            scans.filter(|(_, found)| found.len() > 0).min_by_key(|(_, found)| found.len())?;
        return Some((root, found.map(|vertex| (vertex, template.frequency)).collect()));
    };
    // A sample misses most starts and repeats some by chance. So all vertices of the starts' kind share
    // the frequency evenly, except those sampled more than three standard errors too often for that.
    let mut peers: Vec<_> = template.start_role().into_iter().flat_map(|role| role_index.get(role)).collect();
    let samples: usize = template.starts.values().map(|start| start.samples).sum();
    let expected = samples as f64 / peers.len().max(1) as f64;
    let by_chance = if template.starts.len() > 1 { 1.0 + expected + 3.0 * expected.sqrt() } else { 0.0 };
    let (mut runs, mut shared) = (Vec::new(), 0.0);
    for (id, start) in &template.starts {
        let vertex = excerpt.index_of(*id);
        let is_peer = vertex.is_some_and(|vertex| peers.binary_search(&vertex).is_ok());
        if is_peer && start.samples as f64 <= by_chance {
            shared += start.frequency;
        } else {
            runs.extend(vertex.map(|vertex| (vertex, start.frequency)));
        }
    }
    if shared > 0.0 {
        let apart: HashSet<_> = runs.iter().map(|(vertex, _)| *vertex).collect();
        peers.retain(|peer| !apart.contains(peer));
        runs.extend(peers.iter().map(|peer| (*peer, shared / peers.len() as f64)));
    }
    Some((Term::Vertex(start), runs))
}

/// A term that a walk binds.
struct RouteTerm {
    term: Term,
    /// The index of the earlier term that this one is reached from, and the pattern that leads here.
    from: Option<(usize, PatternEdge)>,
    /// The term's other patterns. If there are none, a query needs only the vertex's name.
    conditions: Vec<PatternEdge>,
}

/// A pattern as one of its ends sees it.
#[derive(Clone, Copy)]
struct PatternEdge {
    pattern: Pattern,
    outgoing: bool,
}

impl PatternEdge {
    fn far(self) -> Term {
        if self.outgoing { self.pattern.object } else { self.pattern.subject }
    }

    fn allows(self, half_edge: HalfEdge) -> bool {
        (self.pattern.undirected || half_edge.outgoing == self.outgoing)
            && self.pattern.predicate.is_none_or(|predicate| predicate == half_edge.predicate())
    }
}

/// The variables that are joined to `root`, the nearest first.
fn route(root: Term, patterns: &[Pattern]) -> Vec<RouteTerm> {
    let (mut terms, mut queue) = (Vec::new(), VecDeque::from([(root, None)]));
    let mut seen = vec![root];
    while let Some((term, from)) = queue.pop_front() {
        let own = patterns.iter().filter(|pattern| {
            (pattern.subject == term || pattern.object == term)
                && from.is_none_or(|(_, edge): (usize, PatternEdge)| edge.pattern != **pattern)
        });
        let conditions: Vec<_> =
            own.map(|&pattern| PatternEdge { pattern, outgoing: pattern.subject == term }).collect();
        for &edge in &conditions {
            if matches!(edge.far(), Term::Variable(_)) && !seen.contains(&edge.far()) {
                seen.push(edge.far());
                queue.push_back((edge.far(), Some((terms.len(), edge))));
            }
        }
        terms.push(RouteTerm { term, from, conditions });
    }
    terms
}

struct Walker<'a> {
    excerpt: &'a Excerpt,
    /// The number of vertices and edges visited so far.
    visits: usize,
}

impl Walker<'_> {
    /// The other vertices that a query from `origin` reads, each with the bytes that it costs if it is on another
    /// shard.
    fn walk(
        &mut self,
        route: &[RouteTerm],
        origin: Index,
        may_pull: bool,
        max_visits: usize,
    ) -> Vec<(Index, u64)> {
        let (mut bound, mut reads) = (Vec::<Vec<Index>>::new(), Vec::new());
        for route_term in route {
            let mut found = match route_term.from {
                Some((earlier, edge)) => self.follow(&bound[earlier], edge),
                None => vec![origin],
            };
            let is_pulled = may_pull && !route_term.conditions.is_empty() && found.len() <= MAX_PULLED;
            let bytes =
                |vertex: Index| if is_pulled { self.excerpt.vertices()[vertex].bytes } else { ROW_BYTES };
            reads.extend(found.iter().filter(|far| **far != origin).map(|far| (*far, bytes(*far))));
            if self.visits >= max_visits {
                break;
            }
            let root = route.first().map(|first| first.term);
            found.retain(|vertex| route_term.conditions.iter().all(|edge| self.meets(*vertex, *edge, root)));
            if found.is_empty() && !route_term.conditions.is_empty() {
                break;
            }
            bound.push(found);
        }
        reads.sort_unstable_by_key(|&(vertex, bytes)| (vertex, std::cmp::Reverse(bytes)));
        reads.dedup_by_key(|(vertex, _)| *vertex);
        reads
    }

    fn follow(&mut self, from: &[Index], edge: PatternEdge) -> Vec<Index> {
        let mut found = Vec::new();
        for half_edges in from.iter().map(|vertex| self.excerpt.half_edges(*vertex)) {
            self.visits += 1 + half_edges.len();
            found.extend(
                half_edges
                    .iter()
                    .filter(|half_edge| edge.allows(**half_edge))
                    .map(|half_edge| half_edge.far()),
            );
        }
        found.sort_unstable();
        found.dedup();
        found
    }

    /// Whether the vertex may match. `root` stands for any start, so an edge to it is not checked further.
    fn meets(&mut self, vertex: Index, edge: PatternEdge, root: Option<Term>) -> bool {
        let (excerpt, far) = (self.excerpt, edge.far());
        let Some(predicate) = edge.pattern.predicate else { return true };
        let constant = match far {
            Term::Vertex(id) if Some(far) != root => Some(id),
            _ => None,
        };
        if predicate == RDF_TYPE && edge.outgoing {
            return excerpt.classes(vertex).iter().any(|class| constant.is_none_or(|id| id == *class));
        }
        if edge.outgoing && constant.is_none() && excerpt.attributes(vertex).contains(&predicate) {
            return true;
        }
        let half_edges = excerpt.half_edges(vertex);
        self.visits += 1 + half_edges.len();
        let leads_there =
            |half_edge: &HalfEdge| constant.is_none_or(|id| excerpt.vertices()[half_edge.far()].id == id);
        half_edges.iter().any(|half_edge| edge.allows(*half_edge) && leads_there(half_edge))
    }
}
