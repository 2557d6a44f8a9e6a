//! `shoal load`. `shoal_formats` turns a file into batches, and `send` stores them in order, one at a
//! time, so that what is stored is always the start of the file.

mod counts;
mod flags;
mod progress;
mod rejects;
mod replace;
mod send;
mod sources;

use std::{
    io::{self, IsTerminal},
    path::PathBuf,
    time::Instant,
};

use anyhow::{Context, Result, anyhow, ensure};
use oxrdf::NamedNode;
use shoal_client::{Client, EndpointFlag, StopSignals, output, output::counted};
use shoal_formats::{Dropped, Error, Event, Format, Input, Options};
use tokio::sync::mpsc;

pub use self::flags::ReadFlags;
use self::{
    counts::LoadCounts,
    progress::ProgressDisplay,
    rejects::RejectFile,
    replace::Replacement,
    send::BatchSender,
    sources::{Groups, Source},
};

#[derive(clap::Args)]
pub struct Args {
    /// The files and folders to load, in order; - or none is standard input
    #[arg(value_name = "FILE")]
    files: Vec<PathBuf>,

    #[command(flatten)]
    groups: Groups,

    /// Replace the graph (--graph, or the default graph) with the files, all at once or not at all
    #[arg(long)]
    replace: bool,

    /// Where --lenient writes what it skips [default: shoal-rejects.txt, numbered if that exists]
    #[arg(long, value_name = "FILE", requires = "lenient")]
    rejects: Option<PathBuf>,

    #[command(flatten)]
    cluster: EndpointFlag,

    #[command(flatten)]
    read_flags: ReadFlags,
}

pub async fn run(args: Args) -> Result<()> {
    let client = Client::new(args.cluster.endpoint.clone())?;
    let options = Options::from(args.read_flags);
    // All files are listed first, so that a misspelt name is found before anything is stored.
    let has_only_groups = args.files.is_empty() && !args.groups.is_empty();
    let others = if has_only_groups { Vec::new() } else { inputs(&args.files, &options)? };
    let sources = args.groups.sources(&others, &options)?;
    let mut rejects = RejectFile::new(args.rejects.clone(), sources.iter().map(|source| &source.input))?;
    let outcome = if args.replace {
        replace(&client, &sources, options.graph.as_ref(), &mut rejects).await
    } else {
        load_all(&client, &sources, None, &mut rejects).await.map(drop)
    };
    let written = rejects.finish();
    outcome.and(written)
}

/// Adds files to a cluster, for a command other than `load`.
pub async fn add(client: &Client, inputs: &[Input], options: &Options) -> Result<()> {
    let mut rejects = RejectFile::new(None, inputs)?;
    let outcome = load_all(client, &sources::ungrouped(inputs, options), None, &mut rejects).await;
    let written = rejects.finish();
    outcome.and(written)
}

pub fn inputs(files: &[PathBuf], options: &Options) -> Result<Vec<Input>> {
    ensure!(!files.is_empty() || !io::stdin().is_terminal(), "name a file to load, or pipe one in");
    let paths = if files.is_empty() { &[PathBuf::from("-")][..] } else { files };
    let listing = shoal_formats::list(paths, options)?;
    for path in &listing.skipped {
        output::note(format_args!("Skipping {}, which is not named as a graph file", path.display()));
    }
    Ok(listing.inputs)
}

async fn replace(
    client: &Client,
    sources: &[Source],
    graph: Option<&NamedNode>,
    rejects: &mut RejectFile,
) -> Result<()> {
    let replacement = Replacement::open(client, graph).await?;
    let replaced = async {
        let counts = load_all(client, sources, Some(&replacement), rejects).await?;
        // A pipe from a command that failed is empty, and must not empty the graph.
        ensure!(
            counts.stored + counts.present > 0,
            "there was no statement to load; CLEAR empties a graph\n{}",
            replacement.unchanged()
        );
        replacement.switch().await
    };
    let outcome = replaced.await;
    match outcome {
        Ok(()) => output::note(format_args!("Replaced {replacement}")),
        Err(_) => replacement.abandon().await,
    }
    outcome
}

