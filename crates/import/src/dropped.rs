//! What JSON-LD's own rules leave out of a document, counted by kind so that a load can name it.

use std::{
    collections::{BTreeMap, BTreeSet},
    fmt,
};

use oxjsonld::JsonLdDropped;

const MAX_NAMES: usize = 20;
const MAX_NAME_CHARS: usize = 80;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Dropped(BTreeMap<Kind, Cases>);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Kind {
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
struct Cases {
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
            let cases = self.0.entry(kind).or_default();
            cases.count += theirs.count;
            cases.has_more_names |= theirs.has_more_names;
            theirs.names.iter().for_each(|name| cases.add_name(name));
        }
    }

    pub(crate) fn add(&mut self, part: JsonLdDropped) {
        let (kind, name) = match part {
            JsonLdDropped::Key(key) => (Kind::Key, Some(key)),
            JsonLdDropped::Null(key) => (Kind::Null, key),
            JsonLdDropped::Id(id) => (Kind::Id, Some(id)),
            JsonLdDropped::Type(name) => (Kind::Type, Some(name)),
            JsonLdDropped::FreeValue => (Kind::FreeValue, None),
            JsonLdDropped::FreeNode(id) => (Kind::FreeNode, Some(id)),
            JsonLdDropped::Index => (Kind::Index, None),
            JsonLdDropped::Direction => (Kind::Direction, None),
        };
        let cases = self.0.entry(kind).or_default();
        cases.count += 1;
        if let Some(name) = name {
            cases.add_name(&name);
        }
    }

    pub(crate) fn any_unmapped_key(&self) -> Option<&str> {
        self.0.get(&Kind::Key)?.names.first().map(String::as_str)
    }
}

impl Cases {
    fn add_name(&mut self, name: &str) {
        let name: String = name.chars().take(MAX_NAME_CHARS).collect();
        if self.names.len() < MAX_NAMES {
            self.names.insert(name);
        } else if !self.names.contains(&name) {
            self.has_more_names = true;
        }
    }
}

impl Kind {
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

/// As in `3 unmapped keys ("age", "size"), 1 @index`.
impl fmt::Display for Dropped {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (index, (kind, cases)) in self.0.iter().enumerate() {
            let (singular, plural) = kind.singular_and_plural();
            let noun = if cases.count == 1 { singular } else { plural };
            write!(f, "{}{} {noun}", if index == 0 { "" } else { ", " }, cases.count)?;
            if !cases.names.is_empty() {
                let names: Vec<_> = cases.names.iter().map(|name| format!("{name:?}")).collect();
                write!(
                    f,
                    " ({}{})",
                    names.join(", "),
                    if cases.has_more_names { " and others" } else { "" }
                )?;
            }
        }
        Ok(())
    }
}
