//! The queue between reading the cluster's reply and storing its parts.
//!
//! The cluster breaks off a reply that is not being read. So while the storage holds an upload up, reading goes
//! on at a slow pace, and the parts wait in temporary files that have no name.

use std::{
    fs::File,
    io::{self, Read, Seek, Write},
    time::Duration,
};

use bytes::Bytes;
use tokio::{sync::mpsc, time::timeout};

/// The most parts that may wait. Each takes a few MiB of disk and a file descriptor, of which some systems allow only
/// 256.
pub const MAX_WAITING: usize = 200;

pub struct Sender {
    queue: mpsc::Sender<Upload>,
    read_ahead_every: Duration,
}

pub struct Upload {
    pub file: String,
    content: Content,
}

enum Content {
    InMemory(Bytes),
    Spooled(File),
}

pub fn queue(read_ahead_every: Duration) -> (Sender, mpsc::Receiver<Upload>) {
    let (queue, receiver) = mpsc::channel(MAX_WAITING);
    (Sender { queue, read_ahead_every }, receiver)
}

impl Sender {
    /// At most one part waits in memory. With the queue or the temporary folder full, this waits for room.
    pub async fn send(&self, file: String, bytes: Bytes) {
        let content = loop {
            let emptied = timeout(self.read_ahead_every, self.queue.reserve_many(MAX_WAITING)).await.is_ok();
            if emptied {
                break Content::InMemory(bytes);
            }
            if self.queue.capacity() > 0
                && let Ok(spooled) = spool(&bytes)
            {
                break Content::Spooled(spooled);
            }
        };
        // The receiver is dropped only when an upload has failed, and that error ends the backup.
        _ = self.queue.send(Upload { file, content }).await;
    }
}

impl Upload {
    pub fn bytes(&mut self) -> io::Result<Bytes> {
        match &mut self.content {
            Content::InMemory(bytes) => Ok(bytes.clone()),
            Content::Spooled(file) => {
                let mut bytes = Vec::new();
                file.rewind()?;
                file.read_to_end(&mut bytes)?;
                Ok(bytes.into())
            }
        }
    }
}

fn spool(bytes: &[u8]) -> io::Result<File> {
    let mut file = tempfile::tempfile()?;
    file.write_all(bytes)?;
    Ok(file)
}
