//! Random nestings of every operator, over a few shared variables. They suit a small, dense graph.
//!
//! They leave out what Oxigraph is known to get wrong, which the W3C suite and `language.rs` cover: a graph
//! variable that is used inside its own `GRAPH`, subqueries and `MINUS` under one, a `MINUS` in `EXISTS` whose
//! sides share no variable, and empty paths from a constant or an outer row's term that the graph lacks.

use rand::prelude::*;

use super::{data::Data, filters::condition, oracle::Oracle};

const VARIABLES: [&str; 5] = ["?x0", "?x1", "?x2", "?x3", "?x4"];
/// So that the graph keeps its shape.
const MOST_CHANGED: usize = 15;
const FEW_ROWS: usize = 30;
const TYPE: &str = "<http://www.w3.org/1999/02/22-rdf-syntax-ns#type>";

/// What a trial has to have met, as the text shows it.
pub const FEATURES: [&str; 22] = [
    "OPTIONAL",
    "UNION",
    "MINUS",
    "NOT EXISTS",
    "BIND",
    "VALUES",
    "{ SELECT",
    "GRAPH ?g",
    "GRAPH <",
    "FROM <",
    "FROM NAMED",
    "SUM(",
    "AVG(",
    "MIN(",
    "GROUP_CONCAT(",
    "HAVING",
    ")*",
    ")+",
    ")?",
    "!(<",
    ">*)",
    "EXISTS { SELECT",
];

pub struct Generator<'a> {
    pub data: &'a Data,
    pub oracle: &'a Oracle,
    pub most_rows: usize,
    pub rng: &'a mut StdRng,
    /// Numbers the variables that `BIND` and aggregates make.
    pub made: usize,
}

#[derive(Clone, Copy, Default)]
struct Within {
    graph: bool,
    exists: bool,
    /// The pattern is evaluated for so many outer rows that Oxigraph would take minutes over its paths.
    often: bool,
}

pub fn variables() -> Vec<String> {
    VARIABLES.map(str::to_owned).into()
}

