//! What the files of one load share: the ids and edges seen so far, ID spaces, and headers.

use std::{
    collections::BTreeSet,
    fmt, io,
    sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError},
};

use xxhash_rust::xxh3::xxh3_128;

use crate::seen::Seen;

/// All the tables that one command loads.
#[derive(Clone, Default)]
pub struct Load(Arc<Mutex<State>>);

#[derive(Default)]
struct State {
    seen: Seen,
    file_names: Vec<String>,
    /// The ID spaces of the ends in the edge groups read so far. `None` is an end without a space.
    end_spaces: BTreeSet<Option<String>>,
}

impl Load {
    /// Adds a file. Files must be read in the order in which they were added.
    pub fn add_file(&self, name: String, group: Option<Group>) -> Context {
        let mut state = self.state();
        state.file_names.push(name);
        Context { load: self.clone(), file: state.file_names.len() as u32 - 1, group }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl fmt::Debug for Load {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Load").finish_non_exhaustive()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Vertices,
    Edges,
}

/// The files of one `--nodes` or `--relationships`. Its clones share the first file's header.
#[derive(Clone, Debug)]
pub struct Group {
    pub(crate) kind: Kind,
    /// The labels of every vertex, or the label of each edge that has none of its own.
    pub(crate) labels: Vec<String>,
    pub(crate) header: Arc<OnceLock<SharedHeader>>,
}

impl Group {
    pub fn new(kind: Kind, labels: Vec<String>) -> Self {
        Self { kind, labels, header: Arc::default() }
    }
}

#[derive(Debug)]
pub struct SharedHeader {
    pub delimiter: u8,
    pub cells: Vec<String>,
    /// Whether its file has no rows.
    pub alone: bool,
}

/// One file's place in a load. The default is a file that is loaded alone.
#[derive(Clone, Debug, Default)]
pub struct Context {
    load: Load,
    file: u32,
    pub(crate) group: Option<Group>,
}

/// The row that first gave an id.
pub struct Earlier {
    file: u32,
    pub same_file: bool,
    pub digest: u32,
}

impl Context {
    /// Records that a row with this digest gives the IRI. A digest of zero yields to any later one.
    pub(crate) fn claim(&self, iri: &str, digest: u32) -> io::Result<Option<Earlier>> {
        let entry = u64::from(self.file) << 32 | u64::from(digest);
        let keep_first = |first: Option<u64>| first.filter(|first| *first as u32 != 0).unwrap_or(entry);
        let first = self.load.state().seen.update(xxh3_128(iri.as_bytes()), keep_first)?;
        Ok(first.map(|first| {
            let file = (first >> 32) as u32;
            Earlier { file, same_file: file == self.file, digest: first as u32 }
        }))
    }

    /// How often the load has had an edge with this fingerprint, counting this one.
    pub(crate) fn count(&self, fingerprint: u128) -> io::Result<u64> {
        let next = |before: Option<u64>| before.unwrap_or(0) + 1;
        self.load.state().seen.update(fingerprint, next).map(next)
    }

    /// Where an earlier row is, for a message.
    pub(crate) fn place_of(&self, earlier: &Earlier) -> String {
        match self.load.state().file_names.get(earlier.file as usize) {
            Some(name) if !earlier.same_file => format!("in {name}"),
            _ => "further up".to_owned(),
        }
    }

    pub(crate) fn add_end_space(&self, space: Option<String>) {
        self.load.state().end_spaces.insert(space);
    }

    pub(crate) fn end_spaces(&self) -> BTreeSet<Option<String>> {
        self.load.state().end_spaces.clone()
    }

    pub(crate) fn labels(&self) -> &[String] {
        self.group.as_ref().map_or(&[], |group| &group.labels)
    }
}
