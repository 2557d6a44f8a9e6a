//! Decides from a history alone whether the promises were kept.
//!
//! Every reply names a position in the log. Two rules together make the store strictly serializable: positions
//! follow real time, except in replies that are marked stale, and an answer holds exactly the writes up to its position.

mod counters;
mod sets;
#[cfg(test)]
mod tests;

use std::{collections::BTreeMap, fmt::Debug};

use super::history::{Answer, History, Read, Subject, Write};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    LostWrite,
    PartialWrite,
    DoubledWrite,
    /// A reply that is older than one which came before its request, and is not marked so.
    Stale,
    /// An answer that is not the graph at the position which it names.
    WrongPosition,
    ShortAnswer,
    OneEndedEdge,
    /// Data that nobody wrote.
    Phantom,
    /// A sound request was called a bad one.
    Refused,
}

#[derive(Debug)]
pub struct Anomaly {
    pub kind: Kind,
    pub evidence: String,
}

#[derive(Default)]
struct Findings(Vec<Anomaly>);

impl Findings {
    fn add(&mut self, kind: Kind, evidence: impl Debug) {
        self.0.push(Anomaly { kind, evidence: format!("{evidence:?}") });
    }
}

/// All that concerns one subject. The answers are in the order of their positions.
#[derive(Default)]
struct SubjectHistory<'a> {
    writes: Vec<&'a Write>,
    answers: Vec<(&'a Read, &'a Answer)>,
}

pub fn check(history: &History) -> Vec<Anomaly> {
    let mut findings = Findings::default();
    check_refusals(history, &mut findings);
    check_real_time(history, &mut findings);

    let mut subjects = BTreeMap::<Subject, SubjectHistory>::new();
    for write in &history.writes {
        subjects.entry(write.change.subject()).or_default().writes.push(write);
    }
    for (read, answer) in history.answers() {
        subjects.entry(read.subject).or_default().answers.push((read, answer));
    }
    for (subject, mut events) in subjects {
        events.answers.sort_by_key(|(read, answer)| (answer.position, read.span.began));
        match subject {
            Subject::Counter(counter) => counters::check(counter, &events, &history.receipts, &mut findings),
            Subject::Bucket(_) => sets::check_bucket(&events, &mut findings),
            Subject::Graph(_) => sets::check_graph(&events, &mut findings),
        }
    }
    findings.0
}

fn check_refusals(history: &History, findings: &mut Findings) {
    let of_writes = history.writes.iter().filter_map(|write| write.outcome.as_ref().err());
    let of_reads = history.reads.iter().filter_map(|read| read.outcome.as_ref().err());
    for failure in of_writes.chain(of_reads) {
        if failure.status.is_some_and(|status| status < 500 && status != 429) {
            findings.add(Kind::Refused, (failure.status, &failure.message));
        }
    }
}

fn check_real_time(history: &History, findings: &mut Findings) {
    let of_writes = history.writes.iter().filter_map(|write| Some((write.span.ended, write.position()?)));
    let of_reads = history.answers().map(|(read, answer)| (read.span.ended, answer.position));
    let mut known: Vec<_> = of_writes.chain(of_reads).collect();
    known.sort_unstable();
    let mut newest = 0;
    for (_, position) in &mut known {
        newest = newest.max(*position);
        *position = newest;
    }
    let known_before =
        |time| known[..known.partition_point(|(ended, _)| *ended < time)].last().map_or(0, |known| known.1);

    for (read, answer) in history.answers().filter(|(_, answer)| !answer.stale) {
        if answer.position < known_before(read.span.began) {
            findings.add(Kind::Stale, (read, "began after", known_before(read.span.began)));
        }
    }
    for write in history.acknowledged() {
        if write.position() < Some(known_before(write.span.began)) {
            findings.add(Kind::Stale, (write, "began after", known_before(write.span.began)));
        }
    }
}

/// Whether an answer must show a write, or must not. `None` if either is right.
fn is_due(write: &Write, read: &Read, answer: &Answer) -> Option<bool> {
    if write.span.began > read.span.ended {
        return Some(false);
    }
    write.position().map(|position| position <= answer.position)
}
