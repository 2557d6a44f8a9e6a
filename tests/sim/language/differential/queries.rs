//! Random queries. A pattern starts as a walk through the data, whose terms then become variables.

use std::collections::HashMap;

use rand::prelude::*;

use super::{
    data::{Data, Quad},
    filters::condition,
    operators::{self, Generator},
    oracle::Oracle,
};

/// Stands in `Query::form` for the triple patterns.
const PATTERNS: &str = "%PATTERNS%";
/// The oracle scans the right side of a cross product once for each row on the left.
const MOST_RESCANS: usize = 50;

pub struct Query {
    form: String,
    /// In an order in which no step has too many solutions.
    walk: Vec<Quad>,
    shuffled: Vec<Quad>,
    pub order: Vec<Order>,
    pub offset: usize,
    pub limit: Option<usize>,
}

pub struct Order {
    /// Always one that is projected.
    pub variable: String,
    pub descending: bool,
}

impl Query {
    pub fn unordered(text: &str) -> Self {
        Self {
            form: text.into(),
            walk: Vec::new(),
            shuffled: Vec::new(),
            order: Vec::new(),
            offset: 0,
            limit: None,
        }
    }

    /// Without `ORDER BY`, `OFFSET` and `LIMIT`, which leave a store some choice.
    pub fn for_oracle(&self) -> String {
        self.form.replace(PATTERNS, &in_order(&self.walk))
    }

    pub fn text(&self) -> String {
        let offset = if self.offset > 0 { format!(" OFFSET {}", self.offset) } else { String::new() };
        let limit = self.limit.map(|limit| format!(" LIMIT {limit}")).unwrap_or_default();
        let key = |order: &Order| {
            format!(" {}(?{})", if order.descending { "DESC" } else { "ASC" }, order.variable)
        };
        let keys: String = self.order.iter().map(key).collect();
        format!(
            "{}{}{keys}{offset}{limit}",
            self.form.replace(PATTERNS, &group(&self.shuffled)),
            if keys.is_empty() { "" } else { " ORDER BY" }
        )
    }
}

/// The query's patterns have at most `most_rows` solutions.
pub fn generate(data: &Data, oracle: &Oracle, most_rows: usize, rng: &mut StdRng) -> Query {
    let walk = patterns(data, oracle, most_rows, rng);
    let variables = variables(&walk);
    let mut shuffled = walk.clone();
    shuffled.shuffle(rng);
    let mut body = PATTERNS.to_owned();
    while rng.random_bool(0.3) {
        let filter = format!("FILTER({})", condition(&variables, data, rng));
        body = match rng.random_range(0..5) {
            0 => format!("{filter} {body}"),
            1 => format!("{{ {body} }} {filter}"),
            _ => format!("{body} {filter}"),
        };
    }
    if rng.random_bool(0.08) {
        return Query {
            walk,
            shuffled,
            form: format!("ASK {{ {body} }}"),
            order: Vec::new(),
            offset: 0,
            limit: None,
        };
    }

    let (projection, grouping, columns) = select(&variables, rng);
    let keys = if rng.random_bool(0.35) { some(&columns, 2, rng) } else { Vec::new() };
    let distinct = if rng.random_bool(0.25) { "DISTINCT " } else { "" };
    Query {
        walk,
        shuffled,
        form: format!("SELECT {distinct}{projection} {{ {body} }}{grouping}"),
        order: keys
            .iter()
            .map(|key| Order { variable: key[1..].to_owned(), descending: rng.random() })
            .collect(),
        offset: if rng.random_bool(0.12) { rng.random_range(1..6) } else { 0 },
        limit: rng.random_bool(0.25).then(|| *[0, 1, 2, 5, 20, 1500].choose(rng).unwrap()),
    }
}

/// A query of nested operators.
pub fn generate_nested(data: &Data, oracle: &Oracle, most_rows: usize, rng: &mut StdRng) -> Query {
    let mut generator = Generator { data, oracle, most_rows, rng, made: 0 };
    let body = generator.body();
    let dataset = generator.dataset(&body);
    let (projection, grouping, columns) = select(&operators::variables(), rng);
    let keys = if rng.random_bool(0.25) { some(&columns, 2, rng) } else { Vec::new() };
    let distinct = if rng.random_bool(0.25) { "DISTINCT " } else { "" };
    Query {
        walk: Vec::new(),
        shuffled: Vec::new(),
        form: format!("SELECT {distinct}{projection} {dataset} {{ {body} }}{grouping}"),
        order: keys
            .iter()
            .map(|key| Order { variable: key[1..].to_owned(), descending: rng.random() })
            .collect(),
        offset: 0,
        limit: rng.random_bool(0.25).then(|| *[1, 5, 100].choose(rng).unwrap()),
    }
}

