//! `shoal placement`.

use anyhow::Result;
use shoal_client::{Client, EndpointFlag, Freshness, output, read_body};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    freshness: Freshness,

    #[command(flatten)]
    cluster: EndpointFlag,
}

pub async fn run(args: Args) -> Result<()> {
    let client = Client::new(args.cluster.endpoint)?;
    let reply = client.send(args.freshness.apply(client.get("placement"))).await;
    read_body(reply.map_err(Freshness::explain)?, output::copy).await
}
