//! The entries of a workload's files that cannot be replayed, and why.

use std::{collections::BTreeMap, fmt};

use shoal_client::output::count;

const MAX_LOCATIONS: usize = 3;
const MAX_DETAIL_CHARACTERS: usize = 160;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Reason {
    Update,
    NoQuery,
    Failed,
    Syntax,
    Unsupported,
    Broken,
    OtherFile,
    TooMany,
}

impl Reason {
    pub fn because(self, detail: impl fmt::Display) -> Skip {
        let detail = detail.to_string();
        Skip {
            reason: self,
            detail: detail.chars().take_while(|c| *c != '\n').take(MAX_DETAIL_CHARACTERS).collect(),
        }
    }

    fn heading(self) -> &'static str {
        match self {
            Self::Update => "updates",
            Self::NoQuery => "requests without a query",
            Self::Failed => "failed requests",
            Self::Syntax => "queries with bad syntax",
            Self::Unsupported => "queries that Shoal cannot run",
            Self::Broken => "broken lines or files",
            Self::OtherFile => "files not named as workloads",
            Self::TooMany => "queries past the first million",
        }
    }
}

#[derive(Debug, PartialEq)]
pub struct Skip {
    pub reason: Reason,
    detail: String,
}

impl From<Reason> for Skip {
    fn from(reason: Reason) -> Self {
        reason.because("")
    }
}

/// For each reason, the number of skipped entries and the locations of the first few.
#[derive(Default)]
pub struct Skipped(BTreeMap<Reason, (u64, Vec<String>)>);

impl Skipped {
    pub fn add(&mut self, location: impl fmt::Display, Skip { reason, detail }: Skip) {
        let (number, locations) = self.0.entry(reason).or_default();
        *number += 1;
        if locations.len() < MAX_LOCATIONS {
            locations.push(if detail.is_empty() {
                location.to_string()
            } else {
                format!("{location}: {detail}")
            });
        }
    }

    pub fn total(&self) -> u64 {
        self.0.values().map(|(number, _)| number).sum()
    }
}

impl fmt::Display for Skipped {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (reason, (number, locations)) in &self.0 {
            write!(f, "\n  {}: {}", reason.heading(), count(*number))?;
            locations.iter().try_for_each(|location| write!(f, "\n    {location}"))?;
        }
        Ok(())
    }
}
