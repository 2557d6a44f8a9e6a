//! `shoal up`: a cluster of real processes on loopback.

mod access;
mod cluster;
mod data_folder;
mod layout;
mod ports;
mod process;

use std::{
    fs,
    path::{Path, PathBuf},
};

use anyhow::{Context, Result};
use rustix::fs::Mode as Permissions;
use shoal_adapt::Mode;
use shoal_api::spec::GraphClusterSpec;
use shoal_client::{StopSignals, output, runtime::on_all_cores};

use self::{access::Access, data_folder::DataFolder};
pub use self::{cluster::Cluster, process::exit_with_parent};

pub const DEFAULT_SHARDS: u16 = 4;

#[derive(clap::Args)]
pub struct Args {
    /// A GraphCluster manifest. The other options override it for this run [default: the one that DIR was last given]
    #[arg(short = 'f', long = "file", value_name = "MANIFEST")]
    manifest: Option<PathBuf>,

    /// The number of shards. A DIR that has another is scaled [default: as many as DIR has, or 4]
    #[arg(long, value_name = "N", value_parser = shard_count())]
    shards: Option<u16>,

    /// Where the data is kept
    #[arg(long, default_value = ".shoal")]
    dir: PathBuf,

    /// Shard i serves HTTP on port P+i; 0 finds free ports
    #[arg(long, value_name = "P", default_value_t = 7700)]
    port: u16,

    /// Whether placement follows the queries [default: the manifest's, or auto]
    #[arg(long, ignore_case = true)]
    mode: Option<ModeName>,

    #[command(flatten)]
    access: Access,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum ModeName {
    Disabled,
    Recommend,
    Auto,
}

impl From<ModeName> for Mode {
    fn from(name: ModeName) -> Self {
        match name {
            ModeName::Disabled => Self::Disabled,
            ModeName::Recommend => Self::Recommend,
            ModeName::Auto => Self::Auto,
        }
    }
}

pub fn run(args: Args) -> Result<()> {
    on_all_cores(run_until_signal(args))
}

async fn run_until_signal(args: Args) -> Result<()> {
    let mut signals = StopSignals::listen()?;

    // The children inherit the umask, so no file of the cluster is open to other users.
    rustix::process::umask(Permissions::RWXG | Permissions::RWXO);

    let existing_shards = DataFolder::shards_in(&args.dir)?;
    let kept = DataFolder::manifest_in(&args.dir).filter(|_| args.manifest.is_none());
    let manifest = args.manifest.as_deref().or(kept.as_deref()).map(Manifest::read).transpose()?;
    let spec = args.spec(manifest.as_ref(), existing_shards)?;
    args.access.prepare()?;
    if spec.security.tokens_secret.is_some() || spec.security.tls_secret.is_some() {
        output::note("The Secrets in spec.security are not read here: --tokens and --tls take their place.");
    }
    let mut cluster = Cluster::open(&spec, &args.dir, args.port).await?.with_access(args.access)?;
    if let Some(kept) = kept {
        output::note(format_args!(
            "Using the manifest that was last given, {}. -f replaces it.",
            kept.display()
        ));
    } else if let Some(manifest) = manifest {
        cluster.keep_manifest(&manifest.text)?;
    }
    let outcome = tokio::select! {
        outcome = cluster.serve(&spec) => outcome,
        () = signals.recv() => Ok(()),
    };
    cluster.stop().await;
    outcome
}

pub fn shard_count() -> clap::builder::RangedI64ValueParser<u16> {
    clap::value_parser!(u16).range(1..=i64::from(shoal_model::Membership::MAX_SHARDS))
}

impl Args {
    fn spec(&self, manifest: Option<&Manifest>, existing_shards: Option<u16>) -> Result<GraphClusterSpec> {
        let mut spec = match manifest {
            Some(manifest) => manifest.spec.clone(),
            // A manifest that sets nothing else gets every default.
            None => serde_json::from_value(serde_json::json!({ "shards": DEFAULT_SHARDS }))?,
        };
        if let Some(shards) = existing_shards.filter(|_| self.manifest.is_none()) {
            spec.shards = shards;
        }
        if let Some(shards) = self.shards {
            spec.shards = shards;
        }
        if let Some(mode) = self.mode {
            spec.adaptation.mode = mode.into();
        }
        if spec.paused && self.mode.is_none() {
            spec.adaptation.mode = Mode::Disabled;
        }
        spec.validate()?;
        Ok(spec)
    }
}

struct Manifest {
    text: String,
    spec: GraphClusterSpec,
}

impl Manifest {
    fn read(path: &Path) -> Result<Self> {
        let text = fs::read_to_string(path).with_context(|| format!("cannot read {}", path.display()))?;
        let spec = shoal_api::spec::parse_manifest(&text).with_context(|| path.display().to_string())?;
        Ok(Self { text, spec })
    }
}
