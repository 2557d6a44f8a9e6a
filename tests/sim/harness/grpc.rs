//! The adaptation loop's calls to the pods, over the simulated network.

use std::{sync::Arc, time::Duration};

use axum::http::{Request, Response};
use http_body_util::BodyExt;
use shoal_model::{PodId, ShardId};
use shoal_proto::{Address, Channel, Dialer};
use tonic::{Status, body::Body};
use tower::{ServiceExt, service_fn};

use super::{MAX_SHARDS, ProcessId, World, network::Incarnation};

/// Above the time that any call takes. It stands in for the pings that find a silent pod.
const CALL_TIMEOUT: Duration = Duration::from_secs(40);
const PREFIX: &str = "unix:/simulated/";

/// The address of a shard's pods.
pub fn address(shard: u16) -> String {
    format!("{PREFIX}{shard}-{{replica}}")
}

/// The address of every shard that there can be, as `caller` reaches it.
pub fn addresses(world: &Arc<World>, caller: &Incarnation) -> Vec<Address> {
    let (world, caller) = (world.clone(), caller.clone());
    let dialer = Dialer(Arc::new(move |address| {
        let (shard, replica) = address.strip_prefix(PREFIX).unwrap().split_once('-').unwrap();
        let pod = PodId { shard: ShardId(shard.parse().unwrap()), replica: replica.parse().unwrap_or(0) };
        let (world, caller) = (world.clone(), caller.clone());
        Channel::new(service_fn(move |request| call(world.clone(), caller.clone(), pod, request)))
    }));
    (0..MAX_SHARDS)
        .map(|shard| address(shard).parse::<Address>().unwrap().with_dialer(dialer.clone()))
        .collect()
}

async fn call(
    world: Arc<World>,
    caller: Incarnation,
    pod: PodId,
    request: Request<Body>,
) -> Result<Response<Body>, Status> {
    let routes = world.server(pod).map(|server| server.grpc.clone()).unwrap_or_default();
    let answer = async move {
        let Ok(response) = routes.oneshot(request).await;
        let (head, body) = response.into_parts();
        Ok(Response::from_parts(head, Body::new(body.collect().await?)))
    };
    let outcome = world.network.call(&caller, ProcessId::Server(pod), CALL_TIMEOUT, answer).await;
    outcome.map_err(|error| Status::unavailable(error.to_string()))?
}