/// The projection, its `GROUP BY` clause, and the columns of the result.
fn select(variables: &[String], rng: &mut StdRng) -> (String, String, Vec<String>) {
    if rng.random_bool(0.25) {
        let keys = if rng.random() { some(variables, 2, rng) } else { Vec::new() };
        let (mut projection, mut columns) = (keys.join(" "), keys.clone());
        for count in 0..rng.random_range(1..=2) {
            let counted = variables.choose(rng).filter(|_| rng.random()).map_or("*", String::as_str);
            let distinct = if counted != "*" && rng.random() { "DISTINCT " } else { "" };
            projection += &format!(" (COUNT({distinct}{counted}) AS ?n{count})");
            columns.push(format!("?n{count}"));
        }
        let grouping = if keys.is_empty() { String::new() } else { format!(" GROUP BY {}", keys.join(" ")) };
        return (projection, grouping, columns);
    }
    if variables.is_empty() || rng.random_bool(0.4) {
        return ("*".into(), String::new(), variables.to_vec());
    }
    let mut columns = some(variables, 3, rng);
    columns.extend(rng.random_bool(0.05).then(|| "?unbound".to_owned()));
    (columns.join(" "), String::new(), columns)
}

fn patterns(data: &Data, oracle: &Oracle, most_rows: usize, rng: &mut StdRng) -> Vec<Quad> {
    let wanted = *[1, 1, 2, 2, 2, 3, 3, 4, 5, 6].choose(rng).unwrap();
    let (mut walk, mut patterns) = (Vec::<&Quad>::new(), Vec::new());
    let mut names = HashMap::new();
    for _ in 0..wanted * 2 {
        // A step that does not continue the walk makes a cross product.
        let from = walk.choose(rng).filter(|_| rng.random_bool(0.92));
        let next = from.and_then(|quad| data.quad_at(&quad.triple[*[0, 2].choose(rng).unwrap()], rng));
        let quad = next.unwrap_or_else(|| data.any_quad(rng));
        let pattern = generalise(quad, &mut names, data, rng);
        let known = variables(&patterns);
        let joins = known.contains(&pattern.triple[0]) || known.contains(&pattern.triple[2]);
        if !joins && !oracle.has_at_most(MOST_RESCANS, &in_order(&patterns)) {
            continue;
        }
        // A pattern that binds nothing new cannot add solutions.
        let only_filters = pattern
            .triple
            .iter()
            .chain(&pattern.graph)
            .all(|term| known.contains(term) || !(term.starts_with('?') || term == "[]"));
        patterns.push(pattern);
        if only_filters || oracle.has_at_most(most_rows, &in_order(&patterns)) {
            walk.push(quad);
        } else {
            patterns.pop();
        }
        if patterns.len() == wanted {
            break;
        }
    }
    patterns
}

/// A term mostly keeps the variable it was given, so a walk that returns makes a cycle.
fn generalise(quad: &Quad, names: &mut HashMap<String, String>, data: &Data, rng: &mut StdRng) -> Quad {
    let mut name = |term: &String, chance_of_variable: f64, rng: &mut StdRng| {
        if rng.random_bool(0.04) {
            return format!("?x{}", rng.random_range(0..=names.len()));
        }
        let variable = format!("?x{}", names.len());
        let is_variable = term.starts_with("_:") || rng.random_bool(chance_of_variable);
        names.entry(term.clone()).or_insert(if is_variable { variable } else { term.clone() }).clone()
    };
    let [subject, predicate, object] = &quad.triple;
    let mut triple = [name(subject, 0.75, rng), name(predicate, 0.2, rng), name(object, 0.7, rng)];
    match rng.random_range(0..40) {
        0 => triple[2] = data.constant(rng),
        1 => triple[0] = data.constant(rng),
        2 => triple[2] = triple[0].clone(),
        3 | 4 => triple[*[0, 2].choose(rng).unwrap()] = "[]".into(),
        _ => {}
    }
    Quad { triple, graph: quad.graph.as_ref().map(|graph| name(graph, 0.5, rng)) }
}

fn group(patterns: &[Quad]) -> String {
    let blocks = patterns.chunk_by(|a, b| a.graph == b.graph).map(|block| {
        let triples: String =
            block.iter().map(|pattern| format!("{} . ", pattern.triple.join(" "))).collect();
        match &block[0].graph {
            Some(graph) => format!("GRAPH {graph} {{ {triples}}} "),
            None => triples,
        }
    });
    blocks.collect()
}

/// Fixes the oracle's join order, since its own choice can take all of the machine's memory.
fn in_order(patterns: &[Quad]) -> String {
    patterns.chunks(1).map(|pattern| format!("LATERAL {{ {} }} ", group(pattern))).collect()
}

fn variables(patterns: &[Quad]) -> Vec<String> {
    let terms = patterns.iter().flat_map(|pattern| pattern.triple.iter().chain(&pattern.graph));
    let mut variables: Vec<_> = terms.filter(|term| term.starts_with('?')).cloned().collect();
    variables.sort();
    variables.dedup();
    variables
}

fn some(variables: &[String], most: usize, rng: &mut StdRng) -> Vec<String> {
    let mut chosen = variables.to_vec();
    chosen.shuffle(rng);
    chosen.truncate(rng.random_range(1..=most));
    chosen
}
