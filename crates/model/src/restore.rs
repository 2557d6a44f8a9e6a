//! How a backup becomes log entries. Vertices get the ids that they had, and every step can be repeated.

use oxrdf::vocab::rdf;
use serde::{Deserialize, Serialize};

use crate::{
    Catalog, CatalogChange, Corrupt, Direction, Edge, End, EntryBuilder, GraphChange, Id, MAX_VERTICES,
    MAX_VOCABULARY, Record, RecordChange, ShardId,
    backup::{Object, Piece, Quad, Role, Vertex},
    catalog::placement::NO_OWNER,
    hash::HashSet,
    term,
};

/// The state of a cluster's restore. The numbers are the ids of backups.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Restoration {
    #[default]
    None,
    /// The cluster was founded to be restored.
    Awaited,
    UnderWay(u64),
    Done(u64),
}

impl Restoration {
    /// The reason that the graph may be neither read nor written, if there is one.
    pub fn obstacle(self) -> Option<&'static str> {
        match self {
            Self::None | Self::Done(_) => None,
            Self::Awaited => Some("the cluster waits for a backup to be restored into it"),
            Self::UnderWay(_) => {
                Some("a backup is being restored: if `shoal restore` was interrupted, run it again")
            }
        }
    }
}

/// What `/restore` takes.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Request {
    pub backup: u64,
    pub step: Step,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Step {
    /// Fails as `Begin` would, and changes nothing.
    Check,
    Begin,
    Add(Piece),
    Finish {
        vertices: u64,
    },
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum RestoreError {
    #[error("the cluster has been written to: a backup is restored only into a new one")]
    NotNew,
    #[error(
        "the cluster holds another backup, or a part of one: a backup is restored only into a new cluster"
    )]
    OtherBackup,
    #[error("no restore has begun")]
    NotBegun,
    #[error("the cluster has {has} of the backup's vertices, and this step needs {needs}")]
    OutOfOrder { has: u64, needs: u64 },
    #[error("the cluster has no {0}: run the restore again once its number of shards has settled")]
    NoSuchShard(ShardId),
    #[error("the backup has a {0}")]
    Corrupt(#[from] Corrupt),
}

impl Step {
    pub fn size(&self) -> usize {
        if let Self::Add(piece) = self { piece.size() } else { 0 }
    }

    /// The vertices that this step would add to the catalog.
    pub fn new_vertices(&self, catalog: &Catalog) -> &[Vertex] {
        let Self::Add(Piece::Vertices { first, vertices }) = self else { return &[] };
        let known = catalog.placement().next_id().0.saturating_sub(first.0);
        vertices.get(known as usize..).unwrap_or_default()
    }
}

impl<'a> EntryBuilder<'a> {
    /// `rdf_type` is the record of the one vertex that a new cluster has, at the head of the log.
    pub fn restore(&mut self, request: &'a Request, rdf_type: &Record) -> Result<(), RestoreError> {
        let has = self.catalog().placement().next_id().0 - 1;
        let is_new = || has == 1 && rdf_type.edges().count() + self.catalog().graphs().named().count() == 0;
        match (self.catalog().restoration(), &request.step) {
            (Restoration::UnderWay(backup) | Restoration::Done(backup), _) if backup != request.backup => {
                return Err(RestoreError::OtherBackup);
            }
            (Restoration::Done(_), _) | (Restoration::UnderWay(_), Step::Check | Step::Begin) => {}
            (Restoration::UnderWay(_), Step::Add(Piece::Vertices { first, vertices })) => {
                if !(1..=has + 1).contains(&first.0) {
                    return Err(RestoreError::OutOfOrder { has, needs: first.0.saturating_sub(1) });
                }
                self.create_vertices(request.step.new_vertices(self.catalog()))?;
                for (id, vertex) in (first.0..).map(Id).zip(vertices) {
                    if id == Id::RDF_TYPE {
                        self.place_rdf_type(vertex, rdf_type)?;
                    }
                    self.restore_role(id, vertex)?;
                }
            }
            (Restoration::UnderWay(_), Step::Add(Piece::Quads(quads))) => {
                for quad in quads {
                    let edge = edge_of(quad, self.catalog())?;
                    self.edit_both_ends(quad.subject, edge, true);
                }
            }
            (Restoration::UnderWay(_), &Step::Finish { vertices: needs }) if needs != has => {
                return Err(RestoreError::OutOfOrder { has, needs });
            }
            (Restoration::UnderWay(backup), Step::Finish { .. }) => {
                self.change_catalog(CatalogChange::Restoration(Restoration::Done(backup)))
            }
            (_, Step::Add(_) | Step::Finish { .. }) => return Err(RestoreError::NotBegun),
            _ if !is_new() => return Err(RestoreError::NotNew),
            (_, Step::Check) => {}
            (_, Step::Begin) => {
                self.change_catalog(CatalogChange::Restoration(Restoration::UnderWay(request.backup)))
            }
        }
        Ok(())
    }

