//! The `shoal-operator` process: it stands by, leads, and stops.

pub mod backoff;
mod controller;
mod http;
mod lease;
pub mod metrics;

use std::{
    collections::HashSet,
    io,
    net::{Ipv4Addr, Ipv6Addr, SocketAddr},
    sync::Arc,
};

use clap::builder::NonEmptyStringValueParser;
use kube::{Api, Client};
use tokio::{
    net::TcpListener,
    signal::unix::{SignalKind, signal},
};

use self::controller::Controllers;
use crate::{
    changes::upgrades::UpgradeQueue,
    cluster::{loops::AdaptationLoops, problem::describe, reconcile::Context},
    kubernetes::scope::Scope,
    process::{
        backoff::RetryDelays,
        http::HttpState,
        lease::{LeaderElection, LeaseLost},
        metrics::Metrics,
    },
    security::cluster_domain,
};

/// The Kubernetes operator of Shoal
#[derive(Clone, Debug, clap::Parser)]
#[command(
    name = "shoal-operator",
    version,
    after_help = "Example:\n  shoal-operator --default-image shoal:dev"
)]
pub struct Config {
    /// The image of clusters that name none
    #[arg(long, value_name = "IMAGE", value_parser = NonEmptyStringValueParser::new())]
    pub default_image: String,

    /// The namespaces to watch [default: all]
    #[arg(long, value_name = "NAME", value_delimiter = ',', value_parser = NonEmptyStringValueParser::new())]
    pub namespaces: Vec<String>,

    /// The Lease, in the operator's own namespace, that elects the pod which acts
    #[arg(long, value_name = "NAME", default_value = "shoal-operator", value_parser = NonEmptyStringValueParser::new())]
    pub lease: String,

    /// This pod's name in the Lease. No two pods may share one
    #[arg(long, env = "HOSTNAME", value_name = "NAME", value_parser = NonEmptyStringValueParser::new())]
    pub identity: Option<String>,

    /// Where to serve probes and metrics: IP:PORT
    #[arg(long, default_value = "[::]:8080")]
    pub http: SocketAddr,

    /// How to log [default: json without a terminal, else text]
    #[arg(long, env = "SHOAL_LOG_FORMAT", value_name = "FORMAT")]
    pub log_format: Option<shoal_logging::Format>,
}

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(
        "the operator runs in a Kubernetes pod: install the Helm chart, or use `shoal up` on this machine ({0})"
    )]
    NotInCluster(kube::config::InClusterError),
    #[error("cannot make a client for Kubernetes: {}", describe(.0))]
    Client(Box<kube::Error>),
    #[error("this pod has no name: give --identity")]
    NoIdentity,
    #[error("cannot serve on {0}: {1}")]
    Serve(SocketAddr, io::Error),
    #[error("cannot handle signals: {0}")]
    Signals(io::Error),
    #[error("cannot set up the metrics: {0}")]
    Metrics(#[from] prometheus::Error),
    #[error("stopping, to start again as a standby: {0}")]
    LostLeadership(LeaseLost),
    #[error("the watches have ended")]
    WatchesEnded,
}

/// Runs until SIGINT or SIGTERM, or until this pod loses the Lease. Ending the process then makes sure that no work
/// of a former leader goes on.
pub async fn run(config: Config) -> Result<(), Error> {
    // A kubeconfig is never used, because from outside the cluster the loops could not reach the shards.
    let connection = kube::Config::incluster().map_err(Error::NotInCluster)?;
    let client = Client::try_from(connection).map_err(|error| Error::Client(error.into()))?;
    let identity = config.identity.ok_or(Error::NoIdentity)?;
    let election =
        Arc::new(LeaderElection::new(Api::default_namespaced(client.clone()), config.lease, identity));
    let scopes = Scope::each(&client, &config.namespaces);
    let context = Arc::new(Context {
        client,
        default_image: config.default_image,
        cluster_domain: cluster_domain(&std::fs::read_to_string("/etc/resolv.conf").unwrap_or_default())
            .into(),
        loops: AdaptationLoops::default(),
        backoff: RetryDelays::default(),
        upgrades: UpgradeQueue::default(),
    });
    let metrics = Arc::new(Metrics::new()?);
    let controllers = Controllers::new(&scopes, context.clone(), metrics.clone());
    let state = HttpState {
        election: election.clone(),
        metrics: metrics.clone(),
        clusters: controllers.clusters(),
        context: context.clone(),
    };
    let cannot_serve = |error| Error::Serve(config.http, error);
    let listener = listen(config.http).await.map_err(cannot_serve)?;
    let mut terminate = signal(SignalKind::terminate()).map_err(Error::Signals)?;
    let mut interrupt = signal(SignalKind::interrupt()).map_err(Error::Signals)?;

    let lead = async {
        let since = election.acquire().await;
        metrics.leader.set(1);
        let watching = scopes.iter().map(Scope::to_string).collect::<Vec<_>>().join(", ");
        tracing::info!(watching, default_image = context.default_image, "leading");
        tokio::select! {
            biased;
            loss = election.keep_renewing(since) => Error::LostLeadership(loss),
            () = controllers.run() => Error::WatchesEnded,
        }
    };
    let outcome = tokio::select! {
        error = lead => Err(error),
        ended = http::serve(listener, state) => ended.map_err(cannot_serve),
        _ = terminate.recv() => Ok(()),
        _ = interrupt.recv() => Ok(()),
    };
    context.loops.retain(&HashSet::new());
    if outcome.is_ok() {
        election.release().await;
    }
    outcome
}

/// In a pod, `[::]` accepts IPv4 too. On a node without IPv6, this falls back to IPv4 alone.
async fn listen(address: SocketAddr) -> io::Result<TcpListener> {
    match TcpListener::bind(address).await {
        Err(_) if address.ip() == Ipv6Addr::UNSPECIFIED => {
            TcpListener::bind((Ipv4Addr::UNSPECIFIED, address.port())).await
        }
        bound => bound,
    }
}
