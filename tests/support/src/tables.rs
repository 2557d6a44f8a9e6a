//! Answers as short text, and a small graph to ask about.

use crate::Pod;

pub const INTEGER: &str = "http://www.w3.org/2001/XMLSchema#integer";
pub const PREFIXES: &str = "PREFIX : <http://e/> PREFIX xsd: <http://www.w3.org/2001/XMLSchema#>";

/// A root with so many children, of which every other one has a child.
pub fn tree(root: &str, children: usize) -> String {
    let child = |n: usize| {
        let below = format!("<urn:{root}/{n}> <urn:has> <urn:{root}/{n}/0> .\n");
        let below = if n.is_multiple_of(2) { &below } else { "" };
        format!(
            "<urn:{root}> <urn:has> <urn:{root}/{n}> .\n<urn:{root}/{n}> <urn:size> \"{n}\"^^<{INTEGER}> .\n{below}"
        )
    };
    (0..children).map(child).collect()
}

/// The rows, with their values in the order of the variables' names.
pub async fn table(pod: &Pod, query: &str) -> Vec<String> {
    let text = |term: &oxrdf::Term| match term {
        oxrdf::Term::Literal(literal) => literal.value().to_owned(),
        other => other.to_string(),
    };
    pod.rows(query).await.iter().map(|row| row.values().map(text).collect::<Vec<_>>().join(" ")).collect()
}

/// The rows in ascending order, with commas between them and IRIs without their prefix.
pub async fn sorted(pod: &Pod, query: &str) -> String {
    let mut rows = table(pod, &format!("{PREFIXES} {query}")).await;
    rows.sort();
    rows.join(", ").replace("<http://e/", "").replace('>', "")
}
