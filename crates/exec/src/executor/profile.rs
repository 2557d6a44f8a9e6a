//! Records what each operator did, for a query that is being explained.

use shoal_algebra::{Column, Operator, Pattern, PatternTerm, Query};
use shoal_api::explain::{Explanation, Line};
use shoal_model::{hash::HashMap, term::decode_literal};

use crate::{QueryContext, context::Traffic};

#[derive(Default)]
pub struct Profile {
    /// Each line with the indexes of its ancestors and its own, by which the lines sort into a tree.
    lines: Vec<(Vec<usize>, Line)>,
    /// The index of each line, by the address of its operator or pattern and by whether it is a pattern.
    known: HashMap<(usize, bool), usize>,
    /// The lines of the operators that are running, the innermost last.
    open: Vec<usize>,
}

/// The query's totals when an operator began.
pub struct OperatorStart {
    rounds: u32,
    traffic: Traffic,
}

impl Profile {
    pub fn start(context: &QueryContext) -> Self {
        *context.traffic.lock() = Some(Traffic::default());
        Self::default()
    }

    pub fn enter(&mut self, operator: &Operator, query: &Query, context: &QueryContext) -> OperatorStart {
        let index = self.line((std::ptr::from_ref(operator).addr(), false), || label(operator, query));
        self.open.push(index);
        OperatorStart { rounds: context.rounds(), traffic: traffic(context) }
    }

    pub fn leave(&mut self, before: OperatorStart, rows: usize, context: &QueryContext) {
        let Some(index) = self.open.pop() else { return };
        let (line, now) = (&mut self.lines[index].1, traffic(context));
        line.rows = line.rows.saturating_add(rows as u64);
        line.rounds += context.rounds() - before.rounds;
        line.bytes += now.bytes - before.traffic.bytes;
        let asked = now
            .requests
            .iter()
            .filter(|(shard, requests)| before.traffic.requests.get(shard) != Some(requests));
        line.shards.extend(asked.map(|(shard, _)| shard.0));
        line.shards.sort_unstable();
        line.shards.dedup();
    }

    pub fn note_pattern(&mut self, pattern: &Pattern, estimate: f64, rows: u64, query: &Query) {
        let index = self.line((std::ptr::from_ref(pattern).addr(), true), || format_pattern(pattern, query));
        let line = &mut self.lines[index].1;
        *line.estimated_rows.get_or_insert(0.0) += estimate;
        line.rows += rows;
    }

    pub fn note_counters(&mut self, pattern: &Pattern, rows: usize, query: &Query) {
        let label = || format!("Counters of {}", format_pattern(pattern, query));
        let index = self.line((std::ptr::from_ref(pattern).addr(), true), label);
        self.lines[index].1.rows += rows as u64;
    }

    pub fn finish(mut self, rows: usize, context: &QueryContext) -> Explanation {
        let Traffic { bytes, requests } = traffic(context);
        let mut shards: Vec<_> =
            requests.into_keys().chain([context.source.shard()]).map(|shard| shard.0).collect();
        shards.sort_unstable();
        self.lines.sort_by(|a, b| a.0.cmp(&b.0));
        let lines = self.lines.into_iter().map(|(_, line)| line).collect();
        Explanation { rows: rows as u64, rounds: context.rounds(), bytes, shards, lines }
    }

    fn line(&mut self, key: (usize, bool), label: impl FnOnce() -> String) -> usize {
        *self.known.entry(key).or_insert_with(|| {
            let path = [&self.open[..], &[self.lines.len()]].concat();
            self.lines.push((path, Line { depth: self.open.len(), label: label(), ..Line::default() }));
            self.lines.len() - 1
        })
    }
}

fn traffic(context: &QueryContext) -> Traffic {
    context.traffic.lock().clone().unwrap_or_default()
}

fn label(operator: &Operator, query: &Query) -> String {
    let term = |term| format_term(term, query);
    let list = |columns: &[Column]| -> String {
        columns
            .iter()
            .map(|column| format!(" {}", format_term(&PatternTerm::Variable(*column), query)))
            .collect()
    };
    match operator {
        Operator::Match(matching) if matching.conditions.is_empty() => "Match".into(),
        Operator::Match(_) => "Match and filter on the shards".into(),
        Operator::Values { columns, .. } => format!("Values{}", list(columns)),
        Operator::NamedGraphs(name) => format!("Graphs {}", term(name)),
        Operator::OuterRows(_) => "Rows that EXISTS is asked for".into(),
        Operator::Path(path) => format!("Path from {} to {}", term(&path.ends[0]), term(&path.ends[1])),
        Operator::Service(service) => format!("Service {}", term(&service.endpoint)),
        Operator::Join(_) => "Join".into(),
        Operator::Union(_) => "Union".into(),
        Operator::LeftJoin { .. } => "Optional".into(),
        Operator::Minus { .. } => "Minus".into(),
        Operator::Filter { .. } => "Filter".into(),
        Operator::Extend { .. } => "Bind".into(),
        Operator::InGraph { variable, .. } => format!("Graph{}", list(&[*variable])),
        Operator::Group { grouping, .. } => format!("Group{}", list(&grouping.keys)),
        Operator::Order { .. } => "Order".into(),
        Operator::Project { columns, .. } => format!("Project{}", list(columns)),
        Operator::Distinct { .. } => "Distinct".into(),
        Operator::Slice { offset, limit: Some(limit), .. } => format!("Offset {offset}, limit {limit}"),
        Operator::Slice { offset, .. } => format!("Offset {offset}"),
    }
}

fn format_pattern(pattern: &Pattern, query: &Query) -> String {
    pattern.terms().map(|term| format_term(term, query)).collect::<Vec<_>>().join(" ")
}

fn format_term(term: &PatternTerm, query: &Query) -> String {
    let formatted = match term {
        PatternTerm::Variable(column) => query.plan().column_names.get(*column).cloned(),
        PatternTerm::Iri(constant) => query.constants().get(*constant).map(|iri| format!("<{iri}>")),
        PatternTerm::Literal(bytes) => decode_literal(bytes).ok().map(|literal| literal.to_string()),
    };
    formatted.unwrap_or_default()
}
