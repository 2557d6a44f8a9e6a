//! Works out what a change of a record means for the index.

use std::hash::BuildHasher;

use shoal_model::{Catalog, Direction, Edge, Edit, End, Id, Record, hash::HashSet};

use super::{HASHER, IndexChange, growth};
use crate::counts::CountChanges;

pub struct Indexer<'a> {
    pub catalog: &'a Catalog,
    pub hub_threshold: usize,
    pub changes: &'a mut Vec<IndexChange>,
    pub counts: &'a mut CountChanges,
}

impl Indexer<'_> {
    /// Indexes a whole record when the shard becomes its owner or, if not `present`, stops being so.
    pub fn whole(&mut self, id: Id, record: &Record, present: bool) {
        self.changes.push(IndexChange::Vertex { id, name_hash: HASHER.hash_one(record.name()), present });
        let edits: Vec<_> = record.edges().map(|edge| Edit { edge, present }).collect();
        let (old, new) = if present { (None, Some(record)) } else { (Some(record), None) };
        self.edits(id, old, new, &edits);
    }

    /// A copy is only counted. It serves look-ups by id and is never scanned, so no quad is found twice.
    pub fn copy(&mut self, old: Option<&Record>, new: Option<&Record>) {
        let records = i64::from(new.is_some()) - i64::from(old.is_some());
        self.changes.push(IndexChange::Copies { records, bytes: growth(old, new) });
    }

    /// `edits` must be sorted, and each must be a difference between `old` and `new`.
    pub fn edits(&mut self, id: Id, old: Option<&Record>, new: Option<&Record>, edits: &[Edit<'_>]) {
        self.changes.push(IndexChange::Bytes(growth(old, new)));
        let list = |edit: &Edit<'_>| (edit.edge.direction, edit.edge.predicate);
        for in_list in edits.chunk_by(|a, b| list(a) == list(b)) {
            match list(&in_list[0]) {
                (Direction::Out, predicate) => self.out_list(id, predicate, new, in_list),
                (Direction::In, predicate) => self.in_list(id, predicate, old, new),
            }
        }
        self.memberships(id, new, edits);
        let is_isolated =
            |record: Option<&Record>| record.is_some_and(|record| record.groups().next().is_none());
        if is_isolated(old) != is_isolated(new) {
            self.changes.push(IndexChange::Isolated { vertex: id, present: is_isolated(new) });
        }
    }

    fn memberships(&mut self, vertex: Id, new: Option<&Record>, edits: &[Edit<'_>]) {
        let mut graphs: Vec<_> = edits.iter().map(|edit| (edit.edge.graph, !edit.present)).collect();
        graphs.dedup();
        // One item is kept for each graph: a gained edge, if there was any.
        graphs.sort_unstable();
        graphs.dedup_by_key(|(graph, _)| *graph);
        let mut perhaps_left: HashSet<_> =
            graphs.iter().filter(|(_, lost)| *lost).map(|(graph, _)| *graph).collect();
        let mut groups = new.into_iter().flat_map(Record::groups);
        while !perhaps_left.is_empty()
            && let Some((group, _)) = groups.next()
        {
            perhaps_left.remove(&group.graph);
        }
        for (graph, _) in graphs {
            self.changes.push(IndexChange::Member { graph, vertex, present: !perhaps_left.contains(&graph) });
            self.changes
                .extend(self.catalog.graphs().is_retired(graph).then_some(IndexChange::Retired(graph)));
        }
    }

    fn out_list(&mut self, subject: Id, predicate: Id, new: Option<&Record>, edits: &[Edit<'_>]) {
        let delta = |edit: &Edit<'_>| if edit.present { 1 } else { -1 };
        self.counts.add(edits);
        // An edge that was removed from one graph may still be in another.
        let mut graphs_left = Vec::new();
        if let Some(new) = new.filter(|_| edits.iter().any(|edit| !edit.present)) {
            graphs_left.extend(new.list(Direction::Out, predicate).map(|group| group.graph));
            graphs_left.dedup();
        }
        let present = !graphs_left.is_empty() || edits.iter().any(|edit| edit.present);
        self.changes.push(IndexChange::Subject {
            predicate,
            subject,
            present,
            quads: edits.iter().map(delta).sum(),
        });
        for edit in edits {
            if matches!(edit.edge.end, End::Vertex(object) if !self.catalog.is_indexed(predicate, object)) {
                continue;
            }
            let held_in =
                |graph: &Id| new.is_some_and(|new| new.contains(&Edge { graph: *graph, ..edit.edge }));
            let present = edit.present || graphs_left.iter().any(held_in);
            let object = edit.edge.end.into();
            self.changes.push(IndexChange::Object {
                predicate,
                object,
                subject,
                present,
                quads: delta(edit),
            });
        }
    }

    fn in_list(&mut self, hub: Id, predicate: Id, old: Option<&Record>, new: Option<&Record>) {
        let exists = |record: Option<&Record>| {
            record.is_some_and(|r| r.list(Direction::In, predicate).next().is_some())
        };
        let lists = i64::from(exists(new)) - i64::from(exists(old));
        if lists != 0 {
            self.changes.push(IndexChange::InList { predicate, lists });
        }
        // An edge takes at least a byte, so a small record needs no counting.
        let large = |record: &&Record| record.size() > self.hub_threshold;
        if old.iter().chain(&new).any(large) {
            let beyond = |record: &Record| {
                record
                    .list(Direction::In, predicate)
                    .flat_map(|group| group.ends())
                    .nth(self.hub_threshold)
                    .is_some()
            };
            self.changes.push(IndexChange::Hub { hub, predicate, due: new.is_some_and(beyond) });
        }
    }
}
