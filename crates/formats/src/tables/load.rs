//! What the files of one load share: the ids and edges seen so far, ID spaces, and headers.

use std::{
    collections::BTreeSet,
    fmt, io,
    sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError},
};

use xxhash_rust::xxh3::xxh3_128;

use crate::tables::spill_map::SpillMap;

/// All the tables that one command loads.
#[derive(Clone, Default)]
pub struct Load(Arc<Mutex<Shared>>);

#[derive(Default)]
struct Shared {
    seen: SpillMap,
    file_names: Vec<String>,
    /// The ID spaces of the ends in the edge groups read so far. `None` is an end without a space.
    end_spaces: BTreeSet<Option<String>>,
}

impl Load {
    /// Adds a file. Files must be read in the order in which they were added.
    pub fn add_file(&self, name: String, group: Option<Group>) -> FileContext {
        let mut shared = self.shared();
        shared.file_names.push(name);
        FileContext { load: self.clone(), file: shared.file_names.len() as u32 - 1, group }
    }

    fn shared(&self) -> MutexGuard<'_, Shared> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl fmt::Debug for Load {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Load").finish_non_exhaustive()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ElementKind {
    Vertices,
    Edges,
}

/// The files of one `--nodes` or `--relationships`. Its clones share the first file's header.
#[derive(Clone, Debug)]
pub struct Group {
    pub(crate) kind: ElementKind,
    /// The labels of every vertex, or the label of each edge that has none of its own.
    pub(crate) labels: Vec<String>,
    pub(crate) header: Arc<OnceLock<SharedHeader>>,
}

impl Group {
    pub fn new(kind: ElementKind, labels: Vec<String>) -> Self {
        Self { kind, labels, header: Arc::default() }
    }
}

#[derive(Debug)]
pub struct SharedHeader {
    pub delimiter: u8,
    pub cells: Vec<String>,
    /// Whether the header's file has no rows.
    pub alone: bool,
}

/// One file's place in a load. The default is a file that is loaded alone.
#[derive(Clone, Debug, Default)]
pub struct FileContext {
    load: Load,
    file: u32,
    pub(crate) group: Option<Group>,
}

/// The row that first used an id.
pub struct FirstUse {
    file: u32,
    pub same_file: bool,
    pub digest: u32,
}

impl FileContext {
    /// Records that a row with this digest uses the IRI, and returns the first row that did, if there was
    /// one. A digest of zero is replaced by any later one.
    pub(crate) fn claim(&self, iri: &str, digest: u32) -> io::Result<Option<FirstUse>> {
        let entry = u64::from(self.file) << 32 | u64::from(digest);
        let keep_first = |first: Option<u64>| first.filter(|first| *first as u32 != 0).unwrap_or(entry);
        let first = self.load.shared().seen.update(xxh3_128(iri.as_bytes()), keep_first)?;
        Ok(first.map(|first| {
            let file = (first >> 32) as u32;
            FirstUse { file, same_file: file == self.file, digest: first as u32 }
        }))
    }

    /// Counts an edge with this fingerprint, and returns how many the load has now had.
    pub(crate) fn count(&self, fingerprint: u128) -> io::Result<u64> {
        let next = |before: Option<u64>| before.unwrap_or(0) + 1;
        self.load.shared().seen.update(fingerprint, next).map(next)
    }

    /// Says where an earlier row is, for a message.
    pub(crate) fn describe_place(&self, earlier: &FirstUse) -> String {
        match self.load.shared().file_names.get(earlier.file as usize) {
            Some(name) if !earlier.same_file => format!("in {name}"),
            _ => "further up".to_owned(),
        }
    }

    pub(crate) fn add_end_space(&self, space: Option<String>) {
        self.load.shared().end_spaces.insert(space);
    }

    pub(crate) fn end_spaces(&self) -> BTreeSet<Option<String>> {
        self.load.shared().end_spaces.clone()
    }

    pub(crate) fn labels(&self) -> &[String] {
        self.group.as_ref().map_or(&[], |group| &group.labels)
    }
}
