//! Writes out the dataset, or one graph, at one position.

use std::sync::Arc;

use bytes::Bytes;
use futures::StreamExt;
use oxrdf::{GraphNameRef, NamedOrBlankNodeRef, QuadRef};
use shoal_exec::{EdgeListFilter, RecordProjection, VertexNames, fetch_names, fetch_records};
use shoal_model::{Corrupt, Direction, Edge, End, Id, Record, term::decode_literal};
use shoal_sparql::RdfFormat;

use super::{fetch_size::next_fetch_size, rdf_output::RdfOutput};
use crate::{
    Failure,
    read::{query::ByteChunks, view::ReadView},
};

const QUADS_PER_STEP: usize = 16_384;
/// A failure within the first chunk still gets its status.
const CHUNK_BYTES: usize = 128 << 10;
/// The reply for a small graph in a large dataset should not be silent for long.
const MAX_STEPS_PER_CHUNK: usize = 16;

/// One graph as triples, or all as quads.
pub fn dump_rdf(
    view: Arc<ReadView>,
    only_graph: Option<Id>,
    format: RdfFormat,
) -> Result<ByteChunks, Failure> {
    let dump = Dump {
        view,
        only_graph,
        output: RdfOutput::new(format)?,
        next_id: 1,
        per_fetch: 1,
        subjects: Vec::new(),
        edges_done: 0,
    };
    let step = |dump: Option<Dump>| async {
        let Some(mut dump) = dump else { return Ok(None) };
        let chunk = dump.next_chunk().await?;
        let last = dump.is_done();
        Ok(Some(((chunk, last), (!last).then_some(dump))))
    };
    Ok(futures::stream::try_unfold(Some(dump), step).boxed())
}

struct Dump {
    view: Arc<ReadView>,
    only_graph: Option<Id>,
    output: RdfOutput,
    next_id: u64,
    per_fetch: u64,
    /// Fetched and not yet written, the next one last.
    subjects: Vec<(Id, Record)>,
    /// The edges of the next subject that are written already. It can have more than fit a step.
    edges_done: usize,
}

impl Dump {
    fn end(&self) -> u64 {
        self.view.catalog().placement().next_id().0
    }

    fn is_done(&self) -> bool {
        self.subjects.is_empty() && self.next_id >= self.end()
    }

    async fn next_chunk(&mut self) -> Result<Bytes, Failure> {
        for _ in 0..MAX_STEPS_PER_CHUNK {
            self.step().await?;
            if self.is_done() || self.output.len() >= CHUNK_BYTES {
                break;
            }
        }
        self.output.take(self.is_done())
    }

    async fn step(&mut self) -> Result<(), Failure> {
        let context = self.view.context();
        if self.subjects.is_empty() {
            let ids = self.next_id..(self.next_id + self.per_fetch).min(self.end());
            self.next_id = ids.end;
            let wanted = RecordProjection::Lists(vec![EdgeListFilter {
                direction: Direction::Out,
                predicate: None,
                with_literals: true,
            }]);
            let ids = self.view.catalog().vertices_in(ids);
            self.subjects = fetch_records(&context, ids, &wanted).await?;
            self.subjects.sort_unstable_by_key(|(id, _)| std::cmp::Reverse(*id));
            self.per_fetch = next_fetch_size(self.per_fetch, &self.subjects);
        }

        let graphs = self.view.catalog().graphs();
        let (mut quads, mut names, mut subjects_done) = (Vec::new(), VertexNames::default(), 0);
        for (id, record) in self.subjects.iter().rev() {
            names.add(*id, record);
            let edges = record.edges().take_while(|edge| edge.direction == Direction::Out);
            let edges = edges.filter_map(|edge| Some(Edge { graph: graphs.name_of(edge.graph)?, ..edge }));
            let edges = edges.filter(|edge| self.only_graph.is_none_or(|graph| edge.graph == graph));
            let before = quads.len();
            quads.extend(edges.skip(self.edges_done).take(QUADS_PER_STEP - before).map(|edge| (*id, edge)));
            if quads.len() == QUADS_PER_STEP {
                self.edges_done += quads.len() - before;
                break;
            }
            (self.edges_done, subjects_done) = (0, subjects_done + 1);
        }
        let mentioned = quads.iter().flat_map(|(_, edge)| {
            let object = if let End::Vertex(id) = edge.end { Some(id) } else { None };
            [edge.predicate, edge.graph].into_iter().chain(object).filter(|id| *id != Id::DEFAULT_GRAPH)
        });
        fetch_names(&context, mentioned.collect(), &mut names).await?;

        for (subject, edge) in &quads {
            let graph = if self.only_graph.is_some() { Id::DEFAULT_GRAPH } else { edge.graph };
            self.output.push(quad(*subject, &Edge { graph, ..*edge }, &names)?)?;
        }
        self.subjects.truncate(self.subjects.len() - subjects_done);
        Ok(())
    }
}

fn quad<'a>(subject: Id, edge: &Edge<'a>, names: &'a VertexNames) -> Result<QuadRef<'a>, Corrupt> {
    let NamedOrBlankNodeRef::NamedNode(predicate) = names.term(edge.predicate)? else {
        return Err(Corrupt("predicate"));
    };
    let object = match edge.end {
        End::Vertex(id) => names.term(id)?.into(),
        End::Literal(bytes) => decode_literal(bytes)?.into(),
    };
    let graph_name = match edge.graph {
        Id::DEFAULT_GRAPH => GraphNameRef::DefaultGraph,
        name => names.term(name)?.into(),
    };
    Ok(QuadRef { subject: names.term(subject)?, predicate, object, graph_name })
}
