//! A reply's body as a blocking reader.

use std::io;

use anyhow::Result;
use bytes::{Buf, Bytes};
use reqwest::Response;
use tokio::runtime::Handle;

use crate::root_cause;

/// Runs `read` on a blocking thread, and streams the reply's body to it.
pub async fn read_body<T: Send + 'static>(
    response: Response,
    read: impl FnOnce(Body) -> Result<T> + Send + 'static,
) -> Result<T> {
    let body = Body { response, unread: Bytes::new(), runtime: Handle::current() };
    tokio::task::spawn_blocking(move || read(body)).await?
}

pub struct Body {
    response: Response,
    unread: Bytes,
    runtime: Handle,
}

impl io::Read for Body {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.unread.is_empty() {
            let chunk = self.runtime.block_on(self.response.chunk()).map_err(|error| {
                io::Error::other(format!(
                    "the reply broke off, so the output is incomplete: {}",
                    root_cause(error)
                ))
            })?;
            let Some(chunk) = chunk else { return Ok(0) };
            self.unread = chunk;
        }
        let length = buffer.len().min(self.unread.len());
        self.unread.copy_to_slice(&mut buffer[..length]);
        Ok(length)
    }
}
