//! Stores what a cluster's `/backup` sends.

use std::{
    collections::HashSet,
    path::PathBuf,
    sync::atomic::{AtomicBool, Ordering::Relaxed},
    time::Duration,
};

use backon::{ConstantBuilder, Retryable};
use bytes::{Bytes, BytesMut};
use futures::{Stream, StreamExt};
use object_store::PutMode;
use shoal_model::{
    Corrupt,
    backup::{Message, Piece, put_framed, take_framed},
};
use tokio::time::timeout;

use crate::{
    Backup, Error, Folder, Labels, Manifest, Unmarked,
    cleanup::{lease::Lease, leftovers},
    disk, manifest, names,
    names::FileRole,
    part::{Part, PartKind},
    uploads,
};

/// The size of a part before compression.
const PART_BYTES: usize = 8 << 20;
const PUBLISH_RETRIES: usize = 7;

pub struct Writer {
    folder: Folder,
    labels: Labels,
    id: u64,
    pub(crate) part_bytes: usize,
}

/// What a backup has created, and has to remove if it fails.
#[derive(Default)]
struct Created {
    /// The folders that it made, outermost first.
    folders: Vec<PathBuf>,
    lease: Option<Lease>,
}

#[derive(Default)]
struct Unpacked {
    pieces: Vec<u8>,
    /// The number of items so far, including those that are already packed.
    count: u64,
}

enum PublishError {
    /// S3 refused because another write of the manifest is under way, which may yet succeed or fail.
    Contended,
    Failed(Error),
}

impl Writer {
    pub fn new(folder: Folder, labels: Labels) -> Self {
        Self { folder, labels, id: rand::random(), part_bytes: PART_BYTES }
    }

    /// The backup that an earlier attempt at the same request finished. Any other backup in the folder is an error.
    pub async fn earlier(&self) -> Result<Option<Backup>, Error> {
        match Backup::open(self.folder.clone()).await {
            Ok(backup) if self.labels.request.is_some() && backup.manifest.labels == self.labels => {
                Ok(Some(backup))
            }
            Err(Error::Absent(_)) => Ok(None),
            Err(error @ Error::Storage { .. }) => Err(error),
            _ => Err(Error::Exists(self.folder.to_string())),
        }
    }

    /// A reply that fails or ends early leaves no backup, and no folder that was made for it.
    pub async fn write<E: From<Error>>(
        self,
        reply: impl Stream<Item = Result<Bytes, E>>,
    ) -> Result<Backup, E> {
        let mut created = Created::default();
        let manifest = match self.store_parts(reply, &mut created).await {
            Ok(manifest) => manifest,
            Err(error) => {
                self.abandon(created).await;
                return Err(error);
            }
        };
        if let Err(error) = self.publish(&manifest).await {
            // A manifest whose upload got no reply may still appear, and then it needs its parts.
            let is_absent = async || matches!(Manifest::read(&self.folder).await, Err(Error::Absent(_)));
            if matches!(error, Error::Exists(_)) || (self.folder.on_disk().is_some() && is_absent().await) {
                self.abandon(created).await;
            }
            return Err(error.into());
        }
        if let Some(lease) = created.lease {
            lease.release().await;
        }
        _ = timeout(self.folder.timing.cleanup, leftovers::clear(&self.folder, Unmarked::Keep)).await;
        Ok(Backup::new(self.folder, manifest))
    }

    async fn store_parts<E: From<Error>>(
        &self,
        reply: impl Stream<Item = Result<Bytes, E>>,
        created: &mut Created,
    ) -> Result<Manifest, E> {
        let ((sender, mut queue), has_failed) =
            (uploads::queue(self.folder.timing.read_ahead_every), AtomicBool::new(false));
        // A failed reply lets the upload under way finish, so that it cannot appear after the cleanup.
        let pack =
            async { Ok(self.pack(reply, sender).await.inspect_err(|_| has_failed.store(true, Relaxed))) };
        let upload = async {
            if let Some(path) = self.folder.on_disk() {
                disk::make_folders(path, &mut created.folders)
                    .map_err(|error| self.folder.storage_error(error))?;
            }
            created.lease = Some(Lease::take(&self.folder, self.id, names::writing(self.id)).await?);
            while let Some(mut upload) = queue.recv().await.filter(|_| !has_failed.load(Relaxed)) {
                let bytes = upload.bytes().map_err(|error| Error::storage(&"a temporary file", error))?;
                self.folder.put(self.id, &upload.file, bytes, PutMode::Overwrite).await?;
            }
            Ok::<_, Error>(())
        };
        let manifest = futures::try_join!(upload, pack)?.1?;
        if self.lacks_parts(&manifest) || created.lease.as_ref().is_some_and(Lease::has_lapsed) {
            return Err(Error::PartsRemoved(self.folder.to_string()).into());
        }
        Ok(manifest)
    }

