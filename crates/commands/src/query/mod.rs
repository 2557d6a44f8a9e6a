//! `shoal query`.

mod explain;
mod results;
mod terms;

use std::{
    fs,
    io::{self, IsTerminal},
    path::PathBuf,
    time::Duration,
};

use anyhow::{Context, Result, bail, ensure};
use reqwest::{
    RequestBuilder, Response,
    header::{ACCEPT, CONTENT_TYPE},
};
use shoal_api::explain::Explanation;
use shoal_client::{Client, EndpointFlag, Freshness, output, read_body};
use shoal_sparql::RequestKind;

use self::{
    results::{Answer, Rows},
    terms::Shortener,
};

/// How much longer than `--timeout` to wait, so that the server's own error comes first.
const TIMEOUT_MARGIN: Duration = Duration::from_secs(2);

#[derive(clap::Args)]
#[command(override_usage = "shoal query [OPTIONS] <TEXT>\n       shoal query [OPTIONS] --file <FILE>")]
pub struct Args {
    /// The query or update
    #[arg(required_unless_present = "file", conflicts_with = "file")]
    text: Option<String>,

    /// Read the query or update from a file; - is standard input
    #[arg(short, long)]
    file: Option<PathBuf>,

    /// How to print results [default: table on a terminal, otherwise tsv or ntriples]
    #[arg(long, ignore_case = true)]
    format: Option<Format>,

    /// Run the query, and show its plan and what that cost in place of its answer
    #[arg(long)]
    explain: bool,

    /// Give up on a query after this long, such as 5s. The server's own limit still holds
    #[arg(long, value_parser = humantime::parse_duration)]
    timeout: Option<Duration>,

    #[command(flatten)]
    freshness: Freshness,

    #[command(flatten)]
    cluster: EndpointFlag,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Format {
    Table,
    /// JSON-LD for a graph
    Json,
    /// RDF/XML for a graph
    Xml,
    Csv,
    Tsv,
    /// CSV in which a cell such as =1+1 stays text
    Spreadsheet,
    #[value(alias = "nt")]
    Ntriples,
    #[value(alias = "ttl")]
    Turtle,
}

impl Format {
    /// The media type to request from the server.
    fn media_type(self, form: RequestKind) -> Result<&'static str> {
        Ok(match (self, form == RequestKind::Graph) {
            (Self::Table | Self::Spreadsheet | Self::Json, false) => "application/sparql-results+json",
            (Self::Xml, false) => "application/sparql-results+xml",
            (Self::Csv, false) => "text/csv",
            (Self::Tsv, false) => "text/tab-separated-values",
            (Self::Ntriples | Self::Turtle, false) => {
                bail!("that --format is only for CONSTRUCT and DESCRIBE")
            }
            (Self::Table | Self::Spreadsheet | Self::Ntriples, true) => "application/n-triples",
            (Self::Turtle, true) => "text/turtle",
            (Self::Json, true) => "application/ld+json",
            (Self::Xml, true) => "application/rdf+xml",
            (Self::Csv | Self::Tsv, true) => {
                bail!(
                    "this query gives a graph: use --format ntriples, turtle, json, xml, table or spreadsheet"
                )
            }
        })
    }
}

pub async fn run(args: Args) -> Result<()> {
    send(args).await.map_err(Freshness::explain)
}

async fn send(args: Args) -> Result<()> {
    let text = args.read_text()?.trim_start_matches('\u{FEFF}').to_owned();
    let (form, shortener) = (RequestKind::of(&text), Shortener::for_query(&text));
    let on_terminal = io::stdout().is_terminal();
    let client = Client::new(args.cluster.endpoint)?;
    let request = client.post_sparql().body(text);
    if form == RequestKind::Update {
        ensure!(!args.explain, "only a query can be explained, and this is an update");
        client.send(request.header(CONTENT_TYPE, "application/sparql-update")).await?;
        return if on_terminal { output::line("Updated.") } else { Ok(()) };
    }
    let request = args.freshness.apply(request).header(CONTENT_TYPE, "application/sparql-query");
    if args.explain {
        let response = send_within(&client, request.query(&[("explain", "true")]), args.timeout).await?;
        let explanation: Explanation = response.json().await.context("the server gave no plan")?;
        return match args.format {
            None | Some(Format::Table) => output::line(explain::render(&explanation)),
            Some(Format::Json) => output::document_line(&serde_json::to_string(&explanation)?),
            Some(_) => bail!("a plan can be shown only as a table or as json"),
        };
    }
    let format = args.format.unwrap_or(match form {
        _ if on_terminal => Format::Table,
        RequestKind::Graph => Format::Ntriples,
        _ => Format::Tsv,
    });
    let response =
        send_within(&client, request.header(ACCEPT, format.media_type(form)?), args.timeout).await?;
    let answer = move |body| {
        if form == RequestKind::Graph { Ok(Answer::from_n_triples(body)) } else { Answer::from_json(body) }
    };
    read_body(response, move |body| match format {
        Format::Table => answer(body)?.print(|rows| rows.print_table(&shortener)),
        Format::Spreadsheet => answer(body)?.print(Rows::print_spreadsheet),
        _ => output::copy(body),
    })
    .await
}

/// Tells the server the time limit, and also keeps it here in case the server hangs.
async fn send_within(client: &Client, request: RequestBuilder, limit: Option<Duration>) -> Result<Response> {
    let Some(limit) = limit else { return Ok(client.send(request).await?) };
    let reply = client.send(request.query(&[("timeout", limit.as_secs_f64())]));
    let reply = tokio::time::timeout(limit.saturating_add(TIMEOUT_MARGIN), reply).await;
    Ok(reply.ok().context("the server did not answer within --timeout")??)
}

impl Args {
    fn read_text(&self) -> Result<String> {
        match &self.file {
            None => Ok(self.text.clone().unwrap_or_default()),
            Some(path) if path.as_os_str() == "-" => {
                io::read_to_string(io::stdin()).context("cannot read standard input")
            }
            Some(path) => fs::read_to_string(path).with_context(|| format!("cannot read {}", path.display())),
        }
    }
}
