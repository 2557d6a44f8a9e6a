//! Finds the handler of a request by its name.

use std::sync::Arc;

use bytes::Bytes;
use futures::{TryStreamExt, future::BoxFuture};
use serde::de::DeserializeOwned;
use shoal_model::{Corrupt, hash::HashMap, wire};

use super::{Request, StreamingRequest, packet::PacketKind, responder::Responder};
use crate::{Failure, FailureKind};

type Route = Box<dyn Fn(Bytes, Responder) -> BoxFuture<'static, Result<(), Failure>> + Send + Sync>;

#[derive(Default)]
pub struct Router {
    routes: HashMap<&'static str, Route>,
}

impl Router {
    pub fn route<R: Request>(self, handler: &Arc<R::Handler>) -> Self {
        let handler = handler.clone();
        self.add(R::NAME, move |body, responder| {
            let handler = handler.clone();
            Box::pin(async move {
                let reply = wire::encode(&decode::<R>(body)?.handle(&handler).await?)?;
                responder.send(reply, PacketKind::Last).await;
                Ok(())
            })
        })
    }

    pub fn route_stream<R: StreamingRequest>(self, handler: &Arc<R::Handler>) -> Self {
        let handler = handler.clone();
        self.add(R::NAME, move |body, responder| {
            let handler = handler.clone();
            Box::pin(async move {
                let mut items = decode::<R>(body)?.handle(&handler).await?;
                while let Some((item, is_last)) = items.try_next().await? {
                    let end = if is_last { PacketKind::Last } else { PacketKind::Item };
                    responder.send(wire::encode(&item)?, end).await;
                    if is_last {
                        return Ok(());
                    }
                }
                Err(FailureKind::Unavailable.because("a shard broke off its reply"))
            })
        })
    }

    fn add(
        mut self,
        name: &'static str,
        route: impl Fn(Bytes, Responder) -> BoxFuture<'static, Result<(), Failure>> + Send + Sync + 'static,
    ) -> Self {
        let replaced = self.routes.insert(name, Box::new(route));
        assert!(replaced.is_none(), "two requests are named {name}");
        self
    }

    pub(super) async fn dispatch(&self, message: Bytes, responder: Responder) -> Result<(), Failure> {
        let (name, body): (&str, _) = wire::decode_prefix(&message, "request from a shard")?;
        let unknown =
            || FailureKind::Unavailable.because(format!("a pod does not know the request {name:?}"));
        let work = self.routes.get(name).ok_or_else(unknown)?(message.slice_ref(body), responder);
        drop(message);
        work.await
    }
}

/// Takes the bytes by value to free them, since a large write may then wait for long.
fn decode<R: DeserializeOwned>(body: Bytes) -> Result<R, Corrupt> {
    wire::decode(&body, "request from a shard")
}
