//! `shoal backup`.

use std::num::NonZeroUsize;

use anyhow::{Context, Result, anyhow, ensure};
use futures::TryStreamExt;
use reqwest::header::CONTENT_TYPE;
use shoal_backup::{Backup, Folder, Labels, Location, Pruned, Unmarked, Writer, prune, remove_leftovers};
use shoal_client::{Client, EndpointFlag, output, output::escape};
use shoal_model::backup::{MEDIA_TYPE, Report};

use super::{ReportFlag, S3Flags, describe, report};

#[derive(clap::Args)]
pub struct Args {
    /// A folder, or s3://BUCKET/PREFIX, that holds no backup yet
    #[arg(value_name = "TARGET")]
    location: Location,

    /// The series of backups that this one belongs to, such as nightly
    #[arg(long, value_name = "NAME")]
    series: Option<String>,

    /// Afterwards, delete this cluster's older backups of the series that lie beside TARGET, so that N are left
    #[arg(long, value_name = "N", requires = "series")]
    keep: Option<NonZeroUsize>,

    /// With --keep, do not delete the backup in the folder of this name. It can be repeated
    #[arg(long, value_name = "NAME", requires = "keep")]
    spare: Vec<String>,

    /// Succeed if an earlier attempt with this id has written the backup
    #[arg(long, hide = true)]
    request: Option<String>,

    #[command(flatten)]
    reporting: ReportFlag,

    #[command(flatten)]
    cluster: EndpointFlag,

    #[command(flatten)]
    s3: S3Flags,
}

pub async fn run(args: Args) -> Result<()> {
    args.reporting.write_report(back_up(&args).await)
}

async fn back_up(args: &Args) -> Result<Report> {
    let labels = Labels { series: args.series.clone(), request: args.request.clone() };
    let folder = Folder::for_writing(&args.location, &args.s3.access())?;
    let writer = Writer::new(folder.clone(), labels);
    let earlier = writer.earlier().await?;
    // Leftovers are removed first, since they may take the space that this backup needs.
    let unmarked = if args.keep.is_some() { Unmarked::RemoveWhenOld } else { Unmarked::Keep };
    let cleared = remove_leftovers(&folder, unmarked).await;
    let backup = match earlier {
        Some(backup) => backup,
        None => fetch(&Client::new(args.cluster.endpoint.clone())?, writer).await?,
    };
    let pruned = match args.keep {
        Some(keep) => prune(&backup, keep, &args.spare)
            .await
            .context("the backup was written, but the older ones were not pruned")?,
        None => Pruned::default(),
    };
    output::line(escape(&format!("Backed up {} to {}", describe(&backup.manifest), backup.folder)))?;
    for (what, names) in [
        ("Removed what an interrupted run had left in", &cleared),
        ("Deleted the older backup", &pruned.deleted),
        ("Kept for a restore the older backup", &pruned.spared),
    ] {
        names.iter().try_for_each(|name| output::line(format_args!("{what} {}", escape(name))))?;
    }
    Ok(report(&backup.manifest, pruned))
}

async fn fetch(client: &Client, writer: Writer) -> Result<Backup> {
    let reply = client.send(client.get("backup")).await?;
    ensure!(
        reply.headers().get(CONTENT_TYPE).is_some_and(|media_type| media_type == MEDIA_TYPE),
        "the server did not send {MEDIA_TYPE}: use the `shoal` of the cluster's version"
    );
    let broke_off = |error| {
        anyhow!(
            "no backup was made, as the cluster's reply broke off ({}). Its log says why: a shard may have gone \
             away, or the writes since the start did not fit its history (--history-bytes)",
            anyhow::Error::new(error).root_cause()
        )
    };
    writer.write(reply.bytes_stream().map_err(broke_off)).await
}
