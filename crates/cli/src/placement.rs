//! `shoal placement`.

use anyhow::Result;

use crate::{
    client::{self, Client, Freshness, Target},
    output,
};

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
    client::read_body(reply.map_err(Freshness::explain)?, output::copy).await
}
