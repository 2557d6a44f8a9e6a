//! The attributes that NetworkX writes after an edge: `{'weight': 4, 'colour': 'red'}`.

use crate::tables::values::Datatype;

/// Whether the rest of a row is attributes, which are one cell whatever delimiters they hold.
pub fn is_dictionary(rest: &str) -> bool {
    rest.starts_with("{'") && rest.trim_end().ends_with('}')
}

/// Returns each name with its value and type, or `None` unless all are plain strings, numbers or booleans.
pub fn parse(text: &str) -> Option<Vec<(&str, &str, Datatype)>> {
    let mut rest = text.strip_prefix('{')?.strip_suffix('}')?.trim();
    let mut attributes = Vec::new();
    while !rest.is_empty() {
        let (name, after) = quoted(rest)?;
        rest = after.trim_start().strip_prefix(':')?.trim_start();
        let (value, datatype, after) = match quoted(rest) {
            Some((value, after)) => (value, Datatype::Text, after),
            None => {
                let (value, after) = rest.split_at(rest.find(',').unwrap_or(rest.len()));
                (value.trim(), bare_type(name, value.trim())?, after)
            }
        };
        attributes.push((name, value, datatype));
        rest = if after.trim().is_empty() { "" } else { after.trim_start().strip_prefix(',')?.trim_start() };
    }
    Some(attributes)
}

/// Splits off a quoted string that has no escapes, and returns it and the text after it.
fn quoted(text: &str) -> Option<(&str, &str)> {
    let quote = text.chars().next().filter(|first| matches!(first, '\'' | '"'))?;
    text[1..].split_once(quote).filter(|(inside, _)| !inside.contains('\\'))
}

fn bare_type(name: &str, value: &str) -> Option<Datatype> {
    match value {
        "True" | "False" => Some(Datatype::Boolean),
        _ if name != "weight" && value.parse::<i64>().is_ok() => Some(Datatype::Integer),
        _ => value.parse::<f64>().ok().map(|_| Datatype::Double),
    }
}
