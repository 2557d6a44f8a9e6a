//! The items of an array, and the JSON literal that keeps their order and repeats.

use oxrdf::{Literal, NamedNodeRef, vocab::xsd};

const RDF_JSON: NamedNodeRef<'_> =
    NamedNodeRef::new_unchecked("http://www.w3.org/1999/02/22-rdf-syntax-ns#JSON");

/// Splits a cell as Neptune does: items are trimmed, and a backslash escapes the delimiter.
pub fn items(cell: &str, delimiter: char) -> impl Iterator<Item = String> {
    let mut escaped = false;
    let splits = move |character| {
        let splits = character == delimiter && !escaped;
        escaped = character == '\\';
        splits
    };
    let (escape, plain) = (format!("\\{delimiter}"), delimiter.to_string());
    cell.split(splits).map(move |item| item.trim().replace(&escape, &plain))
}

pub fn list(items: &[Literal]) -> Literal {
    let items: Vec<_> = items.iter().map(json).collect();
    Literal::new_typed_literal(format!("[{}]", items.join(",")), RDF_JSON)
}

/// JSON has no dates, infinities or NaN, so those are strings.
fn json(item: &Literal) -> String {
    let text = item.value();
    match item.datatype() {
        xsd::BOOLEAN | xsd::INTEGER => text.to_owned(),
        xsd::DOUBLE if !matches!(text, "NaN" | "INF" | "-INF") => text.to_owned(),
        xsd::DECIMAL => {
            let (sign, digits) = text.split_at(usize::from(text.starts_with('-')));
            let digits = digits.trim_start_matches('0');
            let zero = if digits.is_empty() || digits.starts_with('.') { "0" } else { "" };
            format!("{sign}{zero}{digits}")
        }
        _ => serde_json::Value::from(text).to_string(),
    }
}
