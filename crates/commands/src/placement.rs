//! `shoal placement`.

use anyhow::Result;
use shoal_client::{Client, Freshness, Target, output, read_body};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    freshness: Freshness,

    #[command(flatten)]
    target: Target,
}

pub async fn run(args: Args) -> Result<()> {
    let client = Client::new(args.target.endpoint)?;
    let reply = client.send(args.freshness.ask(client.get("placement"))).await;
    read_body(reply.map_err(Freshness::explain)?, output::copy).await
}