    /// Turns the reply into parts, and returns their manifest after the last message.
    async fn pack<E: From<Error>>(
        &self,
        reply: impl Stream<Item = Result<Bytes, E>>,
        uploads: uploads::Sender,
    ) -> Result<Manifest, E> {
        let (mut reply, mut buffer) = (std::pin::pin!(reply), BytesMut::new());
        let out_of_order = || Error::from(Corrupt("sequence of pieces"));
        let Message::Begin(origin) = next_message(&mut reply, &mut buffer).await? else {
            return Err(out_of_order().into());
        };
        let mut manifest = Manifest::begin(self.id, self.labels.clone(), origin);
        let (mut vertices, mut quads) = (Unpacked::default(), Unpacked::default());
        loop {
            let is_last = match next_message(&mut reply, &mut buffer).await? {
                Message::Piece(piece) => {
                    let (unpacked, count) = match &piece {
                        Piece::Vertices { vertices: items, .. } => (&mut vertices, items.len()),
                        Piece::Quads(items) => (&mut quads, items.len()),
                    };
                    unpacked.count += count as u64;
                    put_framed(&mut unpacked.pieces, &piece).map_err(Error::from)?;
                    false
                }
                Message::End { quads: sent }
                    if (manifest.vertices, sent) == (vertices.count, quads.count) =>
                {
                    true
                }
                _ => return Err(out_of_order().into()),
            };
            for (kind, unpacked, parts) in [
                (PartKind::Vertices, &mut vertices, &mut manifest.vertex_parts),
                (PartKind::Quads, &mut quads, &mut manifest.quad_parts),
            ] {
                if unpacked.pieces.len() >= if is_last { 1 } else { self.part_bytes } {
                    let packed =
                        Part::pack(self.id, kind, parts.len() + 1, &std::mem::take(&mut unpacked.pieces));
                    let (part, bytes) = packed.map_err(|error| self.folder.storage_error(error))?;
                    uploads.send(part.file.clone(), bytes).await;
                    parts.push(part);
                }
            }
            if is_last {
                return Ok(Manifest { quads: quads.count, ..manifest });
            }
        }
    }

    /// Whether parts are missing. On a file system that does not share its locks, another machine may have removed
    /// them as leftovers.
    fn lacks_parts(&self, manifest: &Manifest) -> bool {
        let Some(Ok(files)) = self.folder.on_disk().map(disk::list) else { return false };
        let stored: HashSet<_> = files.into_iter().map(|(name, _)| name).collect();
        manifest.parts().any(|part| !stored.contains(&part.file))
    }

    /// Writes the manifest. If two backups write to one folder, the first to finish keeps it.
    async fn publish(&self, manifest: &Manifest) -> Result<(), Error> {
        let json = Bytes::from(manifest.encode().map_err(|_| Corrupt("manifest"))?);
        // Each attempt takes two requests, so no further pause is needed.
        let retries = ConstantBuilder::new().with_delay(Duration::ZERO).with_max_times(PUBLISH_RETRIES);
        let attempt = || self.try_publish(json.clone());
        attempt.retry(retries).when(|error| matches!(error, PublishError::Contended)).await.map_err(|error| {
            match error {
                PublishError::Failed(error) => error,
                PublishError::Contended => {
                    let cause = "another backup is being finished there".to_owned();
                    Error::Storage { place: self.folder.to_string(), cause }
                }
            }
        })
    }

    async fn try_publish(&self, json: Bytes) -> Result<(), PublishError> {
        let Err(refusal) = self.folder.put(self.id, manifest::FILE, json.clone(), PutMode::Create).await
        else {
            return Ok(());
        };
        match Manifest::read(&self.folder).await {
            // The write succeeded, and only its reply was lost.
            Ok(found) if found.id == self.id => Ok(()),
            Err(Error::Absent(_)) if matches!(refusal, Error::Exists(_)) => Err(PublishError::Contended),
            // Not every server or file system can write on a condition.
            Err(Error::Absent(_)) => self
                .folder
                .put(self.id, manifest::FILE, json, PutMode::Overwrite)
                .await
                .map_err(PublishError::Failed),
            Err(error @ Error::Storage { .. }) => Err(PublishError::Failed(error)),
            _ => Err(PublishError::Failed(Error::Exists(self.folder.to_string()))),
        }
    }

    /// Removes this backup's files. If it cannot, its lease stays and marks them as leftovers.
    async fn abandon(&self, Created { folders, lease }: Created) {
        let remove = async {
            for file in self.folder.files().await? {
                if names::parse(&file.name) == Some((self.id, FileRole::Part)) {
                    self.folder.delete(&file.name).await?;
                }
            }
            Ok::<_, Error>(())
        };
        if let Some(lease) = lease
            && matches!(timeout(self.folder.timing.cleanup, remove).await, Ok(Ok(())))
        {
            lease.release().await;
        }
        for folder in folders.iter().rev() {
            _ = std::fs::remove_dir(folder);
        }
    }
}

async fn next_message<E: From<Error>>(
    reply: &mut (impl Stream<Item = Result<Bytes, E>> + Unpin),
    buffer: &mut BytesMut,
) -> Result<Message, E> {
    loop {
        if let Some(message) = take_framed(buffer).map_err(Error::from)? {
            return Ok(message);
        }
        buffer.extend_from_slice(&reply.next().await.ok_or(Error::Truncated)??);
    }
}
