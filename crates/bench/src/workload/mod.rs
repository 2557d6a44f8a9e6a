//! Workloads: the queries that `bench` and `compare` replay, read from JSON Lines, access logs and query files.

mod destination;
mod entry;
mod log;
mod reader;
mod skipped;

use std::path::PathBuf;

use anyhow::{Result, ensure};
use shoal_api::traversal::TraversalRequest;
use shoal_client::{output, output::count};

use self::reader::Reader;
pub use self::{destination::Destination, entry::Entry};

/// What a query sends to the server. No variant can change the data.
#[derive(Clone)]
pub enum QueryBody {
    /// `SELECT` or `ASK`.
    Solutions(String),
    /// `CONSTRUCT` or `DESCRIBE`.
    Graph(String),
    Traversal(Box<TraversalRequest>),
}

#[derive(Clone)]
pub struct Query {
    /// An index into [`Workload::templates`].
    pub template: usize,
    pub body: QueryBody,
    pub rows: Option<u64>,
    /// The file and line that it came from.
    pub origin: String,
}

#[derive(Default)]
pub struct Workload {
    pub templates: Vec<String>,
    pub queries: Vec<Query>,
}

impl Workload {
    /// Reads the queries of all the files and folders, in order, and reports what it skips. It fails if there is no
    /// query.
    pub fn read(paths: &[PathBuf], destination: &Destination) -> Result<Self> {
        let mut reader = Reader::new(destination);
        paths.iter().try_for_each(|path| reader.read(path))?;
        let (workload, skipped) = reader.finish();
        if skipped.total() > 0 {
            let (kept, left_out) = (count(workload.queries.len() as u64), count(skipped.total()));
            output::note(format_args!("Queries read: {kept}. Skipped: {left_out}.{skipped}"));
        }
        ensure!(
            !workload.queries.is_empty(),
            "the workload holds no queries: expected JSON Lines, access logs, or files named *.rq"
        );
        Ok(workload)
    }

    /// A workload of some of this one's queries, with only the templates that they have.
    pub fn part<'a>(&self, queries: impl IntoIterator<Item = &'a Query>) -> Self {
        let (mut part, mut renumbered) = (Self::default(), vec![None; self.templates.len()]);
        for query in queries {
            let template = *renumbered[query.template].get_or_insert_with(|| {
                part.templates.push(self.templates[query.template].clone());
                part.templates.len() - 1
            });
            part.queries.push(Query { template, ..query.clone() });
        }
        part
    }

    pub fn has_prefix(&self, query: &Query, prefixes: &[String]) -> bool {
        prefixes.iter().any(|prefix| self.templates[query.template].starts_with(prefix))
    }

    /// Fails if a prefix that was given to `option` matches no template.
    pub fn check_prefixes(&self, option: &str, prefixes: &[String]) -> Result<()> {
        for prefix in prefixes {
            ensure!(
                self.templates.iter().any(|name| name.starts_with(prefix)),
                "{option}: no template starts with {prefix:?}; there are such as {:?}",
                &self.templates[..self.templates.len().min(10)]
            );
        }
        Ok(())
    }
}

#[derive(clap::Args)]
pub struct TemplateFilter {
    /// Keep only the templates whose names start with one of these, such as L,S,F
    #[arg(long, value_name = "PREFIXES", value_delimiter = ',', value_parser = clap::builder::NonEmptyStringValueParser::new())]
    templates: Vec<String>,
}

impl TemplateFilter {
    pub fn select(&self, workload: Workload) -> Result<Workload> {
        if self.templates.is_empty() {
            return Ok(workload);
        }
        workload.check_prefixes("--templates", &self.templates)?;
        Ok(workload.part(workload.queries.iter().filter(|query| workload.has_prefix(query, &self.templates))))
    }
}
