//! Shows terms as a query would write them, with prefixes.

use oxrdf::{Term, vocab::xsd};
use shoal_sparql::{Prefixes, syntax};

const WELL_KNOWN: [(&str, &str); 8] = [
    ("dcterms", "http://purl.org/dc/terms/"),
    ("foaf", "http://xmlns.com/foaf/0.1/"),
    ("owl", "http://www.w3.org/2002/07/owl#"),
    ("rdf", "http://www.w3.org/1999/02/22-rdf-syntax-ns#"),
    ("rdfs", "http://www.w3.org/2000/01/rdf-schema#"),
    ("schema", "https://schema.org/"),
    ("skos", "http://www.w3.org/2004/02/skos/core#"),
    ("xsd", "http://www.w3.org/2001/XMLSchema#"),
];

pub struct Shortener(Prefixes);

impl Shortener {
    /// Uses the query's prefixes, and the well-known ones that do not clash with them.
    pub fn for_query(text: &str) -> Self {
        let mut prefixes = syntax::declared_prefixes(text);
        for (name, iri) in WELL_KNOWN {
            if prefixes.values().all(|declared| declared != iri) {
                prefixes.entry(name.to_owned()).or_insert_with(|| iri.to_owned());
            }
        }
        Self(prefixes)
    }

    pub fn term(&self, term: &Term) -> String {
        match term {
            Term::NamedNode(iri) => self.iri(iri.as_str()),
            Term::Literal(literal) if literal.language().is_none() && literal.datatype() != xsd::STRING => {
                let (value, datatype) = (literal.value(), literal.datatype());
                let is_bare = datatype == xsd::INTEGER && value.parse::<i128>().is_ok()
                    || datatype == xsd::BOOLEAN && matches!(value, "true" | "false");
                if is_bare {
                    return value.to_owned();
                }
                format!("{}^^{}", oxrdf::LiteralRef::new_simple_literal(value), self.iri(datatype.as_str()))
            }
            _ => term.to_string(),
        }
    }

    fn iri(&self, iri: &str) -> String {
        let names = self.0.iter().filter_map(|(name, namespace)| Some((name, iri.strip_prefix(namespace)?)));
        let shortest = names.filter(|(_, local)| is_local_name(local)).min_by_key(|(_, local)| local.len());
        shortest.map_or_else(|| format!("<{iri}>"), |(name, local)| format!("{name}:{local}"))
    }
}

fn is_local_name(text: &str) -> bool {
    text.chars().all(|character| character.is_alphanumeric() || "_-.".contains(character))
        && !text.starts_with(['-', '.'])
        && !text.ends_with('.')
}

#[cfg(test)]
mod tests {
    use super::*;

    fn shown(term: &str) -> String {
        let query = "PREFIX : <a:> PREFIX long: <a:x> PREFIX rdf: <b:> ASK {}";
        Shortener::for_query(query).term(&term.parse().unwrap())
    }

    #[test]
    fn integers_are_bare_and_keep_their_spelling() {
        assert_eq!(shown("01"), "01");
        assert_eq!(shown(&format!("\"abc\"^^{}", xsd::INTEGER)), "\"abc\"^^xsd:integer");
        assert_eq!(shown("\"01\""), "\"01\"");
    }

    #[test]
    fn an_iri_is_shortened_only_to_a_name_that_the_query_could_use() {
        assert_eq!([shown("<a:b>"), shown("<a:xy>"), shown("<b:c>")], [":b", "long:y", "rdf:c"]);
        for iri in ["<a:b/c>", "<a:b.>", "<http://www.w3.org/1999/02/22-rdf-syntax-ns#type>"] {
            assert_eq!(shown(iri), iri);
        }
    }
}