    fn create_vertices(&mut self, vertices: &[Vertex]) -> Result<(), RestoreError> {
        let (first, mut names) = (self.catalog().placement().next_id().0, HashSet::default());
        if first + vertices.len() as u64 > MAX_VERTICES {
            return Err(Corrupt("number of vertices").into());
        }
        let is_there = |vertex: &Vertex| vertex.role != Role::Forgotten;
        for (id, Vertex { name, owner, .. }) in (first..).map(Id).zip(vertices).filter(|(_, it)| is_there(it))
        {
            self.check_owner(*owner)?;
            if !is_name(name) || !names.insert(name) {
                return Err(Corrupt("name of a vertex").into());
            }
            let home = self.catalog().home(name);
            if home == *owner {
                self.change_record(home, RecordChange::Create { id, name: name.clone() });
            } else {
                self.change_record(home, RecordChange::LearnNames(vec![(name.clone(), id)]));
                self.change_record(*owner, RecordChange::Adopt { id, record: Record::new(name) });
            }
        }
        if !vertices.is_empty() {
            let owners = vertices.iter().map(|it| if is_there(it) { it.owner } else { NO_OWNER });
            self.change_catalog(CatalogChange::NewVertices(owners.collect()));
        }
        Ok(())
    }

    fn place_rdf_type(&mut self, vertex: &Vertex, record: &Record) -> Result<(), RestoreError> {
        if vertex.name != rdf::TYPE.as_str() {
            return Err(Corrupt("first vertex").into());
        }
        self.check_owner(vertex.owner)?;
        self.move_vertex(Id::RDF_TYPE, record.clone(), vertex.owner);
        Ok(())
    }

    fn restore_role(&mut self, id: Id, vertex: &Vertex) -> Result<(), Corrupt> {
        if (vertex.role == Role::Forgotten) != self.catalog().owner(id).is_none() {
            return Err(Corrupt("role of a vertex"));
        }
        if matches!(vertex.role, Role::Vocabulary | Role::Graph)
            && self.catalog().vocabulary_name(id).is_none()
        {
            if self.catalog().vocabulary_size() >= MAX_VOCABULARY {
                return Err(Corrupt("vocabulary"));
            }
            self.change_catalog(CatalogChange::Vocabulary { id, name: vertex.name.as_str().into() });
        }
        if vertex.role == Role::Graph && !self.catalog().graphs().contains(id) {
            let storage = self.catalog().graphs().next_storage_id();
            self.change_catalog(CatalogChange::Graph(GraphChange::Reserve(Id(storage.0 + 1))));
            self.change_catalog(CatalogChange::Graph(GraphChange::Bind { name: id, storage }));
        }
        Ok(())
    }

    fn check_owner(&self, owner: ShardId) -> Result<(), RestoreError> {
        if owner.0 < self.catalog().membership().active() {
            Ok(())
        } else {
            Err(RestoreError::NoSuchShard(owner))
        }
    }
}

/// Whether the name can be written as a term. Any other would garble every dump.
fn is_name(name: &str) -> bool {
    term::is_blank(name) || name.contains(':') && !name.contains(|it| it <= ' ' || matches!(it, '<' | '>'))
}