impl Generator<'_> {
    /// The inside of a group. It has at most `most_rows` solutions.
    pub fn body(&mut self) -> String {
        let depth = self.rng.random_range(1..=3);
        self.pattern(depth, Within::default())
    }

    /// An update whose `WHERE` has few solutions, or one on whole graphs.
    pub fn update(&mut self) -> String {
        if self.rng.random_bool(0.05) {
            let graphs: Vec<_> = ["<urn:g0>", "<urn:g1>", "<urn:g2>"].sample(self.rng, 2).collect();
            return format!("{} SILENT {} TO {}", self.pick(&["ADD", "COPY"]), graphs[0], graphs[1]);
        }
        let body = loop {
            let body = self.body();
            if self.oracle.has_at_most(MOST_CHANGED, &body) {
                break body;
            }
        };
        let [deleted, inserted] = [(); 2].map(|()| {
            let (graph, triple) = (self.pick(&["", "", "GRAPH <urn:g0>", "GRAPH ?g"]), self.triple());
            if graph.is_empty() { triple } else { format!("{graph} {{ {triple} }}") }
        });
        format!("DELETE {{ {deleted} }} INSERT {{ {inserted} }} WHERE {{ {body} }}")
    }

    pub fn construct(&mut self) -> String {
        format!(
            "CONSTRUCT {{ {} {} ?x1 ?x0 ?x2 . [] <urn:new> ?x1 }} WHERE {{ {} }}",
            self.triple(),
            self.triple(),
            self.body()
        )
    }

    pub fn dataset(&mut self, body: &str) -> String {
        let ends_at_constant = ["<urn:v0> (", "<urn:v1> (", ")* <urn:v", ")? <urn:v", ")+ <urn:v"];
        match self.rng.random_range(0..10) {
            _ if ends_at_constant.iter().any(|end| body.contains(end)) => "",
            0 => "FROM <urn:g0> FROM NAMED <urn:g1> FROM NAMED <urn:g2>",
            1 => "FROM <urn:g1>",
            _ => "",
        }
        .into()
    }

    fn pattern(&mut self, depth: usize, within: Within) -> String {
        if depth == 0 {
            return self.leaf(within);
        }
        let left = self.pattern(depth - 1, within);
        let deeper = self.rng.random_range(0..depth);
        let whole = match self.rng.random_range(0..14) {
            0 | 1 => format!("{left} OPTIONAL {{ {} }}", self.pattern(deeper, within)),
            2 => format!("{left} OPTIONAL {{ {} FILTER({}) }}", self.leaf(within), self.condition()),
            3 => format!("{{ {left} }} UNION {{ {} }}", self.pattern(deeper, within)),
            4 => format!("{left} {{ {} }}", self.pattern(deeper, within)),
            5 => format!("{{ {left} FILTER({}) }}", self.condition()),
            6 | 7 if !within.graph && self.rng.random_bool(0.3) => {
                let (not, inner) = (self.pick(&["", "NOT"]), self.tested_on(&left, deeper, within));
                format!("{{ {left} FILTER {not} EXISTS {{ {} }} }}", self.subquery(&inner))
            }
            6 | 7 if !within.graph => {
                let (not, inner) = (self.pick(&["", "NOT"]), self.tested_on(&left, deeper, within));
                let filter =
                    if self.rng.random() { format!("FILTER({})", self.condition()) } else { String::new() };
                format!("{{ {left} FILTER {not} EXISTS {{ {inner} {filter} }} }}")
            }
            8 => format!("{left} BIND({} AS {})", self.value(), self.new_variable()),
            9 | 10 if !within.graph && within.exists => {
                let [shared, _] = self.two_variables();
                let [kept, removed] = [(); 2].map(|()| self.triple_from(shared));
                format!("{left} {kept} MINUS {{ {removed} {} }}", self.pattern(deeper, within))
            }
            9 | 10 if !within.graph => {
                format!("{left} MINUS {{ {} }}", self.pattern(deeper, within))
            }
            11 | 12 if !within.graph => {
                format!("{} {{ {} }}", self.leaf(within), self.subquery(&left))
            }
            13 if !within.graph => {
                let graph = self.pick(&["?g", "?g", "<urn:g0>", "<urn:g1>"]);
                format!(
                    "{left} GRAPH {graph} {{ {} {} }}",
                    self.triple(),
                    self.pattern(deeper, Within { graph: true, ..within })
                )
            }
            _ => format!("{left} {}", self.leaf(within)),
        };
        if self.oracle.has_at_most(self.most_rows, &whole) { whole } else { left }
    }

    /// The inside of an `EXISTS` on the rows of `outer`.
    fn tested_on(&mut self, outer: &str, depth: usize, within: Within) -> String {
        let often = within.exists || !self.oracle.has_at_most(FEW_ROWS, outer);
        self.pattern(depth, Within { exists: true, often, ..within })
    }

    fn leaf(&mut self, within: Within) -> String {
        loop {
            let leaf = match self.rng.random_range(0..10) {
                0 if !within.graph => {
                    let [a, b] = self.different_variables();
                    let mut cell = || {
                        if self.rng.random_bool(0.2) { "UNDEF".into() } else { self.data.constant(self.rng) }
                    };
                    let rows: String = (0..4).map(|_| format!("({} {})", cell(), cell())).collect();
                    format!("VALUES ({a} {b}) {{ {rows} }}")
                }
                1..=3 if within.often => self.triple(),
                1..=3 if within.exists => {
                    let [from, to] = self.two_variables();
                    format!("{} {from} {} {to} .", self.triple_from(from), self.path())
                }
                1..=3 if within.graph => {
                    let [from, to] = self.two_variables();
                    format!("{from} {} {to} .", self.path())
                }
                1..=3 => {
                    let [a, b] = self.two_variables();
                    let [from, to] = match self.rng.random_range(0..5) {
                        0 | 1 => [self.pick(&["<urn:v0>", "<urn:v1>"]), b],
                        2 => [a, self.pick(&["<urn:v0>", "<urn:v1>"])],
                        _ => [a, b],
                    };
                    format!("{from} {} {to} .", self.path())
                }
                4 => format!("{} {}", self.triple(), self.triple()),
                _ => self.triple(),
            };
            if self.oracle.has_at_most(self.most_rows, &leaf) {
                return leaf;
            }
        }
    }

    fn triple(&mut self) -> String {
        let [subject, object] = self.two_variables();
        let [of_quad, predicate, to_quad] = &self.data.any_quad(self.rng).triple;
        let mut end = |variable: &str, term: &str| {
            if self.rng.random_bool(0.85) || term.starts_with("_:") { variable } else { term }.to_owned()
        };
        format!("{} {predicate} {} .", end(subject, of_quad), end(object, to_quad))
    }

    /// It binds the variable to a term of the active graph.
    fn triple_from(&mut self, subject: &str) -> String {
        let [_, object] = self.two_variables();
        format!("{subject} {} {object} .", self.data.any_quad(self.rng).triple[1])
    }

    fn path(&mut self) -> String {
        let [a, b] =
            [(); 2].map(|()| self.pick(&["<urn:p0>", "<urn:p1>", "<urn:p2>", "<urn:p3>", "<urn:p4>", TYPE]));
        let steps = [
            a.into(),
            format!("^{a}"),
            format!("{a}/{b}"),
            format!("{a}|^{b}"),
            format!("{a}/{b}+"),
            format!("{a}*"),
            format!("{a}?/{b}*"),
            format!("{a}|^{b}?"),
            format!("!({a}|<urn:p1>|<urn:p2>|<urn:p0>)"),
        ];
        // Oxigraph drops the repeated rows of an alternative, so the longer steps stay inside a closure.
        let (step, modifier) = (self.rng.random_range(0..steps.len()), self.pick(&["*", "+", "?"]));
        if step < 3 && self.rng.random_bool(0.3) {
            steps[step].clone()
        } else {
            format!("({}){modifier}", steps[step])
        }
    }

    fn subquery(&mut self, body: &str) -> String {
        let [key, other] = self.different_variables();
        match self.rng.random_range(0..5) {
            0 => format!("SELECT DISTINCT {key} {other} {{ {body} }}"),
            1 => format!("SELECT {key} {{ {body} }}"),
            2 => {
                let (limit, offset) = (self.rng.random_range(1..6), self.pick(&["", "", "OFFSET 1"]));
                format!(
                    "SELECT {key} {{ {body} FILTER(isIRI({key})) }} ORDER BY DESC({key}) LIMIT {limit} {offset}"
                )
            }
            _ => {
                let number = format!("IF(isNumeric({other}), {other}, 2)");
                let aggregates = [
                    "COUNT(*)".into(),
                    format!("COUNT(DISTINCT {other})"),
                    format!("SUM({other})"),
                    format!("SUM(DISTINCT {number})"),
                    format!("ROUND(AVG({number}) * 100)"),
                    format!("MIN({number})"),
                    format!("MAX(STRLEN(STR({other})))"),
                    format!("BOUND(?none) || isIRI(SAMPLE({key}))"),
                    format!("STRLEN(GROUP_CONCAT(STR({other}); SEPARATOR='--'))"),
                ];
                let aggregate = aggregates.choose(self.rng).unwrap();
                let having = self.pick(&["", "", "HAVING(COUNT(*) > 1)"]);
                let (key, grouping) = if self.rng.random_bool(0.7) {
                    (key, format!("GROUP BY {key}"))
                } else {
                    ("", String::new())
                };
                let aggregate =
                    if key.is_empty() && aggregate.contains("SAMPLE") { "COUNT(*)" } else { aggregate };
                format!(
                    "SELECT {key} ({aggregate} AS {}) {{ {body} }} {grouping} {having}",
                    self.new_variable()
                )
            }
        }
    }

    fn value(&mut self) -> String {
        let [a, b] = self.two_variables();
        let values = [
            format!("{a} + 1"),
            format!("COALESCE({a}, {b})"),
            format!("IRI(STR({a}))"),
            format!("DATATYPE({a})"),
            format!("IRI(CONCAT('urn:v', STR({a})))"),
        ];
        values.choose(self.rng).unwrap().clone()
    }

    fn condition(&mut self) -> String {
        condition(&variables(), self.data, self.rng)
    }

    fn new_variable(&mut self) -> String {
        self.made += 1;
        format!("?made{}", self.made)
    }

    fn different_variables(&mut self) -> [&'static str; 2] {
        std::iter::repeat_with(|| self.two_variables()).find(|[a, b]| a != b).unwrap()
    }

    /// Mostly the first few, so that patterns join.
    fn two_variables(&mut self) -> [&'static str; 2] {
        let first = *[0, 0, 0, 1, 1, 2].choose(self.rng).unwrap();
        let distance = *[0, 1, 1, 1, 1, 1, 1, 2, 2, 2, 3, 4].choose(self.rng).unwrap();
        [VARIABLES[first], VARIABLES[(first + distance) % VARIABLES.len()]]
    }

    fn pick(&mut self, choices: &[&'static str]) -> &'static str {
        choices.choose(self.rng).unwrap()
    }
}
