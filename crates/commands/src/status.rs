//! `shoal status`.

use anyhow::Result;
use indicatif::HumanBytes;
use shoal_api::status::{Activity, ClusterStatus, PodStatus, ShardStatus};
use shoal_client::{
    Client, EndpointFlag, output,
    output::{count, counted, escape, percent},
    table,
};

pub const NO_LOOP: &str = "no loop has reported lately";

#[derive(clap::Args)]
pub struct Args {
    /// Print the JSON that /status serves
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    cluster: EndpointFlag,
}

pub async fn run(args: Args) -> Result<()> {
    let status = Client::new(args.cluster.endpoint)?.status().await?;
    output::line(if args.json { serde_json::to_string_pretty(&status)? } else { describe(&status) })
}

fn describe(status: &ClusterStatus) -> String {
    let header = [
        "shard",
        "vertices",
        "quads",
        "size",
        "queries/s",
        "one-shard queries",
        "cut traversals",
        "moved in",
        "copies",
    ];
    let each = status.shards.iter().map(|shard| row(shard.shard.to_string(), std::slice::from_ref(shard)));
    let mut text = format!(
        "{}: {} at position {}\nAdaptation: {}\n\n{}",
        if status.ready { "Ready" } else { "Not ready" },
        counted(status.shards.len() as u64, "shard"),
        status.position,
        escape(status.adaptation.as_deref().unwrap_or(NO_LOOP)),
        table::numeric(header, each.chain([row("all".to_owned(), &status.shards)])),
    );
    if status.shards.iter().any(|shard| shard.pods.len() > 1) {
        let pods =
            status.shards.iter().flat_map(|shard| shard.pods.iter().map(|pod| pod_row(shard.shard, pod)));
        text += &format!("\n\n{}", table::numeric(["shard", "replica", "position", "queries/s"], pods));
    }
    text.extend(status.scaling.as_ref().map(|scaling| format!("\nScaling: {}", escape(scaling))));
    text.extend(status.restore.as_ref().map(|restore| format!("\nClosed: {}", escape(restore))));
    for shard in &status.shards {
        if let Some(problem) = &shard.problem {
            text += &problem_line(&format!("shard {}", shard.shard), problem);
        }
        for pod in shard.pods.iter().filter(|pod| pod.problem != shard.problem) {
            if let Some(problem) = &pod.problem {
                text += &problem_line(&format!("shard {} replica {}", shard.shard, pod.replica), problem);
            }
        }
    }
    text
}

fn pod_row(shard: u16, pod: &PodStatus) -> [String; 4] {
    let rate = if pod.recent_seconds > 0.0 { pod.recent.queries() as f64 / pod.recent_seconds } else { 0.0 };
    let figure = |figure| if pod.ready { count(figure) } else { "?".to_owned() };
    [shard.to_string(), pod.replica.to_string(), figure(pod.position), figure(rate.round() as u64)]
}

fn row(name: String, shards: &[ShardStatus]) -> [String; 9] {
    if !shards.iter().all(|shard| shard.ready) {
        return std::array::from_fn(|column| if column == 0 { name.clone() } else { "?".to_owned() });
    }
    let sum = |figure: fn(&ShardStatus) -> u64| shards.iter().map(figure).fold(0, u64::saturating_add);
    let recent: Activity = shards.iter().map(|shard| shard.recent).sum();
    let measured = shards.iter().filter(|shard| shard.recent_seconds > 0.0);
    let rate: f64 = measured.map(|shard| shard.recent.queries() as f64 / shard.recent_seconds).sum();
    [
        name,
        count(sum(|shard| shard.vertices)),
        count(sum(|shard| shard.quads)),
        HumanBytes(sum(|shard| shard.record_bytes)).to_string(),
        count(rate.round() as u64),
        percent(recent.one_shard_share()),
        percent(recent.cut_share()),
        count(sum(|shard| shard.total.vertices_received)),
        HumanBytes(sum(|shard| shard.copy_bytes)).to_string(),
    ]
}

/// Formats `NAME: PROBLEM`, without repeating the name if the problem starts with it.
fn problem_line(name: &str, problem: &str) -> String {
    let rest = problem.strip_prefix(&format!("{name} ")).filter(|rest| !rest.starts_with("replica "));
    format!("\n{name}: {}", escape(&rest.map_or(problem.to_owned(), |rest| format!("it {rest}"))))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn busy(shard: u16, local_queries: u64) -> ShardStatus {
        let recent = Activity { local_queries, distributed_queries: 100, ..Activity::default() };
        ShardStatus {
            shard,
            ready: true,
            vertices: 600,
            recent,
            recent_seconds: 5.0,
            ..ShardStatus::default()
        }
    }

    fn last_lines(shards: Vec<ShardStatus>) -> Vec<String> {
        let text = describe(&ClusterStatus { shards, ..ClusterStatus::default() });
        text.lines().rev().map(|line| line.split_whitespace().collect::<Vec<_>>().join(" ")).collect()
    }

    #[test]
    fn the_last_row_adds_up_the_shards() {
        assert_eq!(last_lines(vec![busy(0, 0), busy(1, 600)])[0], "all 1,200 0 0 B 160 75.0% - 0 0 B");
    }

    #[test]
    fn replicas_get_a_table_of_their_own() {
        let down = ShardStatus { problem: Some("no answer".into()), ..ShardStatus::default() };
        let lines = last_lines(vec![ShardStatus::of_pods(vec![busy(0, 400), down])]);
        assert_eq!(lines[..3], ["shard 0 replica 1: no answer", "0 1 ? ?", "0 0 0 100"]);
    }

    #[test]
    fn a_silent_shard_makes_the_totals_unknown_rather_than_smaller() {
        let down = ShardStatus { shard: 1, problem: Some("no answer".into()), ..ShardStatus::default() };
        assert_eq!(last_lines(vec![busy(0, 0), down])[..2], ["shard 1: no answer", "all ? ? ? ? ? ? ? ?"]);
    }
}
