//! Which files a list of paths stands for. A file in a folder is loaded, is known to hold no graph, or
//! stops the load before it starts.

use std::{
    collections::HashSet,
    fs, io,
    os::unix::fs::MetadataExt,
    path::{Path, PathBuf},
};

use crate::{Error, Input, Options, detect, format::is_graph_extension};

/// The names of text files that often come with a data set. Their lines could be mistaken for edges.
const PROSE: [&str; 9] = [
    "readme",
    "license",
    "licence",
    "license-mit",
    "license-apache",
    "notice",
    "copying",
    "changelog",
    "sha256sums",
];
/// Extensions of documents, pictures, checksums, scripts and queries.
const NEVER_GRAPHS: [&str; 16] = [
    "md", "rst", "pdf", "png", "jpg", "jpeg", "gif", "svg", "md5", "sha1", "sha256", "sha512", "sh", "py",
    "rq", "sparql",
];

#[derive(Default)]
pub struct Listing {
    pub inputs: Vec<Input>,
    /// What the folders hold besides graph files.
    pub skipped: Vec<PathBuf>,
}

/// What a file's name says about it.
enum NameKind {
    Graph,
    NoGraph,
    NoExtension,
    UnknownExtension,
}

/// Lists the inputs that `paths` name. `-` is standard input, and a folder stands for the graph files
/// in and below it, in the order of their names.
pub fn list(paths: &[PathBuf], options: &Options) -> Result<Listing, Error> {
    let mut listing = Listing::default();
    for path in paths {
        if path.as_os_str() == "-" {
            listing.inputs.push(Input::standard());
        } else if path.is_dir() {
            let before = listing.inputs.len();
            listing.add_folder(path, options, &mut HashSet::new())?;
            if listing.inputs.len() == before {
                let hint = "to load files whatever their names, add --format";
                return Err(Error::new(format!("{} holds no graph files: {hint}", path.display())));
            }
        } else {
            listing.inputs.push(Input::file(path).map_err(|error| unreadable(path, &error))?);
        }
    }
    if options.load_id.is_some() && listing.inputs.len() > 1 {
        return Err(Error::new("--load-id is for one file: several would share their blank nodes"));
    }
    Ok(listing)
}

impl Listing {
    /// `visited` has the device and inode of each folder so far, since links can form a cycle.
    fn add_folder(
        &mut self,
        folder: &Path,
        options: &Options,
        visited: &mut HashSet<(u64, u64)>,
    ) -> Result<(), Error> {
        let metadata = fs::metadata(folder).map_err(|error| unreadable(folder, &error))?;
        if !visited.insert((metadata.dev(), metadata.ino())) {
            return Ok(());
        }
        let entries = fs::read_dir(folder).and_then(Iterator::collect::<io::Result<Vec<_>>>);
        let mut entries = entries.map_err(|error| unreadable(folder, &error))?;
        entries.sort_by_key(fs::DirEntry::file_name);
        for entry in entries {
            let (path, name) = (entry.path(), detect::normalized_name(&entry.file_name().to_string_lossy()));
            if name.starts_with('.') {
                continue;
            }
            if path.is_dir() {
                self.add_folder(&path, options, visited)?;
            } else {
                self.add_file(path, classify(&name, options), options)?;
            }
        }
        Ok(())
    }

    fn add_file(&mut self, path: PathBuf, kind: NameKind, options: &Options) -> Result<(), Error> {
        if let NameKind::NoGraph = kind {
            self.skipped.push(path);
            return Ok(());
        }
        let input = Input::file(&path).map_err(|error| unreadable(&path, &error))?;
        if input.size().is_none() {
            return Err(Error::new(format!(
                "{input} is no ordinary file: name it, or move it out of the folder"
            )));
        }
        let is_graph = match kind {
            NameKind::Graph => true,
            // Almost any text could be a table, so only RDF counts as a graph here.
            NameKind::NoExtension => input.format_by_content(options).is_ok_and(|format| !format.is_table()),
            NameKind::NoGraph | NameKind::UnknownExtension => false,
        };
        if !is_graph {
            return Err(Error::new(format!(
                "cannot tell whether {input} is part of the graph: move it out of the folder, name the files \
                 to load, or add --format to load them all"
            )));
        }
        self.inputs.push(input);
        Ok(())
    }
}

/// `name` is in lower case, and without the extension of its compression.
fn classify(name: &str, options: &Options) -> NameKind {
    let (stem, extension) = name.rsplit_once('.').unwrap_or((name, ""));
    let is_prose = PROSE.contains(&stem) && ["", "txt", "md", "rst"].contains(&extension);
    if is_prose || is_reject_file(name) {
        NameKind::NoGraph
    } else if options.format.is_some() || is_graph_extension(extension) {
        NameKind::Graph
    } else if NEVER_GRAPHS.contains(&extension) {
        NameKind::NoGraph
    } else if extension.is_empty() {
        NameKind::NoExtension
    } else {
        NameKind::UnknownExtension
    }
}

/// Whether the name is `shoal-rejects.txt`, `shoal-rejects-2.txt` or the like.
fn is_reject_file(name: &str) -> bool {
    let number = name.strip_prefix("shoal-rejects").and_then(|rest| rest.strip_suffix(".txt"));
    number.is_some_and(|number| number.bytes().all(|byte| byte == b'-' || byte.is_ascii_digit()))
}

fn unreadable(path: &Path, error: &io::Error) -> Error {
    Error::new(format!("cannot read {}: {error}", path.display()))
}
