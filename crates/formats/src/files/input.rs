//! Reads one file, or standard input, into batches.

use std::{
    fmt,
    fs::{self, File},
    hash::{BuildHasher, RandomState},
    io::{self, Read},
    os::unix::ffi::OsStrExt,
    path::{Path, PathBuf},
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering},
    },
};

use oxrdf::NamedNode;
use percent_encoding::{AsciiSet, CONTROLS, percent_encode};
use xxhash_rust::xxh3::Xxh3;

use super::batcher::Batcher;
use crate::{
    BlankScope, Error, Event, Format, LineFormat, Options, detect,
    format::extension,
    readers::{self, blank_nodes::BlankLabels, jsonld},
    text::{
        Stream,
        compression::decompress,
        encoding::{checked, to_utf8},
    },
};

#[rustfmt::skip]
const NOT_IN_PATH: &AsciiSet = &CONTROLS
    .add(b' ').add(b'"').add(b'#').add(b'%').add(b'<').add(b'>').add(b'?').add(b'[').add(b'\\').add(b']')
    .add(b'^').add(b'`').add(b'{').add(b'|').add(b'}');

#[derive(Clone, Debug)]
pub struct Input {
    /// It is `None` for standard input.
    path: Option<PathBuf>,
    size: Option<u64>,
    bytes_read: Arc<AtomicU64>,
}

impl Input {
    pub(crate) fn standard() -> Self {
        Self { path: None, size: None, bytes_read: Arc::default() }
    }

    pub(crate) fn file(path: &Path) -> io::Result<Self> {
        let metadata = fs::metadata(path)?;
        let size = metadata.is_file().then_some(metadata.len());
        Ok(Self { path: Some(path.to_owned()), size, bytes_read: Arc::default() })
    }

    pub fn path(&self) -> Option<&Path> {
        self.path.as_deref()
    }

    /// The file's size in bytes, or `None` for a pipe.
    pub fn size(&self) -> Option<u64> {
        self.size
    }

    /// How much of `size` this input and its clones have read.
    pub fn bytes_read(&self) -> u64 {
        self.bytes_read.load(Ordering::Relaxed)
    }

    /// Reads to the end, to the first error, or until `emit` fails.
    pub fn read(
        &self,
        options: &Options,
        mut emit: impl FnMut(Event) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let raw = Box::new(CountingReader { stream: self.open()?, count: self.bytes_read.clone() });
        let mut text = to_utf8(decompress(raw)?, options.encoding)?;
        let name = self.path().and_then(Path::file_name);
        let name = name.map(|name| detect::normalized_name(&name.to_string_lossy()));
        let format = match options.format.or_else(|| Format::from_extension(extension(name.as_deref()?))) {
            Some(format) => format,
            None => {
                let format;
                (format, text) = detect::by_stream(name.as_deref(), text)?;
                emit(Event::Guessed(format))?;
                format
            }
        };
        if format == Format::JsonLd && self.size.is_some() {
            // A key after a large @graph changes what its nodes mean, so none may be stored before that is
            // known.
            jsonld::check_shape(checked(self.text(options)?), options)?;
        }
        let mut has_scope = false;
        let mut emit_with_scope = |event| {
            // The scope is a hash, for which the file is read again. A file without blank nodes needs none.
            if let (false, Event::Batch(batch)) = (has_scope, &event)
                && memchr::memmem::find(&batch.body, b"_:").is_some()
            {
                has_scope = true;
                emit(Event::Scope(BlankScope::new(self.load_id(options)?, options.graph.as_ref())))?;
            }
            emit(event)
        };
        let mut batcher = Batcher::new(options, LineFormat::holding(format), &mut emit_with_scope);
        if batcher.can_send_verbatim(format) {
            return batcher.send_verbatim(text);
        }
        let dropped =
            readers::read(format, text, self.url().as_ref(), options, BlankLabels::default(), &mut batcher)?;
        batcher.flush()?;
        if dropped.is_empty() { Ok(()) } else { emit(Event::Dropped(dropped)) }
    }

    /// Do not call this for a pipe: it would consume the start.
    pub(crate) fn format_by_content(&self, options: &Options) -> Result<Format, Error> {
        Ok(detect::by_stream(None, self.text(options)?)?.0)
    }

    /// Opens the text again from its start. Reading it does not count as progress.
    fn text(&self, options: &Options) -> io::Result<Stream> {
        to_utf8(decompress(self.open()?)?, options.encoding)
    }

    fn open(&self) -> io::Result<Stream> {
        Ok(match &self.path {
            Some(path) => Box::new(File::open(path)?),
            None => Box::new(io::stdin()),
        })
    }

    /// The `file:` URL of an ordinary file.
    fn url(&self) -> Option<NamedNode> {
        let path = self.size.and(self.path())?.canonicalize().ok()?;
        NamedNode::new(format!("file://{}", percent_encode(path.as_os_str().as_bytes(), NOT_IN_PATH))).ok()
    }

    fn load_id(&self, options: &Options) -> io::Result<String> {
        if let Some(id) = &options.load_id {
            return Ok(id.clone());
        }
        if self.size.is_none() {
            let random = RandomState::new();
            return Ok(format!("{:016x}{:016x}", random.hash_one(0), random.hash_one(1)));
        }
        let mut text = self.text(options)?;
        let (mut hash, mut block) = (Xxh3::new(), vec![0; 256 << 10]);
        loop {
            match text.read(&mut block)? {
                0 => return Ok(format!("{:032x}", hash.digest128())),
                length => hash.update(&block[..length]),
            }
        }
    }
}

impl fmt::Display for Input {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.path {
            Some(path) => path.display().fmt(f),
            None => f.write_str("standard input"),
        }
    }
}

struct CountingReader {
    stream: Stream,
    count: Arc<AtomicU64>,
}

impl Read for CountingReader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.stream.read(buffer)?;
        self.count.fetch_add(length as u64, Ordering::Relaxed);
        Ok(length)
    }
}
