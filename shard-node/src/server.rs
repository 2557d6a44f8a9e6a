//! A pod with its HTTP and gRPC services, before they are given sockets.

use std::sync::Arc;

use shoal_cluster::{BackgroundTasks, Environment, Pod, Shutdown, rpc::RpcServer, telemetry::Metrics};

use crate::{Config, Credentials, Outbound, ServeError};

pub struct Server {
    pub http: axum::Router,
    /// The services for the adaptation loop.
    pub grpc: tonic::service::Routes,
    pub rpc: RpcServer,
    pub shutdown: Arc<Shutdown>,
    pub metrics: Arc<Metrics>,
    pub tasks: BackgroundTasks,
}

impl Server {
    /// `outbound` fetches the documents of `LOAD`.
    pub fn new(
        config: &Arc<Config>,
        credentials: &Arc<Credentials>,
        outbound: Arc<Outbound>,
        environment: Environment,
    ) -> Result<Self, ServeError> {
        let random = environment.random.clone();
        let (pod, tasks) = Pod::new(config.for_pod()?, environment)?;
        Ok(Self {
            http: crate::http::router(&pod, config, credentials, outbound),
            grpc: crate::grpc::routes(&pod, random),
            metrics: pod.telemetry.metrics.clone(),
            rpc: pod.rpc_server,
            shutdown: pod.shutdown,
            tasks,
        })
    }
}
