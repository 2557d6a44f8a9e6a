//! `shoal check` and `shoal recover`.

use anyhow::{Context, Result, ensure};
use shoal_api::health::{Check, Recovery};
use shoal_client::{
    Client, EndpointFlag, Freshness, output,
    output::{count, escape},
};

#[derive(clap::Args)]
pub struct Args {
    /// Print the outcome as JSON
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    cluster: EndpointFlag,
}

#[derive(clap::Args)]
pub struct CheckArgs {
    #[command(flatten)]
    args: Args,

    #[command(flatten)]
    freshness: Freshness,
}

pub async fn check(CheckArgs { args, freshness }: CheckArgs) -> Result<()> {
    let client = Client::new(args.cluster.endpoint)?;
    let reply = client.send(freshness.apply(client.get("check"))).await.map_err(Freshness::explain)?;
    let check: Check = reply.json().await.context("cannot read the outcome")?;
    if args.json {
        output::line(serde_json::to_string_pretty(&check)?)?;
    } else {
        check.faults.iter().try_for_each(|fault| output::line(escape(fault)))?;
        check
            .skipped
            .iter()
            .try_for_each(|pod| output::line(format_args!("Not checked, being down: {}", escape(pod))))?;
        let (vertices, quads, faults) = (count(check.vertices), count(check.quads), count(check.fault_count));
        output::line(format_args!(
            "Position {}: {vertices} vertices, {quads} quads, {faults} faults",
            check.position
        ))?;
    }
    ensure!(check.fault_count == 0, "the cluster is damaged: docs/repair.md says what to do");
    Ok(())
}

pub async fn recover(args: Args) -> Result<()> {
    let client = Client::new(args.cluster.endpoint)?;
    let recovery: Recovery =
        client.send(client.post("recover")).await?.json().await.context("cannot read the outcome")?;
    output::line(if args.json { serde_json::to_string_pretty(&recovery)? } else { describe(recovery) })
}

fn describe(Recovery { position, last_seen }: Recovery) -> String {
    let loss = if last_seen > position {
        format!("LOST: the writes at positions {} to {last_seen}, which no shard had applied.", position + 1)
    } else {
        "No pod knows of a later write. If pods have restarted since the loss, one that a client saw acknowledged \
         with a higher Shoal-Position is lost."
            .to_owned()
    };
    format!(
        "The cluster has a new log, and every write up to position {position}.\n{loss}\n\
         The history of plans went with the old log. What the plans did stays."
    )
}
