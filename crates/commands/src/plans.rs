//! `shoal plans`.

use std::time::Duration;

use anyhow::{Context, Result};
use indicatif::HumanBytes;
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use shoal_api::plan::{Decision, Plan, PlanState};
use shoal_client::{
    Client, EndpointFlag, output,
    output::{count, escape, percent},
    table::{Align, ColumnLayout},
};
use tokio::time::{Instant, sleep};

const TIMEOUT: Duration = Duration::from_secs(30);
/// How long to wait for the adaptation loop to act on a decision. It polls once a second, between other work.
const DECISION_TIMEOUT: Duration = Duration::from_secs(10);
const POLL_INTERVAL: Duration = Duration::from_millis(100);

#[derive(clap::Args)]
pub struct Args {
    #[command(subcommand)]
    command: Option<Command>,

    /// Print the JSON that /plans serves
    #[arg(long, global = true)]
    json: bool,

    #[command(flatten)]
    cluster: EndpointFlag,
}

#[derive(clap::Subcommand)]
enum Command {
    /// Carry a proposed plan out
    Approve {
        /// As `shoal plans` lists it
        name: String,
    },
    /// Discard a proposed plan
    Reject {
        /// As `shoal plans` lists it
        name: String,
    },
    /// Undo what a plan has done
    Revert {
        /// As `shoal plans` lists it
        name: String,
    },
}

pub async fn run(args: Args) -> Result<()> {
    let client = Client::new(args.cluster.endpoint)?;
    let (name, decision) = match args.command {
        Some(Command::Approve { name }) => (name, Decision::Approve),
        Some(Command::Reject { name }) => (name, Decision::Reject),
        Some(Command::Revert { name }) => (name, Decision::Revert),
        None if args.json => return output::line(serde_json::to_string_pretty(&list(&client).await?)?),
        None => {
            let (plans, status) = tokio::try_join!(list(&client), client.status())?;
            return output::line(describe(&plans, status.adaptation.as_deref()));
        }
    };
    let plan = decide(&client, &name, decision).await?;
    output::line(match plan.decision {
        _ if args.json => serde_json::to_string_pretty(&plan)?,
        Some(_) => format!("The decision to {decision} {name} is stored, and waits for the adaptation loop."),
        None => format!("{name} is {}.", state(&plan)),
    })
}

async fn list(client: &Client) -> Result<Vec<Plan>> {
    client.send(client.get("plans").timeout(TIMEOUT)).await?.json().await.context("cannot read the plans")
}

/// Sends the decision, and waits briefly for the adaptation loop to act on it.
async fn decide(client: &Client, name: &str, decision: Decision) -> Result<Plan> {
    let route = format!("plans/{}/{decision}", utf8_percent_encode(name, NON_ALPHANUMERIC));
    let mut plan: Plan = client.send(client.post(&route).timeout(TIMEOUT)).await?.json().await?;
    let deadline = Instant::now() + DECISION_TIMEOUT;
    while plan.decision.is_some() && Instant::now() < deadline {
        sleep(POLL_INTERVAL).await;
        plan = list(client).await?.into_iter().find(|plan| plan.name == name).unwrap_or(plan);
    }
    Ok(plan)
}

fn describe(plans: &[Plan], adaptation: Option<&str>) -> String {
    let adaptation = format!("Adaptation: {}", escape(adaptation.unwrap_or(crate::status::NO_LOOP)));
    if plans.is_empty() {
        return format!("There are no plans.\n{adaptation}");
    }
    let header = ["name", "action", "state", "steps", "vertices", "size", "predicted", "measured", "reason"];
    let rows: Vec<_> =
        [header.map(str::to_owned)].into_iter().chain(plans.iter().map(row)).map(Vec::from).collect();
    let layout =
        ColumnLayout::fitting(
            &rows,
            |column| if (3..8).contains(&column) { Align::Right } else { Align::Left },
        );
    rows.iter().map(|row| layout.row(row) + "\n").collect::<String>() + "\n" + &adaptation
}

fn row(plan: &Plan) -> [String; 9] {
    [
        plan.name.clone(),
        plan.action.to_string(),
        state(plan),
        format!("{}/{}", plan.steps_done, plan.steps),
        count(plan.vertices),
        HumanBytes(plan.bytes).to_string(),
        percent(Some(plan.predicted_gain)),
        percent(plan.measured_gain),
        plan.outcome.iter().fold(plan.reason.clone(), |reason, outcome| reason + " " + outcome),
    ]
}

fn state(plan: &Plan) -> String {
    if plan.state == PlanState::Applying && plan.reverting {
        "Reverting".into()
    } else {
        plan.state.to_string()
    }
}
