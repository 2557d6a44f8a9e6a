//! What a run did, and how long its faults held the clients up. These are reported, and never asserted.

use std::{collections::BTreeMap, fmt::Write, time::Duration};

use shoal_testing::faults::history::{Change, History, Span};

use super::{
    nemesis::{Episode, Fault},
    network::Host,
};

pub fn totals(history: &History) -> String {
    let count = |is: fn(&Change) -> bool| history.acknowledged().filter(|write| is(&write.change)).count();
    let (acknowledged, answers) = (history.acknowledged().count(), history.answers().count());
    format!(
        "{acknowledged} acknowledged writes ({} transfers, {} compare-and-sets, {} inserts, {} loads, {} drops) and {} \
         failed; {answers} answers ({} marked stale) and {} failed reads",
        count(|change| matches!(change, Change::Transfer { .. })),
        count(|change| matches!(change, Change::Swap { .. })),
        count(|change| matches!(change, Change::Insert { .. })),
        count(|change| matches!(change, Change::Load { .. })),
        count(|change| matches!(change, Change::Drop { .. })),
        history.writes.len() - acknowledged,
        history.answers().filter(|(_, answer)| answer.stale).count(),
        history.reads.len() - answers,
    )
}

/// A table in Markdown, with the median and the maximum in seconds, and then why reads failed when a replica died.
pub fn pauses(history: &History, episodes: &[Episode]) -> String {
    let writes = by_end(history.acknowledged().map(|write| write.span));
    let reads = by_end(history.answers().map(|(read, _)| read.span));
    let mut by_fault = BTreeMap::<Fault, Vec<&Episode>>::new();
    episodes.iter().for_each(|episode| by_fault.entry(episode.fault).or_default().push(episode));

    let mut table = "| Fault | Times | Lasted | Reads paused | Writes paused | First write after it | Failed reads elsewhere |\n\
                     |---|---|---|---|---|---|---|\n"
        .to_owned();
    let mut reasons = String::new();
    for (fault, episodes) in by_fault {
        let spread = |measure: &dyn Fn(&Episode) -> Duration| {
            let mut seconds: Vec<_> = episodes.iter().map(|episode| measure(episode).as_secs_f64()).collect();
            seconds.sort_by(f64::total_cmp);
            format!("{:.1} / {:.1}", seconds[seconds.len() / 2], seconds[seconds.len() - 1])
        };
        let failed: Vec<_> =
            episodes.iter().flat_map(|episode| failures_elsewhere(history, episode)).collect();
        let cells = [
            spread(&|episode| episode.healed - episode.began),
            spread(&|episode| longest_gap(&reads, episode)),
            spread(&|episode| longest_gap(&writes, episode)),
            spread(&|episode| first_after(&writes, episode.healed)),
        ];
        writeln!(table, "| {fault:?} | {} | {} | {} |", episodes.len(), cells.join(" | "), failed.len())
            .unwrap();
        for reason in failed.iter().filter(|_| fault.kills_one_replica()).take(5) {
            writeln!(reasons, "{fault:?}: {reason}").unwrap();
        }
    }
    table + &reasons
}

fn by_end(spans: impl Iterator<Item = Span>) -> Vec<Span> {
    let mut spans: Vec<_> = spans.collect();
    spans.sort_by_key(|span| span.ended);
    spans
}

fn ended_after(spans: &[Span], time: Duration) -> &[Span] {
    &spans[spans.partition_point(|span| span.ended < time)..]
}

/// The longest time in which no client had a success.
fn longest_gap(successes: &[Span], episode: &Episode) -> Duration {
    let ends = ended_after(successes, episode.began).iter().map(|span| span.ended);
    let during = ends.take_while(|ended| *ended < episode.recovered);
    let times: Vec<_> = [episode.began].into_iter().chain(during).chain([episode.recovered]).collect();
    times.windows(2).map(|pair| pair[1] - pair[0]).max().unwrap()
}

fn first_after(successes: &[Span], time: Duration) -> Duration {
    ended_after(successes, time).iter().find(|span| span.began > time).unwrap().ended - time
}

/// Of the reads that failed during an episode, at a pod which it left alone.
fn failures_elsewhere(history: &History, episode: &Episode) -> Vec<String> {
    (history.reads.iter())
        .filter(|read| read.outcome.is_err() && (episode.began..episode.recovered).contains(&read.span.ended))
        .filter(|read| !episode.victims.contains(&Host::Pod(read.pod)))
        .map(|read| format!("{read:?} in {episode:?}"))
        .collect()
}
