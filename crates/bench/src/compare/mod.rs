//! `shoal compare`: what each planner gains on a graph and its queries, measured on local clusters.

mod base_spec;
mod folders;
mod history;
mod report;
mod result;
mod run;
mod split;
mod strategy;

use std::{fs, path::PathBuf, time::Duration};

use anyhow::{Context, Result, anyhow, ensure};
use clap::{builder::NonEmptyStringValueParser, value_parser};
use shoal_adapt::Adapter;
use shoal_api::spec::GraphClusterSpec;
use shoal_client::{Client, Endpoint, StopSignals, output, output::count};
use shoal_commands::load;
use shoal_formats::Options;
use shoal_local::up::Cluster;

use self::{
    base_spec::BaseSpec, folders::DataFolders, report::Comparison, run::Run, split::WorkloadSplit,
    strategy::Strategy,
};
use crate::{
    bench::{ClientFlags, positive_duration},
    workload::{TemplateFilter, Workload},
};

#[derive(clap::Args)]
#[command(mut_arg("format", |format| format.long("data-format")))]
pub struct Args {
    /// The graph: files and folders, as for `shoal load`
    #[arg(long, value_name = "FILE", required = true, num_args = 1..)]
    data: Vec<PathBuf>,

    /// The workload: JSON Lines, access logs, .rq files, or folders of these
    #[arg(long, value_name = "LOG", required = true, num_args = 1..)]
    queries: Vec<PathBuf>,

    /// The runs: hash, all, a planner, or several joined by +
    #[arg(long, value_name = "LIST", value_delimiter = ',', default_value = strategy::DEFAULT_STRATEGIES)]
    planners: Vec<Strategy>,

    /// A GraphCluster manifest with the parameters. Each run sets its own mode and planners
    #[arg(short = 'f', long = "file", value_name = "MANIFEST")]
    manifest: Option<PathBuf>,

    /// The number of shards [default: the manifest's, or 4]
    #[arg(long, value_name = "N", value_parser = shoal_local::up::shard_count())]
    shards: Option<u16>,

    /// Carry out every proposal, as the planner's paper does
    #[arg(long)]
    no_judge: bool,

    /// Decides which queries are learnt from, and which are scored
    #[arg(long, default_value_t = 0)]
    seed: u64,

    #[command(flatten)]
    templates: TemplateFilter,

    /// Learn these templates only once the others have settled
    #[arg(long, value_name = "PREFIXES", value_delimiter = ',', conflicts_with = "cold", value_parser = NonEmptyStringValueParser::new())]
    later: Vec<String>,

    /// The longest wait for placement to settle
    #[arg(long, value_name = "D", default_value = "2m", value_parser = positive_duration)]
    learn: Duration,

    /// Stop learning once this many plans are done
    #[arg(long, value_name = "N", conflicts_with = "cold", value_parser = value_parser!(u32).range(1..))]
    plans: Option<u32>,

    /// Learn nothing, and score what the planners do without a workload
    #[arg(long)]
    cold: bool,

    /// Score in whole passes, for at least this long
    #[arg(long, value_name = "D", default_value = "2s", value_parser = positive_duration)]
    score: Duration,

    #[command(flatten)]
    client_flags: ClientFlags,

    /// How to print the results
    #[arg(long = "format", value_name = "FORMAT", ignore_case = true, default_value = "table")]
    output: Format,

    /// The same as --format json, which adds each template and each plan
    #[arg(long, conflicts_with = "output")]
    json: bool,

    /// Also write the results to this file, as CSV
    #[arg(long, value_name = "FILE")]
    csv: Option<PathBuf>,

    /// Keep each run's cluster in a folder below this new one, for `shoal up --dir`
    #[arg(long, value_name = "DIR")]
    keep: Option<PathBuf>,

    #[command(flatten, next_help_heading = "Reading the data")]
    read_flags: load::ReadFlags,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    Table,
    Csv,
    Json,
}

