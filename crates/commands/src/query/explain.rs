//! `--explain`: the plan that a query ran, with what each part cost.

use indicatif::HumanBytes;
use shoal_api::explain::{Explanation, Line};
use shoal_client::{
    output::{count, counted},
    table,
};

pub fn render(explanation: &Explanation) -> String {
    let header = ["step", "estimated rows", "rows", "rounds", "bytes", "shards asked"];
    let Explanation { rows, rounds, bytes, shards, lines } = explanation;
    format!(
        "{}\n\n{} in {}, with {} between shards. Shards touched: {}.",
        table::numeric(header, lines.iter().map(row)),
        counted(*rows, "row"),
        counted((*rounds).into(), "round"),
        HumanBytes(*bytes),
        list(shards),
    )
}

fn row(line: &Line) -> [String; 6] {
    // Only patterns have estimates. They share their requests, so their traffic is shown on the step above them.
    let traffic = |figure: String| if line.estimated_rows.is_some() { "-".to_owned() } else { figure };
    [
        "  ".repeat(line.depth) + &line.label,
        line.estimated_rows.map_or_else(|| "-".to_owned(), |rows| count(rows.round() as u64)),
        count(line.rows),
        traffic(count(line.rounds.into())),
        traffic(HumanBytes(line.bytes).to_string()),
        list(&line.shards),
    ]
}

fn list(shards: &[u16]) -> String {
    if shards.is_empty() {
        "-".to_owned()
    } else {
        shards.iter().map(u16::to_string).collect::<Vec<_>>().join(",")
    }
}
