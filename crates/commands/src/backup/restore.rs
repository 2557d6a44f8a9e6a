//! `shoal restore`.

use std::time::Duration;

use anyhow::{Context, Result, anyhow, ensure};
use backon::Retryable;
use futures::TryStreamExt;
use indicatif::ProgressBar;
use reqwest::{StatusCode, header::CONTENT_TYPE};
use shoal_api::restore::RestoreProgress;
use shoal_backup::{Backup, GroupFinder, Location, NewOwners, Pruned};
use shoal_client::{Client, EndpointFlag, RequestError, output, output::counted, retry};
use shoal_model::{
    backup::{MEDIA_TYPE, Piece, Report},
    restore::{Request, Step},
    wire,
};

use super::{ReportFlag, S3Flags, describe, report};

/// How long a failed request is retried. It is long enough for a pod to restart.
const RETRY_TIMEOUT: Duration = Duration::from_secs(120);
const RETRY_INTERVAL: Duration = Duration::from_millis(500);

#[derive(clap::Args)]
pub struct Args {
    /// The folder, or s3://BUCKET/PREFIX, that `shoal backup` wrote to
    #[arg(value_name = "SOURCE")]
    location: Location,

    #[command(flatten)]
    reporting: ReportFlag,

    #[command(flatten)]
    cluster: EndpointFlag,

    #[command(flatten)]
    s3: S3Flags,
}

pub async fn run(args: Args) -> Result<()> {
    args.reporting.write_report(restore(&args).await)
}

async fn restore(args: &Args) -> Result<Report> {
    let (mut backup, client) =
        (args.s3.open(&args.location).await?, Client::new(args.cluster.endpoint.clone())?);
    let manifest = backup.manifest.clone();
    let (shards, new_owners) = match prepare(&client, &mut backup).await {
        Ok(Prepared::Ready { shards, new_owners }) => (shards, new_owners),
        outcome => {
            backup.release().await;
            outcome?;
            output::line(format_args!("The cluster was restored from {} already", describe(&manifest)))?;
            return Ok(report(&manifest, Pruned::default()));
        }
    };
    // After a failure from here on, the hold in S3 is left to expire, since the next run needs this same backup.
    let restore = Restore { client: &client, backup: &backup };
    restore.send_step(Step::Begin).await?;
    let unfinished = "the restore is unfinished, and the cluster serves nothing until it has been run again";
    restore.send_all(new_owners).await.context(unfinished)?;
    backup.release().await;
    output::line(format_args!("Restored {} into {}", describe(&manifest), counted(shards.into(), "shard")))?;
    Ok(report(&manifest, Pruned::default()))
}

enum Prepared {
    AlreadyRestored,
    Ready { shards: u16, new_owners: Option<NewOwners> },
}

/// Protects the backup from deletion and checks it. The cluster is not changed.
async fn prepare(client: &Client, backup: &mut Backup) -> Result<Prepared> {
    backup.hold().await?;
    let RestoreProgress { shards, done, .. } = Restore { client, backup }.send_step(Step::Check).await?;
    if done {
        return Ok(Prepared::AlreadyRestored);
    }
    match backup.copy_unless_held().await {
        Err(error @ shoal_backup::Error::NoCopy(_)) => output::note(format_args!(
            "warning: {error}. It cannot be marked as in use either, so see that nothing deletes it during the restore"
        )),
        outcome => outcome?,
    }
    let manifest = &backup.manifest;
    let mut finder =
        (shards != manifest.shards).then(|| GroupFinder::new(manifest.vertices, manifest.shards, shards));
    let progress_bar = Restore { client, backup }.progress_bar("Checking");
    let inspect = |piece: &Piece| {
        finder.iter_mut().for_each(|finder| finder.visit(piece));
        progress_bar.inc(items(piece));
    };
    backup.verify(inspect).await?;
    Ok(Prepared::Ready { shards, new_owners: finder.map(GroupFinder::finish) })
}

struct Restore<'a> {
    client: &'a Client,
    backup: &'a Backup,
}

impl Restore<'_> {
    async fn send_all(&self, new_owners: Option<NewOwners>) -> Result<()> {
        let (mut pieces, progress_bar, mut position) =
            (std::pin::pin!(self.backup.pieces()), self.progress_bar("Restoring"), 0);
        while let Some(mut piece) = pieces.try_next().await? {
            new_owners.iter().for_each(|new_owners| new_owners.apply(&mut piece));
            let items = items(&piece);
            let progress = self.send_step(Step::Add(piece)).await?;
            // Another run of this restore has finished it.
            if progress.done {
                return Ok(());
            }
            position = progress.position;
            progress_bar.inc(items);
        }
        let (found, expected) = (self.quads_at(position).await?, self.backup.manifest.quads);
        ensure!(found == expected, "the shards hold {found} quads, but the backup has {expected}");
        self.send_step(Step::Finish { vertices: self.backup.manifest.vertices }).await.map(drop)
    }

    /// Waits until all shards have reached the position, and returns the sum of their quads.
    async fn quads_at(&self, position: u64) -> Result<u64> {
        let count = || async {
            let shards = self.client.status().await?.shards;
            ensure!(shards.iter().all(|shard| shard.ready && shard.position >= position));
            Ok(shards.iter().map(|shard| shard.quads).sum())
        };
        let quads = count.retry(retry::until_timeout(RETRY_INTERVAL, RETRY_TIMEOUT)).await;
        quads.map_err(|_| anyhow!("a shard has not caught up: see `shoal status`"))
    }

    /// Every step is safe to repeat. If the first gets no reply it is not retried, since the address is probably
    /// wrong.
    async fn send_step(&self, step: Step) -> Result<RestoreProgress> {
        let is_first = matches!(step, Step::Check);
        let is_transient = |error: &RequestError| match error.status() {
            Some(status) => matches!(status, StatusCode::SERVICE_UNAVAILABLE | StatusCode::BAD_GATEWAY),
            None => !is_first,
        };
        let body = wire::encode(&Request { backup: self.backup.manifest.id, step })?;
        let attempt = || {
            self.client.send(self.client.post("restore").header(CONTENT_TYPE, MEDIA_TYPE).body(body.clone()))
        };
        let reply =
            attempt.retry(retry::until_timeout(RETRY_INTERVAL, RETRY_TIMEOUT)).when(is_transient).await?;
        reply.json().await.context("the server did not answer as Shoal does")
    }

    /// The bar shows only on a terminal, and is cleared when it is dropped.
    fn progress_bar(&self, message: &'static str) -> ProgressBar {
        let style = indicatif::ProgressStyle::with_template("{msg} {wide_bar} {percent}% ({eta} left)");
        ProgressBar::new(self.backup.manifest.vertices.saturating_add(self.backup.manifest.quads))
            .with_style(style.unwrap_or_else(|_| indicatif::ProgressStyle::default_bar()))
            .with_message(message)
    }
}

fn items(piece: &Piece) -> u64 {
    match piece {
        Piece::Vertices { vertices, .. } => vertices.len() as u64,
        Piece::Quads(quads) => quads.len() as u64,
    }
}
