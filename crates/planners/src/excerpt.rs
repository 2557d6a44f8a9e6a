//! A part of the graph that fits in the loop's memory. For a small graph it is the whole.

use foldhash::HashMap;
use serde::{Deserialize, Serialize};

use crate::{ShardId, VertexId};

/// A vertex's position in an excerpt, from 0.
pub type Index = usize;

/// A vertex's record without its text, as its shard describes it.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Outline {
    pub id: VertexId,
    pub bytes: u64,
    /// The size of an ids-only copy.
    pub ids_only_bytes: u64,
    pub classes: Vec<VertexId>,
    /// The predicates that lead from the vertex to literals.
    pub attributes: Vec<VertexId>,
    /// The edges to other vertices. A hub's split incoming lists are missing, as they are from its record.
    pub lists: Vec<List>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct List {
    pub predicate: VertexId,
    pub outgoing: bool,
    pub ends: Vec<VertexId>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Vertex {
    pub id: VertexId,
    pub bytes: u64,
    pub ids_only_bytes: u64,
    /// How many of the vertex's edges lead out of the excerpt. [`Excerpt::half_edges`] omits them.
    pub outside: u32,
    /// Where the vertex's half-edges, classes and attributes end in the excerpt's arrays.
    ends: [u32; 3],
}

/// An edge as one of its ends sees it. Ids fit in 32 bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct HalfEdge {
    far: u32,
    predicate: u32,
    pub outgoing: bool,
}

impl HalfEdge {
    pub fn far(self) -> Index {
        self.far as Index
    }

    pub fn predicate(self) -> VertexId {
        self.predicate.into()
    }
}

#[derive(Clone, Debug, Default)]
pub struct Excerpt {
    vertices: Vec<Vertex>,
    indexes: HashMap<VertexId, u32>,
    half_edges: Vec<HalfEdge>,
    classes: Vec<VertexId>,
    attributes: Vec<VertexId>,
}

/// Where an excerpt's vertices are now.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct ExcerptPlacement {
    /// The owner of each vertex, by its index in the excerpt.
    pub owners: Vec<ShardId>,
    /// The bytes that each shard owns, including those outside the excerpt.
    pub shard_bytes: Vec<u64>,
}

impl Excerpt {
    pub fn len(&self) -> usize {
        self.vertices.len()
    }

    pub fn is_empty(&self) -> bool {
        self.vertices.is_empty()
    }

    pub fn vertices(&self) -> &[Vertex] {
        &self.vertices
    }

    pub fn index_of(&self, id: VertexId) -> Option<Index> {
        self.indexes.get(&id).map(|index| *index as Index)
    }

    pub fn half_edges(&self, vertex: Index) -> &[HalfEdge] {
        &self.half_edges[self.range(vertex, 0)]
    }

    pub fn classes(&self, vertex: Index) -> &[VertexId] {
        &self.classes[self.range(vertex, 1)]
    }

    pub fn attributes(&self, vertex: Index) -> &[VertexId] {
        &self.attributes[self.range(vertex, 2)]
    }

    fn range(&self, vertex: Index, kind: usize) -> std::ops::Range<usize> {
        let start = vertex.checked_sub(1).map_or(0, |before| self.vertices[before].ends[kind]);
        start as usize..self.vertices[vertex].ends[kind] as usize
    }
}

/// Builds an [`Excerpt`]. Until `finish`, the far end of a half-edge holds a vertex id and not an index.
#[derive(Debug, Default)]
pub struct ExcerptBuilder(Excerpt);

impl ExcerptBuilder {
    pub fn contains(&self, id: VertexId) -> bool {
        self.0.indexes.contains_key(&id)
    }

    pub fn vertices(&self) -> usize {
        self.0.vertices.len()
    }

    /// The number of half-edges, classes and attributes together.
    pub fn entries(&self) -> usize {
        self.0.half_edges.len() + self.0.classes.len() + self.0.attributes.len()
    }

    /// Adds a vertex, unless it has been added before.
    pub fn push(&mut self, outline: &Outline) {
        if self.contains(outline.id) {
            return;
        }
        let Excerpt { vertices, indexes, half_edges, classes, attributes } = &mut self.0;
        for &List { predicate, outgoing, ref ends } in &outline.lists {
            half_edges.extend(ends.iter().map(|far| HalfEdge {
                far: *far as u32,
                predicate: predicate as u32,
                outgoing,
            }));
        }
        classes.extend(&outline.classes);
        attributes.extend(&outline.attributes);
        indexes.insert(outline.id, vertices.len() as u32);
        let ends = [half_edges.len(), classes.len(), attributes.len()].map(|end| end as u32);
        let &Outline { id, bytes, ids_only_bytes, .. } = outline;
        vertices.push(Vertex { id, bytes, ids_only_bytes, outside: 0, ends });
    }

    pub fn finish(self) -> Excerpt {
        let mut excerpt = self.0;
        let (mut read, mut written) = (0, 0);
        for vertex in &mut excerpt.vertices {
            for at in std::mem::replace(&mut read, vertex.ends[0] as usize)..read {
                let half_edge = excerpt.half_edges[at];
                match excerpt.indexes.get(&half_edge.far.into()) {
                    Some(&far) => {
                        excerpt.half_edges[written] = HalfEdge { far, ..half_edge };
                        written += 1;
                    }
                    None => vertex.outside += 1,
                }
            }
            vertex.ends[0] = written as u32;
        }
        excerpt.half_edges.truncate(written);
        excerpt.half_edges.shrink_to_fit();
        excerpt
    }
}

impl FromIterator<Outline> for Excerpt {
    fn from_iter<I: IntoIterator<Item = Outline>>(outlines: I) -> Self {
        let mut builder = ExcerptBuilder::default();
        outlines.into_iter().for_each(|outline| builder.push(&outline));
        builder.finish()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::outlines;

    #[test]
    fn edges_that_leave_the_excerpt_are_counted_and_the_others_point_to_indexes() {
        let all = outlines(&[[10, 7, 20], [10, 7, 30], [30, 8, 10], [30, crate::RDF_TYPE, 5]]);
        let excerpt: Excerpt = all.into_iter().filter(|outline| outline.id != 20).collect();
        let [ten, thirty] = [10, 30].map(|id| excerpt.index_of(id).unwrap());
        let half_edges: Vec<_> =
            excerpt.half_edges(ten).iter().map(|l| (l.far(), l.predicate(), l.outgoing)).collect();
        assert_eq!(half_edges, [(thirty, 7, true), (thirty, 8, false)]);
        assert_eq!([ten, thirty].map(|vertex| excerpt.vertices()[vertex].outside), [1, 0]);
        assert_eq!((excerpt.classes(ten), excerpt.classes(thirty)), (&[][..], &[5][..]));
    }
}
