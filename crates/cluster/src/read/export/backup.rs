//! Reads the whole cluster at one position, as the messages of a backup.

use std::sync::Arc;

use bytes::Bytes;
use futures::StreamExt;
use shoal_exec::{RecordProjection, fetch_records};
use shoal_model::{
    Catalog, Corrupt, Direction, End, Id, Record, ShardId,
    backup::{Message, Object, Origin, PIECE_BYTES, Piece, Quad, Role, Vertex, put_framed},
};
use shoal_runtime::block_in_place;

use super::fetch_size::next_fetch_size;
use crate::{
    Failure, FailureKind,
    read::{query::ByteChunks, view::ReadView},
};

/// Each fetch has the time of a query to itself, so only the history limits how long this may take.
pub fn backup_messages(view: Arc<ReadView>) -> ByteChunks {
    let step = |scan: Option<BackupScan>| async {
        let Some(mut scan) = scan else { return Ok(None) };
        let chunk = scan.next_chunk().await.inspect_err(log_cause)?;
        let last = scan.is_done();
        Ok(Some(((chunk, last), (!last).then_some(scan))))
    };
    let scan = BackupScan { view, next_id: Id::RDF_TYPE.0, per_fetch: 1, packer: Packer::default() };
    futures::stream::try_unfold(Some(scan), step).boxed()
}

/// The client sees only that its reply broke off.
fn log_cause(failure: &Failure) {
    if failure.kind == FailureKind::SnapshotTooOld {
        tracing::warn!("a backup failed: the writes since it began do not fit the history (--history-bytes)");
    }
}

struct BackupScan {
    view: Arc<ReadView>,
    next_id: u64,
    per_fetch: u64,
    packer: Packer,
}

impl BackupScan {
    fn end(&self) -> u64 {
        self.view.catalog().placement().next_id().0
    }

    fn is_done(&self) -> bool {
        self.next_id >= self.end()
    }

    async fn next_chunk(&mut self) -> Result<Bytes, Failure> {
        let (catalog, point) = (self.view.catalog(), self.view.point());
        if self.next_id == Id::RDF_TYPE.0 {
            let (shards, vertices) = (catalog.shard_count(), self.end() - 1);
            let origin = Origin { cluster: point.cluster, position: point.position, shards, vertices };
            put_framed(&mut self.packer.out, &Message::Begin(origin))?;
        }
        let ids = self.next_id..(self.next_id + self.per_fetch).min(self.end());
        self.next_id = ids.end;
        let mut records =
            fetch_records(&self.view.context(), catalog.vertices_in(ids.clone()), &RecordProjection::Whole)
                .await?;
        records.sort_unstable_by_key(|(id, _)| *id);
        self.per_fetch = next_fetch_size(self.per_fetch, &records);

        block_in_place(|| {
            let mut records = records.iter().peekable();
            ids.map(Id).try_for_each(|id| match records.next_if(|(next, _)| *next == id) {
                Some((_, record)) => self.packer.add(id, record, catalog),
                None => self.packer.push(Vertex {
                    name: String::new(),
                    role: Role::Forgotten,
                    owner: ShardId(0),
                    bytes: 0,
                }),
            })
        })?;
        if self.is_done() {
            self.packer.finish()?;
        }
        Ok(std::mem::take(&mut self.packer.out).into())
    }
}

/// Turns records, in order of id, into pieces.
#[derive(Default)]
struct Packer {
    vertices: Vec<Vertex>,
    vertex_bytes: usize,
    vertices_sent: u64,
    quads: Vec<Quad>,
    quad_bytes: usize,
    quads_sent: u64,
    out: Vec<u8>,
}

impl Packer {
    fn add(&mut self, id: Id, record: &Record, catalog: &Catalog) -> Result<(), Corrupt> {
        let owner = catalog.owner(id).ok_or(Corrupt("vertex id"))?;
        let role = match catalog.vocabulary_name(id) {
            _ if catalog.graphs().contains(id) => Role::Graph,
            Some(_) => Role::Vocabulary,
            None => Role::Plain,
        };
        self.push(Vertex { name: record.name().to_owned(), role, owner, bytes: record.size() as u64 })?;
        for edge in record.edges().take_while(|edge| edge.direction == Direction::Out) {
            let Some(graph) = catalog.graphs().name_of(edge.graph) else { continue };
            let (object, within) = match edge.end {
                End::Vertex(far) => (Object::Vertex(far), catalog.owner(far).filter(|it| *it == owner)),
                End::Literal(bytes) => (Object::Literal(Bytes::copy_from_slice(bytes)), None),
            };
            let quad = Quad { subject: id, predicate: edge.predicate, object, graph, within };
            self.quad_bytes += quad.size();
            self.quads.push(quad);
            if self.quad_bytes >= PIECE_BYTES {
                self.send_quads()?;
            }
        }
        Ok(())
    }

    fn push(&mut self, vertex: Vertex) -> Result<(), Corrupt> {
        self.vertex_bytes += vertex.size();
        self.vertices.push(vertex);
        if self.vertex_bytes >= PIECE_BYTES { self.send_vertices() } else { Ok(()) }
    }

    fn send_vertices(&mut self) -> Result<(), Corrupt> {
        let (first, vertices) = (Id(self.vertices_sent + 1), std::mem::take(&mut self.vertices));
        (self.vertex_bytes, self.vertices_sent) = (0, self.vertices_sent + vertices.len() as u64);
        put_framed(&mut self.out, &Message::Piece(Piece::Vertices { first, vertices }))
    }

    fn send_quads(&mut self) -> Result<(), Corrupt> {
        (self.quad_bytes, self.quads_sent) = (0, self.quads_sent + self.quads.len() as u64);
        put_framed(&mut self.out, &Message::Piece(Piece::Quads(std::mem::take(&mut self.quads))))
    }

    fn finish(&mut self) -> Result<(), Corrupt> {
        self.send_vertices()?;
        self.send_quads()?;
        put_framed(&mut self.out, &Message::End { quads: self.quads_sent })
    }
}
