//! Keeps every row's vertex or edge apart from those of the load's other rows.

use std::io;

use oxrdf::{Literal, NamedNode, Triple};
use xxhash_rust::xxh3::Xxh3;

use crate::tables::{
    Error, FileContext, IriBuilder, error::excerpt, schema::dialect::Dialect, syntax::record::Record,
};

pub type Properties = Vec<(NamedNode, Literal)>;

#[derive(PartialEq)]
pub enum EdgeId {
    Available,
    /// A different edge has the id, so this one needs another name.
    Taken,
}

pub struct IdChecker {
    pub context: FileContext,
    pub dialect: Dialect,
    pub allow_duplicates: bool,
}

impl IdChecker {
    /// Rejects a row that would merge its vertex with a different one. `index` is the cell of its id.
    pub fn check_vertex(
        &self,
        (record, index): (&Record, usize),
        vertex: &NamedNode,
        labels: &[String],
        properties: &Properties,
    ) -> Result<(), Error> {
        if self.allow_duplicates {
            return Ok(());
        }
        let mut labels = labels.to_vec();
        labels.sort_unstable();
        // Neptune lets several rows describe one vertex, so only their labels can disagree.
        let neptune = self.dialect == Dialect::Neptune;
        let digest = match (neptune, labels.is_empty()) {
            (true, true) => 0,
            (true, false) => digest(&labels.join("\n"), &Vec::new()),
            (false, _) => digest(&labels.join("\n"), properties),
        };
        let earlier =
            self.context.claim(vertex.as_str(), digest).map_err(|cause| spill_failed(record, &cause))?;
        let Some(earlier) = earlier else { return Ok(()) };
        if earlier.digest == digest
            || (neptune && (digest == 0 || earlier.digest == 0))
            || (earlier.same_file && self.dialect != Dialect::Neo4j)
        {
            return Ok(());
        }
        let apart = if earlier.same_file {
            "--lenient skips such rows"
        } else {
            "--nodes LABEL=FILE with --id-spaces yes keeps them apart"
        };
        let message = format!(
            "the id {} is given twice, here and to another vertex {}; \
             if they are one vertex, give --allow-duplicate-ids; if not, {apart}",
            excerpt(record.get(index)),
            self.context.describe_place(&earlier)
        );
        Err(record.reject(index, message))
    }

    /// Rejects a row that gives its vertex a second value of a property that may have one.
    pub fn check_single(
        &self,
        (record, index): (&Record, usize),
        vertex: &NamedNode,
        (name, value): &(NamedNode, Literal),
    ) -> Result<(), Error> {
        let digest = digest(value.value(), &Vec::new());
        let earlier = self.context.claim(&format!("{vertex}{name}"), digest);
        match earlier.map_err(|cause| spill_failed(record, &cause))? {
            Some(earlier) if earlier.digest != digest => {
                let message = format!(
                    "the vertex {} has another value of {name} {}, and the header says (single); \
                     write (set) there to keep both",
                    excerpt(record.get(index)),
                    self.context.describe_place(&earlier)
                );
                Err(record.reject(index, message))
            }
            _ => Ok(()),
        }
    }

    /// Claims the id in the cell `index` for an edge. If a different edge has that id, that is an error
    /// unless duplicates are allowed.
    pub fn claim_edge(
        &self,
        (record, index): (&Record, usize),
        edge: &NamedNode,
        plain: &Triple,
        properties: &Properties,
    ) -> Result<EdgeId, Error> {
        let digest = digest(&plain.to_string(), properties);
        match self.context.claim(edge.as_str(), digest).map_err(|cause| spill_failed(record, &cause))? {
            Some(earlier) if earlier.digest != digest && !self.allow_duplicates => {
                let message = format!(
                    "the id {} is given twice, here and to another edge {}; \
                     --allow-duplicate-ids keeps both edges, the later with its id as a property",
                    excerpt(record.get(index)),
                    self.context.describe_place(&earlier)
                );
                Err(record.reject(index, message))
            }
            Some(earlier) if earlier.digest != digest => Ok(EdgeId::Taken),
            _ => Ok(EdgeId::Available),
        }
    }

    /// The resources that an edge without an id adds. Their names come from what the edge says and how
    /// often the load has had it, so equal rows stay apart and a second load of the files adds nothing.
    pub fn name_edge(
        &self,
        record: &Record,
        iris: &IriBuilder,
        plain: &Triple,
        properties: &Properties,
    ) -> Result<Vec<NamedNode>, Error> {
        // An edge list is a set of pairs, while each row of Neptune or Neo4j is an edge of its own.
        if properties.is_empty() && self.dialect == Dialect::Plain {
            return Ok(Vec::new());
        }
        let hash = fingerprint(&plain.to_string(), properties);
        let count = self.context.count(hash).map_err(|cause| spill_failed(record, &cause))?;
        let name = |count| match count {
            1 => iris.edge(&format!("{hash:032x}")),
            _ => iris.edge(&format!("{hash:032x}-{count}")),
        };
        Ok(match (properties.is_empty(), count) {
            (true, 1) => Vec::new(),
            // The first of the two needed no resource until now.
            (true, 2) => vec![name(1), name(2)],
            _ => vec![name(count)],
        })
    }
}

fn spill_failed(record: &Record, cause: &io::Error) -> Error {
    let advice = "`shoal load` makes it in TMPDIR";
    record.fatal(0, format!("cannot keep the load's ids in a temporary file ({advice}): {cause}"))
}

/// A short fingerprint. It is never zero, which stands for a row that says nothing.
fn digest(head: &str, properties: &Properties) -> u32 {
    (fingerprint(head, properties) as u32).max(1)
}

/// A hash that is independent of the order of the columns. Stored edges are named by it, so it must not
/// change.
fn fingerprint(head: &str, properties: &Properties) -> u128 {
    let mut parts: Vec<_> = properties
        .iter()
        .map(|(name, value)| [name.as_str(), value.datatype().as_str(), value.value()])
        .collect();
    parts.sort_unstable();
    parts.dedup();
    let mut hasher = Xxh3::new();
    for part in [head].into_iter().chain(parts.into_iter().flatten()) {
        hasher.update(&(part.len() as u64).to_le_bytes());
        hasher.update(part.as_bytes());
    }
    hasher.digest128()
}
