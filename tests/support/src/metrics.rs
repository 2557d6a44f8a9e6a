//! The table of metrics that the reference pages show.

use std::collections::BTreeMap;

/// A row of Markdown for each metric in the text of `/metrics`, by name.
pub fn metrics_table(exposition: &str) -> String {
    let row = |family: &str| {
        let mut lines = family.lines();
        let (name, help) = lines.next()?.split_once(' ')?;
        let kind = lines.next()?.rsplit(' ').next()?;
        let labels = lines.next()?.split(['{', ',']).filter_map(|pair| Some(pair.split_once('=')?.0));
        let labels: Vec<_> =
            labels.filter(|label| *label != "le").map(|label| format!("`{label}`")).collect();
        Some((name.to_owned(), format!("| `{name}` | {kind} | {} | {help} |\n", labels.join(", "))))
    };
    let rows: BTreeMap<_, _> =
        exposition.split("# HELP ").skip(1).map(|family| row(family).unwrap()).collect();
    "| Metric | Type | Labels | Meaning |\n|---|---|---|---|\n".to_owned()
        + &String::from_iter(rows.into_values())
}
