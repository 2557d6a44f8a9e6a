//! The names of vertices. A query works on ids, and fetches names as late as it can.

use std::sync::Arc;

use oxrdf::{BlankNodeRef, NamedNodeRef, NamedOrBlankNodeRef};
use shoal_algebra::QueryError;
use shoal_model::{Corrupt, Form, Id, Record, hash::HashMap, term};

use super::records::visit_records;
use crate::{MemoryCharge, QueryContext, RecordProjection};

/// The memory that a name takes besides its text, in a map that may be half empty.
const NAME_BYTES: usize = 96;

#[derive(Debug)]
enum Name {
    /// The name is copied, so that it does not keep a large record alive.
    FromRecord(Box<str>),
    Text(Arc<str>),
    Blank {
        shown: Box<str>,
        stored: Box<str>,
    },
}

/// Ids from here on are local to a query. They stand for terms that the store does not have.
const FIRST_LOCAL_ID: u64 = 1 << 48;

pub fn is_query_local(id: Id) -> bool {
    id.0 >= FIRST_LOCAL_ID
}

/// A map from ids to names. A blank node is shown under its id, which hides the scope in its stored name.
#[derive(Debug, Default)]
pub struct VertexNames {
    by_id: HashMap<Id, Name>,
    charge: MemoryCharge,
}

impl Name {
    #[inline]
    fn shown(&self) -> &str {
        match self {
            Self::FromRecord(text) | Self::Blank { shown: text, .. } => text,
            Self::Text(text) => text,
        }
    }
}

impl VertexNames {
    /// An empty map whose memory is charged to the query.
    pub(crate) fn counted(context: &QueryContext) -> Self {
        Self { by_id: HashMap::default(), charge: context.charge() }
    }

    pub fn add(&mut self, id: Id, record: &Record) {
        let name = record.name();
        self.insert(id, blank_name(id, name).unwrap_or_else(|| Name::FromRecord(name.into())));
    }

    fn insert(&mut self, id: Id, name: Name) {
        let stored = if let Name::Blank { stored, .. } = &name { stored.len() } else { 0 };
        let bytes = NAME_BYTES + name.shown().len() + stored;
        if self.by_id.insert(id, name).is_none() {
            self.charge.add(bytes);
        }
    }

    #[inline]
    pub fn get(&self, id: Id) -> Option<&str> {
        self.by_id.get(&id).map(Name::shown)
    }

    /// The name as the store has it. `None` for a blank node that the query made.
    pub fn stored(&self, id: Id) -> Option<&str> {
        match self.by_id.get(&id)? {
            Name::Blank { stored, .. } => Some(stored),
            _ => self.get(id).filter(|name| !term::is_blank(name)),
        }
    }

    /// Allocates a query-local id for an IRI or, given `None`, for a new blank node.
    pub(crate) fn allocate(&mut self, iri: Option<Arc<str>>) -> Id {
        let number = self.by_id.len();
        let id = Id(FIRST_LOCAL_ID + number as u64);
        self.insert(id, Name::Text(iri.unwrap_or_else(|| format!("_:n{number}").into())));
        id
    }

    pub(crate) fn add_iri(&mut self, id: Id, iri: Arc<str>) {
        if !self.by_id.contains_key(&id) {
            self.insert(id, Name::Text(iri));
        }
    }

    #[inline]
    pub fn term(&self, id: Id) -> Result<NamedOrBlankNodeRef<'_>, Corrupt> {
        let name = self.get(id).ok_or(Corrupt("vertex id"))?;
        Ok(match name.strip_prefix("_:") {
            Some(label) => BlankNodeRef::new_unchecked(label).into(),
            None => NamedNodeRef::new_unchecked(name).into(),
        })
    }
}

fn blank_name(id: Id, stored: &str) -> Option<Name> {
    if !term::is_blank(stored) {
        return None;
    }
    Some(Name::Blank { shown: format!("_:b{}", id.0).into(), stored: stored.into() })
}

/// Adds the names of these vertices that `names` lacks, in at most one round.
pub async fn fetch_names(
    context: &QueryContext,
    mut ids: Vec<Id>,
    names: &mut VertexNames,
) -> Result<(), QueryError> {
    ids.sort_unstable();
    ids.dedup();
    // The trail needs the full record even if the name is known, because it came with a record fetched
    // earlier.
    let is_in_record = |id: &&Id| {
        !matches!(names.by_id.get(id), Some(Name::Text(_)))
            && context.catalog().vocabulary_name(**id).is_none()
    };
    context.extend_trail(ids.iter().filter(is_in_record).map(|id| (*id, Form::Full)));
    ids.retain(|id| match context.catalog().vocabulary_name(*id) {
        Some(name) => {
            names.insert(*id, blank_name(*id, name).unwrap_or_else(|| Name::Text(name.clone())));
            false
        }
        None => !names.by_id.contains_key(id),
    });
    if !ids.is_empty() {
        names.charge.check(ids.len() * NAME_BYTES)?;
        names.by_id.reserve(ids.len());
        let add = |id, record: Record| {
            names.add(id, &record);
            names.charge.check(0)
        };
        visit_records(context, ids, &RecordProjection::Name, add).await?;
    }
    Ok(())
}
