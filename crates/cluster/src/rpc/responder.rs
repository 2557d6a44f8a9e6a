//! Sends the reply to one call, as fast as the caller gives credit.

use std::sync::Arc;

use bytes::Bytes;
use tokio::sync::{Semaphore, SemaphorePermit, mpsc};

use super::{
    packet::{PacketKind, split_message},
    transport::Packet,
};

#[derive(Clone)]
pub(super) struct Responder {
    pub call: u64,
    pub outgoing: mpsc::Sender<Packet>,
    pub credit: Arc<Semaphore>,
}

impl Responder {
    pub async fn send(&self, message: Bytes, end: PacketKind) {
        for packet in split_message(self.call, message, end) {
            _ = self.credit.acquire().await.map(SemaphorePermit::forget);
            if self.outgoing.send(packet).await.is_err() {
                return;
            }
        }
    }
}
