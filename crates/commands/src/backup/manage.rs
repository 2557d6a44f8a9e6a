//! `shoal backups`, which needs no cluster.

use anyhow::Result;
use indicatif::HumanBytes;
use shoal_backup::{Backup, Folder, Location, Manifest};
use shoal_client::{
    output,
    output::{count, escape},
    table,
};

use super::{S3Flags, describe};

#[derive(clap::Args)]
pub struct Args {
    #[command(subcommand)]
    command: Command,

    #[command(flatten)]
    s3: S3Flags,
}

#[derive(clap::Subcommand)]
enum Command {
    /// List the finished backups in the folders of a folder, or of s3://BUCKET/PREFIX
    List {
        /// The folder, or the prefix, above the backups
        parent: Location,
    },
    /// Read a whole backup and check every checksum
    Verify {
        /// Its folder, or s3://BUCKET/PREFIX
        backup: Location,
    },
    /// Delete a backup's files, unless a restore is reading them
    Delete {
        /// Its folder, or s3://BUCKET/PREFIX
        backup: Location,
    },
}

pub async fn run(Args { command, s3 }: Args) -> Result<()> {
    match command {
        Command::List { parent } => list(&Folder::open(&parent, &s3.access())?).await,
        Command::Verify { backup } => {
            let backup = s3.open(&backup).await?;
            backup.verify(|_| {}).await?;
            output::line(format_args!("The backup of {} is whole", describe(&backup.manifest)))
        }
        Command::Delete { backup } => {
            let unknown = "only a whole manifest tells which files to delete, so remove the folder yourself";
            let backup = anyhow::Context::context(s3.open(&backup).await, unknown)?;
            let description = describe(&backup.manifest);
            backup.delete().await?;
            output::line(format_args!("Deleted the backup of {description}"))
        }
    }
}

async fn list(parent: &Folder) -> Result<()> {
    let mut rows = Vec::new();
    for (name, backup) in Backup::all_in(parent).await? {
        match backup {
            Ok(backup) => rows.push(row(name, &backup.manifest)),
            Err(error) => output::note(format_args!("warning: {error}")),
        }
    }
    if rows.is_empty() {
        return output::line(escape(&format!("No folder in {parent} holds a backup")));
    }
    output::line(table::numeric(["name", "started", "position", "shards", "quads", "size", "series"], rows))
}

fn row(name: String, manifest: &Manifest) -> [String; 7] {
    [
        name,
        manifest.started.format("%FT%TZ").to_string(),
        manifest.position.to_string(),
        manifest.shards.to_string(),
        count(manifest.quads),
        HumanBytes(manifest.bytes()).to_string(),
        manifest.labels.series.clone().unwrap_or_else(|| "-".to_owned()),
    ]
}
