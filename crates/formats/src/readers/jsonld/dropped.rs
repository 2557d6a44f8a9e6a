//! What JSON-LD's own rules leave out of a document, counted by kind so that a load can name it.

use std::{
    collections::{BTreeMap, BTreeSet},
    fmt,
};

use oxjsonld::JsonLdDropped;

const MAX_NAMES: usize = 20;
const MAX_NAME_CHARS: usize = 80;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Dropped(BTreeMap<DropReason, Occurrences>);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum DropReason {
    Key,
    Null,
    Id,
    Type,
    FreeValue,
    FreeNode,
    Index,
    Direction,
}

#[derive(Clone, Debug, Default, PartialEq)]
struct Occurrences {
    count: u64,
    /// The first few distinct names.
    names: BTreeSet<String>,
    has_more_names: bool,
}

impl Dropped {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Adds what another document dropped.
    pub fn merge(&mut self, other: Self) {
        for (kind, theirs) in other.0 {
            let occurrences = self.0.entry(kind).or_default();
            occurrences.count += theirs.count;
            occurrences.has_more_names |= theirs.has_more_names;
            theirs.names.iter().for_each(|name| occurrences.add_name(name));
        }
    }

    pub(crate) fn add(&mut self, part: JsonLdDropped) {
        let (kind, name) = match part {
            JsonLdDropped::Key(key) => (DropReason::Key, Some(key)),
            JsonLdDropped::Null(key) => (DropReason::Null, key),
            JsonLdDropped::Id(id) => (DropReason::Id, Some(id)),
            JsonLdDropped::Type(name) => (DropReason::Type, Some(name)),
            JsonLdDropped::FreeValue => (DropReason::FreeValue, None),
            JsonLdDropped::FreeNode(id) => (DropReason::FreeNode, Some(id)),
            JsonLdDropped::Index => (DropReason::Index, None),
            JsonLdDropped::Direction => (DropReason::Direction, None),
        };
        let occurrences = self.0.entry(kind).or_default();
        occurrences.count += 1;
        if let Some(name) = name {
            occurrences.add_name(&name);
        }
    }

    pub(crate) fn any_unmapped_key(&self) -> Option<&str> {
        self.0.get(&DropReason::Key)?.names.first().map(String::as_str)
    }
}

impl Occurrences {
    fn add_name(&mut self, name: &str) {
        let name: String = name.chars().take(MAX_NAME_CHARS).collect();
        if self.names.len() < MAX_NAMES {
            self.names.insert(name);
        } else if !self.names.contains(&name) {
            self.has_more_names = true;
        }
    }
}

impl DropReason {
    fn singular_and_plural(self) -> (&'static str, &'static str) {
        match self {
            Self::Key => ("unmapped key", "unmapped keys"),
            Self::Null => ("null", "nulls"),
            Self::Id => ("unmapped @id", "unmapped @ids"),
            Self::Type => ("unmapped @type", "unmapped @types"),
            Self::FreeValue => ("value outside any property", "values outside any property"),
            Self::FreeNode => ("node with only an @id", "nodes with only an @id"),
            Self::Index => ("@index", "@indexes"),
            Self::Direction => ("@direction", "@directions"),
        }
    }
}

/// Writes, for example, `3 unmapped keys ("age", "size"), 1 @index`.
impl fmt::Display for Dropped {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (index, (kind, occurrences)) in self.0.iter().enumerate() {
            let (singular, plural) = kind.singular_and_plural();
            let noun = if occurrences.count == 1 { singular } else { plural };
            write!(f, "{}{} {noun}", if index == 0 { "" } else { ", " }, occurrences.count)?;
            if !occurrences.names.is_empty() {
                let names: Vec<_> = occurrences.names.iter().map(|name| format!("{name:?}")).collect();
                write!(
                    f,
                    " ({}{})",
                    names.join(", "),
                    if occurrences.has_more_names { " and others" } else { "" }
                )?;
            }
        }
        Ok(())
    }
}