pub async fn run(args: Args) -> Result<()> {
    // All inputs are validated before the first cluster starts.
    let base_spec = BaseSpec::new(args.manifest.as_deref(), args.shards, args.no_judge)?;
    let specs: Vec<_> =
        args.planners.iter().map(|strategy| base_spec.spec_for(strategy)).collect::<Result<_>>()?;
    for (index, strategy) in args.planners.iter().enumerate() {
        ensure!(!args.planners[..index].contains(strategy), "--planners names {strategy} twice");
    }
    let options = Options::from(args.read_flags.clone());
    let inputs = load::inputs(&args.data, &options).map_err(with_own_option_names)?;
    let workload = args.templates.select(Workload::read(&args.queries, &base_spec.destination())?)?;
    let split = WorkloadSplit::new(&workload, args.seed, &args.later)?;
    let mut report = Comparison::new(&args, base_spec.shards(), &split);

    let mut signals = StopSignals::listen()?;
    let folders = DataFolders::new(args.keep.as_deref())?;
    args.check_csv()?;
    let [learnt, scored] = [&split.learnt, &split.scored].map(|half| count(half.queries.len() as u64));
    output::note(format_args!("Queries to learn from: {learnt}. To score: {scored}."));

    let hash = base_spec.spec_for(&Strategy::Hash)?;
    on_cluster(&hash, folders.loaded(), &mut signals, async |_adapter, endpoints| {
        let client = Client::new(endpoints.first().context("there is no shard")?.clone())?;
        load::add(&client, &inputs, &options).await.map_err(with_own_option_names)?;
        ensure!(
            client.status().await?.shards.iter().any(|shard| shard.quads > 0),
            "--data holds no statements"
        );
        Ok(())
    })
    .await?;

    for (strategy, spec) in args.planners.iter().zip(&specs) {
        let name = strategy.to_string();
        let outcome = on_cluster(spec, folders.copy_for(&name)?, &mut signals, async |adapter, endpoints| {
            Run::new(&args, strategy, base_spec.interval, endpoints).run(adapter, &split).await
        });
        let outcome = outcome.await.with_context(|| name.clone())?;
        folders.release(&name)?;
        output::note(report::progress(&outcome));
        report.runs.push(outcome);
        args.save(&report)?;
    }
    let printed = output::line(match if args.json { Format::Json } else { args.output } {
        Format::Table => report.table(),
        Format::Csv => report.csv()?.trim_end().to_owned(),
        Format::Json => serde_json::to_string_pretty(&report)?,
    });
    report.ensure_all_correct().and(printed)
}

impl Args {
    /// Checks that the `--csv` file can be written. Its content stays until there is a result to replace it with.
    fn check_csv(&self) -> Result<()> {
        let Some(path) = &self.csv else { return Ok(()) };
        if let Ok(output) = path.canonicalize() {
            let inputs = self.data.iter().chain(&self.queries).chain(&self.manifest);
            let is_input =
                inputs.flat_map(|input| input.canonicalize()).any(|input| output.starts_with(input));
            ensure!(!is_input, "--csv: {} is one of the inputs", path.display());
        }
        let file = fs::File::options().append(true).create(true).open(path);
        file.map(drop).with_context(|| format!("cannot write {}", path.display()))
    }

    fn save(&self, report: &Comparison) -> Result<()> {
        let Some(path) = &self.csv else { return Ok(()) };
        fs::write(path, report.csv()?).with_context(|| format!("cannot write {}", path.display()))
    }
}

fn with_own_option_names(error: anyhow::Error) -> anyhow::Error {
    anyhow!(format!("{error:#}").replace("--format", "--data-format"))
}

/// Runs a cluster for as long as `work` takes. However that ends, every process has ended when this returns.
async fn on_cluster<T>(
    spec: &GraphClusterSpec,
    folder: PathBuf,
    signals: &mut StopSignals,
    work: impl AsyncFnOnce(Adapter, Vec<Endpoint>) -> Result<T>,
) -> Result<T> {
    let mut cluster = Cluster::open(spec, &folder, 0).await?;
    let start_and_work = async {
        let (adapter, endpoints) = (cluster.start(spec).await?, cluster.endpoints()?);
        let reports = adapter.reports();
        tokio::select! {
            outcome = work(adapter, endpoints) => outcome,
            never = cluster.supervise(reports, spec.replicas) => match never {},
        }
    };
    let outcome = tokio::select! {
        biased;
        interrupted = signals.interruption() => interrupted,
        outcome = start_and_work => outcome,
    };
    cluster.stop().await;
    outcome
}
