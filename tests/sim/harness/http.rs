//! Clients' requests, which go to a pod's routes without a socket.

use std::{io, sync::Arc};

use axum::{
    body::Body,
    http::{HeaderValue, Request, Response, header::HOST, response::Parts},
};
use bytes::Bytes;
use futures::StreamExt;
use shoal_model::PodId;
use shoal_testing::{Pod, RequestError};
use tokio::{
    sync::{mpsc, oneshot},
    time::{sleep, timeout},
};
use tokio_stream::wrappers::ReceiverStream;
use tower::ServiceExt;

use super::{ProcessId, World, network::NetworkError, world::RunningServer};

/// A client of one pod.
pub fn client(world: &Arc<World>, pod: PodId) -> Pod {
    let world = world.clone();
    Pod::over(
        7700 + pod.shard.0 + 100 * pod.replica,
        Arc::new(move |request| Box::pin(send(world.clone(), pod, request))),
    )
}

async fn send(
    world: Arc<World>,
    pod: PodId,
    request: reqwest::Request,
) -> Result<reqwest::Response, RequestError> {
    let failed = |error: NetworkError| RequestError {
        is_timeout: error == NetworkError::TimedOut,
        message: error.to_string(),
    };
    let Some(server) = world.server(pod) else {
        sleep(std::time::Duration::from_millis(1)).await;
        return Err(failed(NetworkError::Refused));
    };
    let time_limit = *request.timeout().expect("every request has a time limit");
    let ((head_sender, head), (chunk_sender, chunks)) = (oneshot::channel(), mpsc::channel(1));
    tokio::spawn(async move {
        let is_whole = tokio::select! {
            biased;
            () = server.incarnation.died() => false,
            // A server drops the work of a client that has left.
            () = chunk_sender.closed() => false,
            is_whole = answer(&world, &server, request, head_sender, &chunk_sender) => is_whole.is_some(),
        };
        if !is_whole {
            _ = chunk_sender.send(Err(io::ErrorKind::ConnectionReset.into())).await;
        }
    });
    let head = timeout(time_limit, head)
        .await
        .map_err(|_| failed(NetworkError::TimedOut))?
        .map_err(|_| failed(NetworkError::Reset))?;
    Ok(Response::from_parts(head, reqwest::Body::wrap_stream(ReceiverStream::new(chunks))).into())
}

/// `None` if the reply broke off.
async fn answer(
    world: &World,
    server: &RunningServer,
    request: reqwest::Request,
    head_sender: oneshot::Sender<Parts>,
    chunks: &mpsc::Sender<io::Result<Bytes>>,
) -> Option<()> {
    let host = HeaderValue::from_str(request.url().authority()).unwrap();
    let mut request = Request::try_from(request).unwrap().map(Body::new);
    request.headers_mut().entry(HOST).or_insert(host);
    world.network.transit(ProcessId::Client, server.incarnation.id, 0).await.ok()?;
    let Ok(response) = server.http.clone().oneshot(request).await;
    world.network.transit(server.incarnation.id, ProcessId::Client, 0).await.ok()?;
    let (head, body) = response.into_parts();
    head_sender.send(head).ok()?;
    let mut body = body.into_data_stream();
    while let Some(chunk) = body.next().await {
        chunks.send(Ok(chunk.ok()?)).await.ok()?;
    }
    Some(())
}
