//! Unique inserts, and graphs that are loaded and dropped.

use super::{Findings, Kind, SubjectHistory, is_due};
use crate::faults::history::{Answer, Change, GRAPH_EDGES, Read, Write};

pub fn check_bucket(events: &SubjectHistory, findings: &mut Findings) {
    let item = |write: &Write| match write.change {
        Change::Insert { item, .. } => Some(item),
        _ => None,
    };
    let written: Vec<_> = events.writes.iter().filter_map(|write| item(write)).collect();
    for (read, Answer { seen, .. }) in &events.answers {
        if [&seen.members, &seen.outgoing, &seen.incoming].into_iter().any(|items| has_repeats(items)) {
            findings.add(Kind::DoubledWrite, read);
        } else if seen.outgoing != seen.incoming {
            findings.add(Kind::OneEndedEdge, read);
        } else if seen.members != seen.outgoing {
            findings.add(Kind::PartialWrite, read);
        } else if seen.members.iter().any(|item| !written.contains(item)) {
            findings.add(Kind::Phantom, read);
        }
    }
    for (write, item) in events.writes.iter().zip(written) {
        check_visibility(write, &events.answers, |answer| answer.seen.members.contains(&item), findings);
    }
}

pub fn check_graph(events: &SubjectHistory, findings: &mut Findings) {
    for (read, Answer { seen, .. }) in &events.answers {
        if has_repeats(&seen.members) {
            findings.add(Kind::DoubledWrite, read);
        } else if !seen.members.is_empty() && seen.members.len() != GRAPH_EDGES {
            findings.add(Kind::ShortAnswer, read);
        }
    }
    let load = events.writes.iter().find(|write| matches!(write.change, Change::Load { .. }));
    let drop = events.writes.iter().find(|write| matches!(write.change, Change::Drop { .. }));
    let Some(load) = load else { return };
    // An empty graph shows the drop, if it can, and otherwise the want of the load.
    let (late, early): (Vec<_>, Vec<_>) = events.answers.iter().partition(|(read, answer)| {
        is_due(load, read, answer) == Some(true) && drop.is_some_and(|drop| drop.span.began < read.span.ended)
    });
    check_visibility(load, &early, |answer| !answer.seen.members.is_empty(), findings);
    if let Some(drop) = drop {
        check_visibility(drop, &late, |answer| answer.seen.members.is_empty(), findings);
    }
}

/// A write shows from one position on. If it was acknowledged, that is its own.
fn check_visibility(
    write: &Write,
    answers: &[(&Read, &Answer)],
    shows: impl Fn(&Answer) -> bool,
    findings: &mut Findings,
) {
    let first_shown = answers.iter().find(|(_, answer)| shows(answer)).map(|(_, answer)| answer.position);
    let lasts = answers.last().is_some_and(|(_, answer)| shows(answer));
    for (read, answer) in answers {
        let was_shown = first_shown.is_some_and(|first| first <= answer.position);
        let kind = match (is_due(write, read, answer).unwrap_or(was_shown), shows(answer)) {
            (true, false) if !lasts => Kind::LostWrite,
            (true, false) if !answer.stale => Kind::ShortAnswer,
            (true, false) | (false, true) => Kind::WrongPosition,
            _ => continue,
        };
        return findings.add(kind, (write, read));
    }
}

fn has_repeats(sorted: &[usize]) -> bool {
    sorted.windows(2).any(|pair| pair[0] == pair[1])
}