fn edge_of<'a>(quad: &'a Quad, catalog: &Catalog) -> Result<Edge<'a>, Corrupt> {
    let (end, is_known) = match &quad.object {
        Object::Literal(bytes) => (End::Literal(bytes), term::decode_literal(bytes).is_ok()),
        Object::Vertex(id) if quad.predicate == Id::RDF_TYPE => {
            (End::Vertex(*id), catalog.vocabulary_name(*id).is_some())
        }
        Object::Vertex(id) => (End::Vertex(*id), catalog.owner(*id).is_some()),
    };
    let is_sound = is_known
        && catalog.owner(quad.subject).is_some()
        && catalog.vocabulary_name(quad.predicate).is_some_and(|name| !term::is_blank(name));
    let graph = catalog.graphs().storage_id(quad.graph).filter(|_| is_sound).ok_or(Corrupt("quad"))?;
    Ok(Edge { direction: Direction::Out, predicate: quad.predicate, graph, end })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Entry;

    struct Log(Catalog);

    impl Log {
        fn begun() -> Self {
            let mut log = Self(Catalog::default());
            EntryBuilder::found(2).unwrap().catalog.iter().for_each(|change| log.0.apply(change));
            log.take(Step::Begin).unwrap();
            log
        }

        fn take_of(&mut self, backup: u64, step: Step) -> Result<Entry, RestoreError> {
            let (request, mut builder) = (Request { backup, step }, EntryBuilder::new(self.0.clone()));
            builder.restore(&request, &Record::new(rdf::TYPE.as_str()))?;
            let (entry, _) = builder.finish()?;
            entry.catalog.iter().for_each(|change| self.0.apply(change));
            Ok(entry)
        }

        fn take(&mut self, step: Step) -> Result<Entry, RestoreError> {
            self.take_of(7, step)
        }
    }

    fn vertices(first: u64, vertices: &[(&str, Role, u16)]) -> Step {
        let vertex = |&(name, role, owner): &(&str, _, _)| Vertex {
            name: name.into(),
            role,
            owner: ShardId(owner),
            bytes: 1,
        };
        Step::Add(Piece::Vertices { first: Id(first), vertices: vertices.iter().map(vertex).collect() })
    }

    fn three() -> Step {
        vertices(
            1,
            &[(rdf::TYPE.as_str(), Role::Vocabulary, 1), ("u:a", Role::Plain, 0), ("u:g", Role::Graph, 1)],
        )
    }

    fn quad([subject, predicate, object, graph]: [u64; 4]) -> Step {
        let (subject, predicate, object) = (Id(subject), Id(predicate), Object::Vertex(Id(object)));
        Step::Add(Piece::Quads(vec![Quad { subject, predicate, object, graph: Id(graph), within: None }]))
    }

    #[test]
    fn vertices_get_their_ids_and_owners_once() {
        let mut log = Log::begun();
        log.take(three()).unwrap();
        assert_eq!([1, 2, 3].map(|id| log.0.owner(Id(id)).unwrap().0), [1, 0, 1]);
        assert!(log.0.graphs().contains(Id(3)));
        assert!(log.take(Step::Begin).unwrap().is_empty() && log.take(three()).unwrap().is_empty());
    }

    #[test]
    fn the_graph_is_closed_until_the_end_and_no_late_step_changes_it_after() {
        let mut log = Log::begun();
        let finish = Step::Finish { vertices: 3 };
        assert_eq!(log.take(finish.clone()), Err(RestoreError::OutOfOrder { has: 1, needs: 3 }));
        assert_eq!(log.take_of(8, Step::Check), Err(RestoreError::OtherBackup));
        log.take(three()).unwrap();
        assert!(!log.take(quad([2, 3, 2, 0])).unwrap().is_empty());
        assert!(log.0.restoration().obstacle().is_some());
        log.take(finish).unwrap();
        assert_eq!(log.0.restoration(), Restoration::Done(7));
        assert!(log.take(quad([2, 3, 2, 0])).unwrap().is_empty());
    }

    #[test]
    fn a_forgotten_vertex_does_not_come_back_as_a_class_without_a_record() {
        let mut log = Log::begun();
        for _ in 0..2 {
            log.take(vertices(2, &[("", Role::Forgotten, 0)])).unwrap();
        }
        assert!(log.take(vertices(2, &[("u:c", Role::Vocabulary, 0)])).is_err());
    }

    #[test]
    fn what_no_backup_holds_is_refused() {
        let mut log = Log::begun();
        log.take(three()).unwrap();
        let quads = [[4, 3, 2, 0], [2, 2, 2, 0], [2, 3, 4, 0], [2, 3, 2, 2], [2, 1, 2, 0]].map(quad);
        let others = [
            vertices(0, &[("u:b", Role::Plain, 0)]),
            vertices(1, &[("u:b", Role::Plain, 0)]),
            vertices(5, &[("u:b", Role::Plain, 0)]),
            vertices(4, &[("u:b", Role::Plain, 2)]),
            vertices(4, &[("u:b> <u:c", Role::Plain, 0)]),
            vertices(4, &[("u:b", Role::Plain, 0), ("u:b", Role::Plain, 1)]),
        ];
        for step in quads.into_iter().chain(others) {
            assert!(log.take(step.clone()).is_err(), "{step:?}");
        }
    }
}
