//! Decides which entries of a workload can be replayed.

use shoal_algebra::QueryError;
use shoal_sparql::{ParseOptions, Prefixes, RequestKind, syntax};

use super::{
    Entry, QueryBody,
    skipped::{Reason, Skip},
};

/// Where a workload is going to be sent.
pub enum Destination {
    /// A server whose prefixes are unknown. A query with a row count is a test of that server, so it is sent whatever
    /// its syntax.
    AnyServer,
    /// A cluster that `shoal compare` starts, with these prefixes.
    OwnCluster(ParseOptions),
}

impl Destination {
    pub(super) fn admit(&self, entry: Entry) -> Result<QueryBody, Skip> {
        let text = match (entry.query, entry.traverse) {
            (Some(text), None) => text,
            (None, Some(traversal)) => return Ok(QueryBody::Traversal(traversal.into())),
            (None, None) => return Err(Reason::NoQuery.because("missing field `query` or `traverse`")),
            (Some(_), Some(_)) => return Err(Reason::Broken.because("it has both `query` and `traverse`")),
        };
        let body = match RequestKind::of(&text) {
            RequestKind::Update => return Err(Reason::Update.into()),
            RequestKind::Graph => QueryBody::Graph,
            RequestKind::Results => QueryBody::Solutions,
        };
        self.check(&text, entry.rows.is_some())?;
        Ok(body(text))
    }

    fn check(&self, text: &str, has_row_count: bool) -> Result<(), Skip> {
        let parsed = match self {
            Self::AnyServer if has_row_count => return Ok(()),
            Self::AnyServer => {
                syntax::parse_query(text, &ParseOptions { prefixes: any_prefix(text).into(), dataset: None })
                    .map(drop)
            }
            Self::OwnCluster(options) => shoal_sparql::compile_query(text, options).map(drop),
        };
        match (parsed, self) {
            (Err(error @ QueryError::Syntax(_)), _) => Err(Reason::Syntax.because(error)),
            (Err(error), Self::OwnCluster(_)) => Err(Reason::Unsupported.because(error)),
            (Ok(()), _) | (Err(_), Self::AnyServer) => Ok(()),
        }
    }
}

/// Declares every word before a colon as a prefix, so that only the query's syntax is checked.
fn any_prefix(text: &str) -> Prefixes {
    let in_name = |character: char| character.is_alphanumeric() || "_-.".contains(character);
    let words = text.split(':').filter_map(|before| before.rsplit(|character| !in_name(character)).next());
    words.map(|word| (word.to_owned(), "urn:prefix:".to_owned())).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Why any server, and why our own cluster, would not get the query.
    fn reasons(query: &str, rows: Option<u64>) -> [Option<Reason>; 2] {
        [Destination::AnyServer, Destination::OwnCluster(ParseOptions::default())].map(|destination| {
            let entry = Entry { query: Some(query.into()), rows, ..Entry::default() };
            destination.admit(entry).err().map(|skip| skip.reason)
        })
    }

    #[test]
    fn an_update_is_never_sent() {
        assert_eq!(reasons("PREFIX a: <a:> DROP ALL", Some(0)), [Some(Reason::Update); 2]);
    }

    #[test]
    fn an_unknown_server_decides_on_prefixes_and_on_queries_with_a_row_count() {
        assert_eq!(reasons("SELEC", None), [Some(Reason::Syntax); 2]);
        assert_eq!(reasons("SELEC", Some(1)), [None, Some(Reason::Syntax)]);
        assert_eq!(reasons("ASK { ?s my-own:p ?o }", None), [None, Some(Reason::Syntax)]);
    }
}
