//! Whole files through the whole library.

mod containers;
mod documents;
#[path = "../../../commands/src/load/flags.rs"]
mod flags;
mod folders;
mod rules;
mod streams;
mod text;

use std::fs;

use clap::Parser;
use oxrdf::{Dataset, dataset::CanonicalizationAlgorithm};
use proptest::test_runner::{Config, RngSeed};

use crate::{Batch, Error, Event, Options, Reject, list};

const RDF: &str = "http://www.w3.org/1999/02/22-rdf-syntax-ns#";

#[derive(Parser)]
struct Command {
    #[command(flatten)]
    flags: flags::ReadFlags,
}

/// The options that these flags of `shoal load` give.
pub(crate) fn options(flags: &str) -> Options {
    Command::parse_from(format!("load {flags}").split_whitespace()).flags.into()
}

fn seeded() -> Config {
    Config { cases: 64, rng_seed: RngSeed::Fixed(3), failure_persistence: None, ..Config::default() }
}

#[derive(Debug, Default)]
struct Outcome {
    batches: Vec<Batch>,
    rejects: Vec<Reject>,
    scope: Option<String>,
    dropped: String,
    error: Option<Error>,
}

fn read(name: &str, content: impl AsRef<[u8]>, flags: &str) -> Outcome {
    let (folder, options, mut outcome) = (tempfile::tempdir().unwrap(), options(flags), Outcome::default());
    let path = folder.path().join(name);
    fs::write(&path, content).unwrap();
    let end = list(&[path], &options).unwrap().inputs[0].read(&options, |event| {
        match event {
            Event::Guessed(_) => {}
            Event::Scope(blanks) => outcome.scope = Some(blanks.scope),
            Event::Batch(batch) => outcome.batches.push(batch),
            Event::Dropped(dropped) => outcome.dropped = dropped.to_string(),
            Event::Reject(reject) => outcome.rejects.push(reject),
        }
        Ok(())
    });
    Outcome { error: end.err(), ..outcome }
}

impl Outcome {
    /// The bodies of all batches, joined. It panics if a server would refuse one.
    #[track_caller]
    fn text(&self) -> String {
        assert_eq!(self.failure(), None);
        self.batches.iter().map(|batch| str::from_utf8(&batch.body).unwrap()).collect()
    }

    #[track_caller]
    fn dataset(&self) -> Dataset {
        dataset(&self.text())
    }

    fn failure(&self) -> Option<String> {
        let bad_line = |batch: &Batch| batch.format.find_bad_line(&batch.body, batch.verbatim_after?);
        self.batches.iter().find_map(bad_line).as_ref().or(self.error.as_ref()).map(Error::to_string)
    }

    #[track_caller]
    fn assert_fails(&self, phrase: &str) {
        let failure = self.failure().unwrap_or_default();
        assert!(failure.contains(phrase), "expected {phrase:?} in {failure:?}");
    }
}

fn dataset(quads: &str) -> Dataset {
    let mut dataset: Dataset = oxttl::NQuadsParser::new().for_slice(quads).map(Result::unwrap).collect();
    dataset.canonicalize(CanonicalizationAlgorithm::Unstable);
    dataset
}

fn fixture(name: &str) -> String {
    fs::read_to_string(format!("{}/../../tests/fixtures/loading/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

fn triples(count: usize) -> Vec<String> {
    (1..=count).map(|line| format!("<a:s{line}> <a:p> \"{}\" .", "é".repeat(line % 7 * 5))).collect()
}

fn xml(body: &str) -> String {
    format!("<r:RDF xmlns:r='{RDF}' xmlns='a:'>\n{body}\n</r:RDF>\n")
}

/// The triple `<a:s> <a:p> "value"` in each RDF format, with that format's extension.
fn one_triple(value: &str) -> [(&'static str, String); 6] {
    [
        ("nt", format!("<a:s> <a:p> \"{value}\" .\n")),
        ("nq", format!("# a dump\n<a:s> <a:p> \"{value}\" .\n")),
        ("ttl", format!("@prefix : <a:> .\n:s :p '''{value}''' .\n")),
        ("trig", format!("PREFIX : <a:>\n{{ :s :p '{value}' }}\n")),
        ("rdf", xml(&format!("<r:Description r:about='a:s'><p>{value}</p></r:Description>"))),
        ("jsonld", format!("{{\n\"@id\": \"a:s\", \"a:p\": \"{value}\"}}\n")),
    ]
}
