//! A sound history passes, and each way of spoiling it is named.

use std::{collections::BTreeSet, time::Duration};

use super::{Kind, check};
use crate::{faults::history::*, pod_id};

const TRANSFER: usize = 0;
const INSERT: usize = 1;
const BALANCES: usize = 0;
const FIRST_ITEMS: usize = 1;
const EDGES: usize = 2;
const LAST_ITEMS: usize = 4;
const DROPPED: usize = 5;

fn at(second: u64) -> Span {
    Span { began: Duration::from_secs(second), ended: Duration::from_millis(second * 1000 + 500) }
}

/// Each write has the position of its second, and each read that of the last write before it.
fn sound() -> History {
    let changes = [
        (1, Change::Transfer { from: 0, to: 1, amount: 5 }),
        (2, Change::Insert { bucket: 0, item: 7 }),
        (3, Change::Load { graph: 0 }),
        (4, Change::Swap { counter: 1, expected: 0 }),
        (5, Change::Swap { counter: 1, expected: 0 }),
        (10, Change::Drop { graph: 0 }),
    ];
    let mut balances: Vec<_> = (0..ACCOUNTS).map(|account| (account, OPENING_BALANCE)).collect();
    balances[0].1 -= 5;
    balances[1].1 += 5;
    let items = Seen { members: vec![7], outgoing: vec![7], incoming: vec![7], ..Seen::default() };
    let answers = [
        (6, 5, Subject::Counter(BANK), Seen { counts: vec![1], balances, ..Seen::default() }),
        (7, 5, Subject::Bucket(0), items.clone()),
        (8, 5, Subject::Graph(0), Seen { members: (0..GRAPH_EDGES).collect(), ..Seen::default() }),
        (9, 5, Subject::Counter(1), Seen { counts: vec![1], ..Seen::default() }),
        (11, 10, Subject::Bucket(0), items),
        (12, 10, Subject::Graph(0), Seen::default()),
    ];
    let write = |(id, (second, change))| Write { id, span: at(second), change, outcome: Ok(second) };
    let read = |(second, position, subject, seen)| {
        let outcome = Ok(Answer { position, stale: false, seen });
        Read { pod: pod_id(0, 0), span: at(second), subject, outcome }
    };
    History {
        writes: changes.into_iter().enumerate().map(write).collect(),
        reads: answers.map(read).into(),
        receipts: vec![(TRANSFER, 1), (3, 1)],
    }
}

fn answer(history: &mut History, read: usize) -> &mut Answer {
    history.reads[read].outcome.as_mut().unwrap()
}

fn failure(status: u16) -> Result<u64, Failure> {
    Err(Failure { status: Some(status), message: String::new() })
}

#[track_caller]
fn assert_finds(expected: &[Kind], spoil: impl FnOnce(&mut History)) {
    let mut history = sound();
    spoil(&mut history);
    let found = check(&history);
    let kinds: BTreeSet<_> = found.iter().map(|anomaly| anomaly.kind).collect();
    assert_eq!(Vec::from_iter(kinds), expected, "{found:#?}");
}

#[test]
fn a_sound_history_passes_whether_or_not_its_failed_writes_took_effect() {
    assert_finds(&[], |_| {});
    assert_finds(&[], |history| history.writes[TRANSFER].outcome = failure(503));
    assert_finds(&[], |history| history.writes[INSERT].outcome = failure(503));
    assert_finds(&[], |history| {
        history.writes[INSERT].outcome = failure(503);
        answer(history, FIRST_ITEMS).seen = Seen::default();
        answer(history, LAST_ITEMS).seen = Seen::default();
    });
}

#[test]
fn lost_writes_are_found() {
    assert_finds(&[Kind::LostWrite], |history| answer(history, LAST_ITEMS).seen = Seen::default());
    assert_finds(&[Kind::LostWrite], |history| history.receipts.retain(|(id, _)| *id != TRANSFER));
    // Both of two compare-and-sets won.
    assert_finds(&[Kind::LostWrite], |history| history.receipts.push((4, 1)));
    assert_finds(&[Kind::LostWrite], |history| {
        answer(history, DROPPED).seen = answer(history, EDGES).seen.clone()
    });
    // It was never acknowledged, but it had been read.
    assert_finds(&[Kind::LostWrite], |history| {
        history.writes[INSERT].outcome = failure(503);
        answer(history, LAST_ITEMS).seen = Seen::default();
    });
}

#[test]
fn partial_and_doubled_writes_are_found() {
    assert_finds(&[Kind::PartialWrite], |history| answer(history, BALANCES).seen.balances[1].1 -= 5);
    assert_finds(&[Kind::PartialWrite], |history| {
        answer(history, FIRST_ITEMS).seen = Seen { members: vec![7], ..Seen::default() };
    });
    assert_finds(&[Kind::DoubledWrite, Kind::WrongPosition], |history| history.receipts.push((TRANSFER, 2)));
    assert_finds(&[Kind::DoubledWrite], |history| answer(history, FIRST_ITEMS).seen.members.push(7));
}

#[test]
fn an_old_answer_must_be_marked_and_match_its_position() {
    let old = |position, stale| Answer { position, stale, seen: Seen::default() };
    assert_finds(&[], |history| *answer(history, FIRST_ITEMS) = old(1, true));
    assert_finds(&[Kind::Stale], |history| *answer(history, FIRST_ITEMS) = old(1, false));
    assert_finds(&[Kind::WrongPosition], |history| *answer(history, FIRST_ITEMS) = old(2, true));
    for read in [BALANCES, FIRST_ITEMS, EDGES] {
        assert_finds(&[Kind::WrongPosition], |history| {
            (answer(history, read).position, answer(history, read).stale) = (0, true);
        });
    }
}

#[test]
fn short_answers_are_found() {
    assert_finds(&[Kind::ShortAnswer], |history| answer(history, FIRST_ITEMS).seen = Seen::default());
    assert_finds(&[Kind::ShortAnswer], |history| answer(history, BALANCES).seen.balances.truncate(3));
    assert_finds(&[Kind::ShortAnswer], |history| answer(history, EDGES).seen.members.truncate(3));
}

#[test]
fn an_edge_with_one_end_data_from_nowhere_and_a_false_refusal_are_found() {
    assert_finds(&[Kind::OneEndedEdge], |history| answer(history, FIRST_ITEMS).seen.incoming.clear());
    assert_finds(&[Kind::Phantom], |history| _ = history.writes.remove(INSERT));
    assert_finds(&[Kind::Refused], |history| history.writes[INSERT].outcome = failure(400));
}
