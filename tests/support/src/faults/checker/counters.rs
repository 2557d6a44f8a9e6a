//! Transfers and compare-and-set. The receipts give the order in which the writes to a counter took effect.

use std::collections::{BTreeMap, BTreeSet};

use super::{Findings, Kind, SubjectHistory, is_due};
use crate::faults::history::{ACCOUNTS, BANK, Change, OPENING_BALANCE, Write};

/// Each write that took effect, by the count that it made.
type Order<'a> = BTreeMap<u64, &'a Write>;

pub fn check(counter: usize, events: &SubjectHistory, receipts: &[(usize, u64)], findings: &mut Findings) {
    let order = order(events, receipts, findings);
    let balances = balances_by_count(&order);
    let mut previous = (0, 0);
    for (read, answer) in &events.answers {
        let seen = &answer.seen;
        let accounts = if counter == BANK { ACCOUNTS } else { 0 };
        if seen.counts.is_empty() || seen.balances.len() < accounts {
            findings.add(Kind::ShortAnswer, read);
            continue;
        }
        let count = seen.counts[0];
        if count > 0 && !order.contains_key(&count) {
            findings.add(Kind::LostWrite, (read, "shows a count that has no receipt"));
            continue;
        }
        // This implies that their sum is constant.
        let expected = balances[&count].into_iter().enumerate().take(accounts);
        if seen.counts.len() > 1 || !expected.eq(seen.balances.iter().copied()) {
            findings.add(Kind::PartialWrite, (read, "should show", balances[&count]));
        }

        let last_shown = order.range(..=count).rev().map(|(_, write)| is_due(write, read, answer));
        let first_hidden = order.range(count + 1..).map(|(_, write)| is_due(write, read, answer));
        let follows = if answer.position == previous.0 { count == previous.1 } else { count >= previous.1 };
        if last_shown.flatten().next() == Some(false)
            || first_hidden.flatten().next() == Some(true)
            || !follows
        {
            findings.add(Kind::WrongPosition, (read, "after", previous));
        }
        previous = (answer.position, count);
    }
}

fn order<'a>(events: &SubjectHistory<'a>, receipts: &[(usize, u64)], findings: &mut Findings) -> Order<'a> {
    let writes: BTreeMap<_, _> = events.writes.iter().map(|write| (write.id, *write)).collect();
    let (mut order, mut applied) = (Order::new(), BTreeSet::new());
    for (write, count) in receipts.iter().filter_map(|(id, count)| Some((*writes.get(id)?, *count))) {
        if !applied.insert(write.id) {
            findings.add(Kind::DoubledWrite, write);
        }
        if let Some(overwritten) = order.insert(count, write) {
            findings.add(Kind::LostWrite, (overwritten, "made the same count as", write));
        }
    }
    if let Some((missing, _)) = (1..).zip(order.keys()).find(|(expected, count)| expected != *count) {
        findings.add(Kind::PartialWrite, ("no receipt for the count", missing));
    }
    for write in events.writes.iter().filter(|write| write.outcome.is_ok() && !applied.contains(&write.id)) {
        let was_beaten = match write.change {
            Change::Swap { expected, .. } => order.get(&(expected + 1)).is_some_and(|winner| {
                winner.span.began < write.span.ended && winner.position() <= write.position()
            }),
            _ => false,
        };
        if !was_beaten {
            findings.add(Kind::LostWrite, write);
        }
    }
    order
}

fn balances_by_count(order: &Order) -> BTreeMap<u64, [i64; ACCOUNTS]> {
    let mut balances = [OPENING_BALANCE; ACCOUNTS];
    let mut by_count = BTreeMap::from([(0, balances)]);
    for (count, write) in order {
        if let Change::Transfer { from, to, amount } = write.change {
            balances[from] -= amount;
            balances[to] += amount;
        }
        by_count.insert(*count, balances);
    }
    by_count
}
