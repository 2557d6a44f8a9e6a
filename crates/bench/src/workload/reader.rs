//! Reads a workload from files and folders.

use std::{
    collections::HashMap,
    fs,
    io::{self, BufRead, BufReader, Read},
    path::Path,
};

use anyhow::{Context, Result};

use super::{
    Destination, Entry, Query, Workload, log,
    skipped::{Reason, Skip, Skipped},
};

const MAX_QUERIES: usize = 1_000_000;
/// The limit on a line, or on a file that holds one query.
const MAX_ENTRY_BYTES: u64 = 16 << 20;
const QUERY_EXTENSIONS: [&str; 3] = ["rq", "sparql", "ru"];
/// These words mark a file of lines wherever they stand in its name, as in `access.log.1` and `access_log`.
const LINE_FILE_WORDS: [&str; 3] = ["jsonl", "ndjson", "log"];

pub struct Reader<'a> {
    destination: &'a Destination,
    workload: Workload,
    template_numbers: HashMap<String, usize>,
    skipped: Skipped,
}

impl<'a> Reader<'a> {
    pub fn new(destination: &'a Destination) -> Self {
        Self {
            destination,
            workload: Workload::default(),
            template_numbers: HashMap::new(),
            skipped: Skipped::default(),
        }
    }

    pub fn finish(self) -> (Workload, Skipped) {
        (self.workload, self.skipped)
    }

    pub fn read(&mut self, path: &Path) -> Result<()> {
        if path.is_dir() {
            self.read_folder(path)
        } else {
            self.read_file(path).with_context(|| cannot_read(path))
        }
    }

    fn read_folder(&mut self, folder: &Path) -> Result<()> {
        let entries = fs::read_dir(folder).and_then(Iterator::collect::<io::Result<Vec<_>>>);
        let mut entries = entries.with_context(|| cannot_read(folder))?;
        entries.sort_by_key(fs::DirEntry::file_name);
        for entry in entries {
            let (path, name) = (entry.path(), entry.file_name().to_string_lossy().into_owned());
            if name.starts_with('.') {
                continue;
            }
            // Links to folders are not followed, since they can form a cycle.
            if entry.file_type().is_ok_and(|kind| kind.is_dir()) || path.is_file() && is_workload(&name) {
                self.read(&path)?;
            } else {
                self.skipped.add(path.display(), Reason::OtherFile.into());
            }
        }
        Ok(())
    }

    fn read_file(&mut self, path: &Path) -> io::Result<()> {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let text = shoal_formats::open_text(path)?;
        let Some(template) = query_name(&name) else {
            return self.read_lines(path, shoal_formats::without_compression(&name), BufReader::new(text));
        };
        let mut bytes = Vec::new();
        text.take(MAX_ENTRY_BYTES).read_to_end(&mut bytes)?;
        let entry = decode(&bytes).map(|query| entry_of(template, query.to_owned()));
        self.add(path, None, entry);
        Ok(())
    }

    /// `name` becomes the template of the queries that have none.
    fn read_lines(&mut self, path: &Path, name: &str, mut text: impl BufRead) -> io::Result<()> {
        let (mut bytes, mut number) = (Vec::new(), 0);
        while text.by_ref().take(MAX_ENTRY_BYTES).read_until(b'\n', &mut bytes)? > 0 {
            if !bytes.ends_with(b"\n") && bytes.len() as u64 == MAX_ENTRY_BYTES {
                text.skip_until(b'\n')?;
            }
            // A carriage return alone ends a line too.
            for line in bytes.trim_ascii_end().split(|byte| *byte == b'\r') {
                number += 1;
                // Files that were joined have a byte order mark in the middle.
                let entry = match decode(line).map(|line| line.trim_start_matches('\u{FEFF}').trim()) {
                    Ok(line) if line.is_empty() || line.starts_with('#') => continue,
                    Ok(line) if line.starts_with('{') => Entry::parse(line).map(|entry| entry.or_named(name)),
                    line => line.and_then(log::query_in).map(|query| entry_of(name, query)),
                };
                self.add(path, Some(number), entry);
            }
            bytes.clear();
        }
        Ok(())
    }

    fn add(&mut self, path: &Path, line: Option<u64>, entry: Result<Entry, Skip>) {
        let location = |separator| match line {
            Some(line) => format!("{}{separator}{line}", path.display()),
            None => path.display().to_string(),
        };
        if let Err(skip) = entry.and_then(|entry| self.keep(entry, location(": line "))) {
            self.skipped.add(location(":"), skip);
        }
    }

    fn keep(&mut self, entry: Entry, origin: String) -> Result<(), Skip> {
        let Workload { templates, queries } = &mut self.workload;
        if queries.len() == MAX_QUERIES {
            return Err(Reason::TooMany.into());
        }
        let (name, rows) = (entry.template.clone(), entry.rows);
        let body = self.destination.admit(entry)?;
        let template = *self.template_numbers.entry(name).or_insert_with_key(|name| {
            templates.push(name.clone());
            templates.len() - 1
        });
        queries.push(Query { template, body, rows, origin });
        Ok(())
    }
}

fn cannot_read(path: &Path) -> String {
    format!("cannot read {}", path.display())
}

fn entry_of(template: &str, query: String) -> Entry {
    Entry { template: template.into(), query: Some(query), ..Entry::default() }
}

fn decode(bytes: &[u8]) -> Result<&str, Skip> {
    if bytes.len() as u64 >= MAX_ENTRY_BYTES {
        return Err(Reason::Broken.because("it is 16 MiB or longer"));
    }
    str::from_utf8(bytes).map_err(|_| Reason::Broken.because("the text is not UTF-8: save it as UTF-8"))
}

/// The name without its extensions, if it is that of a file with one query.
fn query_name(name: &str) -> Option<&str> {
    let name = shoal_formats::without_compression(name);
    // Editors on Windows append `.txt`.
    let (stem, extension) = name.strip_suffix(".txt").unwrap_or(name).rsplit_once('.')?;
    QUERY_EXTENSIONS.contains(&&*extension.to_ascii_lowercase()).then_some(stem)
}

fn is_workload(name: &str) -> bool {
    let mut words = name.split(|character: char| !character.is_alphabetic());
    query_name(name).is_some() || words.any(|word| LINE_FILE_WORDS.contains(&&*word.to_ascii_lowercase()))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &[u8]) -> (Workload, Skipped) {
        let mut reader = Reader::new(&Destination::AnyServer);
        reader.read_lines(Path::new("w"), "w", text).unwrap();
        reader.finish()
    }

    #[test]
    fn lines_may_end_as_on_any_system() {
        for end in ["\n", "\r\n", "\r"] {
            let text = ["\u{FEFF}{\"query\":\"ASK {}\",\"rows\":2}", "", "/?query=ASK{}", ""].join(end);
            let (workload, _) = read(text.as_bytes());
            let read: Vec<_> = workload.queries.iter().map(|query| (&*query.origin, query.rows)).collect();
            assert_eq!(read, [("w: line 1", Some(2)), ("w: line 3", None)]);
        }
    }

    #[test]
    fn a_bad_line_is_named_and_the_rest_is_read() {
        let (workload, skipped) = read(b"\xFF\n{\"rows\":1}\n{\"query\":\"ASK {}\"}\n{\"query\":\"AS");
        assert_eq!((workload.queries.len(), skipped.total()), (1, 3));
        for phrase in ["w:1: the text is not UTF-8", "w:2: missing field `query`", "w:4: EOF"] {
            assert!(skipped.to_string().contains(phrase), "{skipped}");
        }
    }
}
