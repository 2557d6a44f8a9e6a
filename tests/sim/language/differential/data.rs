//! Random quads, and random updates to them.

use std::collections::HashMap;

use rand::prelude::*;

const TYPE: &str = "<http://www.w3.org/1999/02/22-rdf-syntax-ns#type>";
const XSD: &str = "http://www.w3.org/2001/XMLSchema#";
const WORDS: [&str; 8] = ["", "a", "ab", "b", "Zoë", "1", "two words", "say \\\"hi\\\"\\n"];

/// Terms as N-Quads writes them.
#[derive(Clone)]
pub struct Quad {
    pub triple: [String; 3],
    pub graph: Option<String>,
}

/// Every quad that was ever written. Queries are modelled on them, so that most have answers.
pub struct Data {
    vertices: usize,
    quads: Vec<Quad>,
    by_end: HashMap<String, Vec<usize>>,
}

impl Data {
    pub fn generate(vertices: usize, quads: usize, long_lists: usize, rng: &mut StdRng) -> Self {
        let mut data = Self { vertices, quads: Vec::new(), by_end: HashMap::new() };
        for i in 0..long_lists {
            let [hub, other] = [iri("v", 0), iri("v", i)];
            data.add(Quad { triple: [other.clone(), iri("p", 0), hub], graph: None });
            data.add(Quad { triple: [iri("v", 1), iri("p", 1), other], graph: None });
            data.add(Quad {
                triple: [iri("v", 2), iri("p", 4), integer(i as i64)],
                graph: Some(iri("g", 0)),
            });
        }
        for _ in 0..quads {
            data.add(data.new_quad(rng));
        }
        data
    }

    pub fn to_nquads(&self) -> String {
        let line =
            |quad: &Quad| format!("{} {} .\n", quad.triple.join(" "), quad.graph.as_deref().unwrap_or(""));
        self.quads.iter().map(line).collect()
    }

    pub fn any_quad(&self, rng: &mut StdRng) -> &Quad {
        self.quads.choose(rng).unwrap()
    }

    /// A quad that has the term as its subject or object.
    pub fn quad_at(&self, term: &str, rng: &mut StdRng) -> Option<&Quad> {
        Some(&self.quads[*self.by_end.get(term)?.choose(rng)?])
    }

    /// One to three operations, of which the later ones often touch the quads of the earlier ones.
    pub fn update(&mut self, rng: &mut StdRng) -> String {
        let operations = (0..rng.random_range(1..=3)).map(|operation| {
            let inserts = rng.random_bool(0.55);
            let mut block = String::new();
            for _ in 0..rng.random_range(0..8) {
                let quad = match rng.random_range(0..4) {
                    0 => self.quads[self.quads.len() - rng.random_range(1..8)].clone(),
                    1 => self.any_quad(rng).clone(),
                    2 if !inserts => self.any_quad(rng).clone(),
                    _ => self.new_quad(rng),
                };
                // No blank node may be deleted by name, nor its label used in two operations.
                let triple = quad.triple.join(" ").replace("_:", &format!("_:o{operation}"));
                if inserts || !triple.contains("_:") {
                    block += &match &quad.graph {
                        Some(graph) => format!("GRAPH {graph} {{ {triple} }} "),
                        None => format!("{triple} . "),
                    };
                    self.add(quad);
                }
            }
            format!("{} DATA {{ {block}}}", if inserts { "INSERT" } else { "DELETE" })
        });
        operations.collect::<Vec<_>>().join(" ; ")
    }

    pub fn constant(&self, rng: &mut StdRng) -> String {
        match rng.random_range(0..10) {
            0 => "<urn:unknown>".into(),
            1..5 => self.named(rng),
            _ => literal(rng),
        }
    }

    fn add(&mut self, quad: Quad) {
        for end in [&quad.triple[0], &quad.triple[2]] {
            self.by_end.entry(end.clone()).or_default().push(self.quads.len());
        }
        self.quads.push(quad);
    }

    fn new_quad(&self, rng: &mut StdRng) -> Quad {
        let graph = rng.random_bool(0.3).then(|| iri("g", rng.random_range(0..3)));
        // The same triple in another graph.
        if let Some(known) = self.quads.choose(rng).filter(|_| rng.random_bool(0.05)) {
            return Quad { graph, ..known.clone() };
        }
        let subject = self.vertex(rng);
        let (predicate, object) = match rng.random_range(0..40) {
            0 => (iri("p", rng.random_range(0..2)), subject.clone()),
            1 => (TYPE.into(), self.constant(rng).replace("unknown", "odd")),
            2..7 => (TYPE.into(), iri("c", rng.random_range(0..4))),
            7..11 => (iri("p", 4), integer(rng.random_range(-3..12))),
            11..14 => (iri("p", 5), format!("\"{}\"", WORDS.choose(rng).unwrap())),
            14..19 => (iri("p", rng.random_range(3..7)), literal(rng)),
            _ => (iri("p", rng.random_range(0..4)), self.vertex(rng)),
        };
        Quad { triple: [subject, predicate, object], graph }
    }

    fn vertex(&self, rng: &mut StdRng) -> String {
        if rng.random_bool(0.08) {
            format!("_:b{}", rng.random_range(0..self.vertices / 8))
        } else {
            self.named(rng)
        }
    }

    /// Low numbers are common, so degrees vary. Predicates, classes and graphs are vertices too.
    fn named(&self, rng: &mut StdRng) -> String {
        if rng.random_bool(0.04) {
            return iri(["p", "c", "g"].choose(rng).unwrap(), rng.random_range(0..3));
        }
        iri("v", (rng.random::<f64>().powi(2) * self.vertices as f64) as usize)
    }
}

/// In canonical form only, because Oxigraph stores no other.
fn literal(rng: &mut StdRng) -> String {
    let word = WORDS.choose(rng).unwrap();
    match rng.random_range(0..12) {
        0..3 => integer(rng.random_range(-3..12)),
        3 => format!("\"{}.5\"^^<{XSD}decimal>", rng.random_range(0..6)),
        4 => format!("\"{}\"^^<{XSD}boolean>", rng.random::<bool>()),
        5 => format!("\"202{}-01-01T00:00:00Z\"^^<{XSD}dateTime>", rng.random_range(0..3)),
        6 => format!("\"{word}\"^^<urn:datatype>"),
        7 | 8 => format!("\"{word}\"@{}", ["en", "de-ch"].choose(rng).unwrap()),
        9 if rng.random_bool(0.2) => format!("\"{}\"", word.repeat(3000)),
        _ => format!("\"{word}\""),
    }
}

fn integer(value: i64) -> String {
    format!("\"{value}\"^^<{XSD}integer>")
}

fn iri(kind: &str, number: usize) -> String {
    format!("<urn:{kind}{number}>")
}