async fn load_all(
    client: &Client,
    sources: &[Source],
    replacement: Option<&Replacement<'_>>,
    rejects: &mut RejectFile,
) -> Result<LoadCounts> {
    let mut signals = StopSignals::listen()?;
    let (mut total, all_started) = (LoadCounts::default(), Instant::now());
    let max_batch_bytes = send::largest_batch(client).await.unwrap_or(u32::MAX);
    for (done, Source { input, options }) in sources.iter().enumerate() {
        let options = &Options { batch_bytes: options.batch_bytes.min(max_batch_bytes), ..options.clone() };
        let started = Instant::now();
        let sender = BatchSender::new(
            client,
            options.graph.as_ref(),
            replacement.map(|replacement| replacement.staging),
        );
        let mut load = FileLoad { input, sender, replacement, guessed: None, dropped: None };
        if let Err(error) = load.run(options, rejects, &mut signals).await {
            return Err(load.explain(&error, sources.get(done + 1).map(|next| &next.input)));
        }
        let counts = load.sender.counts;
        let summary = counts.summary(started.elapsed());
        let dropped = load.dropped.as_ref().map(|parts| format!("; JSON-LD dropped {parts}"));
        output::note(format_args!(
            "Loaded {input}{}: {summary}{}",
            load.read_as(),
            dropped.unwrap_or_default()
        ));
        total += counts;
    }
    if sources.len() > 1 {
        let files = counted(sources.len() as u64, "file");
        output::note(format_args!("Loaded {files}: {}", total.summary(all_started.elapsed())));
    }
    Ok(total)
}

/// The load of one file.
struct FileLoad<'a> {
    input: &'a Input,
    sender: BatchSender<'a>,
    replacement: Option<&'a Replacement<'a>>,
    guessed: Option<Format>,
    dropped: Option<Dropped>,
}

impl FileLoad<'_> {
    async fn run(
        &mut self,
        options: &Options,
        rejects: &mut RejectFile,
        signals: &mut StopSignals,
    ) -> Result<()> {
        let progress = ProgressDisplay::new(self.input)?;
        let mut events = read_ahead(self.input.clone(), options.clone());
        let store_all = async {
            while let Some(event) = events.recv().await.context("the file's reader stopped")?? {
                let mut rejected = Vec::new();
                match event {
                    Event::Guessed(format) => self.guessed = Some(format),
                    Event::Scope(scope) => self.sender.scope = Some(scope),
                    Event::Batch(batch) => rejected = self.sender.store(batch, options.lenient).await?,
                    Event::Reject(reject) => rejected.push(reject),
                    Event::Dropped(dropped) => self.dropped = Some(dropped),
                }
                for reject in rejected {
                    rejects.write(self.input, &reject)?;
                    self.sender.counts.rejected += 1;
                }
                progress.count(self.sender.counts.read());
            }
            Ok(())
        };
        tokio::select! {
            outcome = store_all => outcome,
            never = progress.show() => match never {},
            interrupted = signals.interruption() => interrupted,
        }
    }

    fn read_as(&self) -> String {
        self.guessed.map(|format| format!(" as {format}")).unwrap_or_default()
    }

    fn explain(&self, error: &anyhow::Error, next: Option<&Input>) -> anyhow::Error {
        let mut advice = vec![
            self.replacement.map_or_else(|| self.sender.describe_stored(self.input), Replacement::unchanged),
        ];
        if let (Some(format), true) = (self.guessed, error.is::<Error>()) {
            advice.push(format!("It was read as {format}; --format names another format."));
        }
        if let Some(id) = self.sender.load_id_in_use().filter(|_| self.replacement.is_none()) {
            let when = if self.input.size().is_some() { "after changing the file" } else { "from a pipe" };
            advice.push(format!("To finish {when} with the same blank nodes, add --load-id {id}."));
        }
        advice.extend(next.map(|next| format!("{next} and any later files were not read.")));
        anyhow!("{}: {error:#}\n{}", self.input, advice.join(" "))
    }
}

/// Reads the next batch on another thread while the last is being stored. `None` marks the file's end.
fn read_ahead(input: Input, options: Options) -> mpsc::Receiver<Result<Option<Event>, Error>> {
    let (events, receiver) = mpsc::channel(1);
    std::thread::spawn(move || {
        let send = |event| events.blocking_send(event).map_err(|_| Error::new("the load has ended"));
        let outcome = input.read(&options, |event| send(Ok(Some(event))));
        // Sending fails only if the load has already ended.
        let _ = send(outcome.map(|()| None));
    });
    receiver
}
