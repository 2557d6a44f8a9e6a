//! `shoal backup`, `shoal restore` and `shoal backups`.

pub mod create;
pub mod manage;
pub mod restore;

use std::path::PathBuf;

use anyhow::{Context, Result};
use indicatif::HumanBytes;
use shoal_backup::{Backup, Folder, Location, Manifest, Pruned, S3Access, WorkloadIdentity};
use shoal_client::output::counted;
use shoal_model::backup::Report;

/// Kubernetes keeps 4,096 bytes of a report, and escaping for JSON can turn one byte into six.
const MAX_CAUSE_BYTES: usize = 640;
const MAX_SPARED_BYTES: usize = 400;

#[derive(clap::Args)]
#[command(next_help_heading = "S3 (its keys are read from AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY)")]
struct S3Flags {
    /// The server, if it is not Amazon's
    #[arg(long, value_name = "URL", env = "AWS_ENDPOINT_URL", hide_env_values = true, global = true)]
    s3_endpoint: Option<String>,

    /// The bucket's region
    #[arg(long, value_name = "NAME", env = "AWS_REGION", global = true)]
    s3_region: Option<String>,

    /// Put the bucket's name in front of the server's, as in https://BUCKET.s3.example.org
    #[arg(long, global = true)]
    s3_virtual_hosted: bool,

    /// Get temporary keys for the token that AWS_WEB_IDENTITY_TOKEN_FILE or AWS_CONTAINER_AUTHORIZATION_TOKEN_FILE names
    #[arg(long, global = true)]
    s3_workload_identity: bool,
}

impl S3Flags {
    fn access(&self) -> S3Access {
        let variable = |name| std::env::var(name).ok();
        S3Access {
            endpoint: self.s3_endpoint.clone(),
            region: self.s3_region.clone(),
            virtual_hosted: self.s3_virtual_hosted,
            access_key_id: variable("AWS_ACCESS_KEY_ID"),
            secret_access_key: variable("AWS_SECRET_ACCESS_KEY"),
            session_token: variable("AWS_SESSION_TOKEN"),
            workload_identity: self.s3_workload_identity.then(|| WorkloadIdentity {
                role_arn: variable("AWS_ROLE_ARN"),
                token_file: variable("AWS_WEB_IDENTITY_TOKEN_FILE"),
                sts_endpoint: variable("AWS_ENDPOINT_URL_STS"),
                agent_url: variable("AWS_CONTAINER_CREDENTIALS_FULL_URI"),
                agent_token_file: variable("AWS_CONTAINER_AUTHORIZATION_TOKEN_FILE"),
            }),
        }
    }

    async fn open(&self, location: &Location) -> Result<Backup> {
        Ok(Backup::open(Folder::open(location, &self.access())?).await?)
    }
}

#[derive(clap::Args)]
struct ReportFlag {
    /// Write the outcome here as JSON, for the operator
    #[arg(long, hide = true)]
    report: Option<PathBuf>,
}

impl ReportFlag {
    fn write_report(&self, outcome: Result<Report>) -> Result<()> {
        let Some(path) = &self.report else { return outcome.map(drop) };
        let report = outcome.as_ref().map_or_else(failure, Clone::clone);
        let written = std::fs::write(path, serde_json::to_vec(&report)?);
        outcome?;
        written.with_context(|| format!("cannot write {}", path.display()))
    }
}

fn report(manifest: &Manifest, Pruned { deleted, spared }: Pruned) -> Report {
    let &Manifest { cluster, position, quads, .. } = manifest;
    // The operator cannot tell which backups were deleted without the whole list of those that were spared. If that
    // list is too long, no deletion is reported, and a later report covers them.
    let fits = spared.iter().map(String::len).sum::<usize>() <= MAX_SPARED_BYTES;
    let (pruned, spared) = if fits { (deleted.into_iter().next(), spared) } else { (None, Vec::new()) };
    Report::Done { cluster, position, quads, bytes: manifest.bytes(), pruned, spared }
}

fn failure(error: &anyhow::Error) -> Report {
    let mut cause = format!("{error:#}");
    cause.truncate(cause.floor_char_boundary(MAX_CAUSE_BYTES));
    Report::Failed {
        cause,
        damaged: matches!(error.downcast_ref(), Some(shoal_backup::Error::Damaged { .. })),
    }
}

fn describe(manifest: &Manifest) -> String {
    let (quads, shards) = (counted(manifest.quads, "quad"), counted(manifest.shards.into(), "shard"));
    format!("position {} ({quads} from {shards}, {})", manifest.position, HumanBytes(manifest.bytes()))
}
