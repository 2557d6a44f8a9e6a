//! A finished backup.

use bytes::Bytes;
use futures::{Stream, StreamExt, TryStreamExt, stream};
use shoal_model::backup::Piece;

use crate::{
    Error, Folder, Manifest,
    cleanup::{hold, hold::Hold},
    error::Damage,
    local_copy::LocalCopy,
    manifest,
    part::Part,
};

pub struct Backup {
    pub folder: Folder,
    pub manifest: Manifest,
    protection: Protection,
}

/// What protects a reader against the backup's deletion.
enum Protection {
    None,
    Hold(Hold),
    Copy(LocalCopy),
}

impl Backup {
    pub(crate) fn new(folder: Folder, manifest: Manifest) -> Self {
        Self { folder, manifest, protection: Protection::None }
    }

    /// Opens a backup, and checks only its manifest.
    pub async fn open(folder: Folder) -> Result<Self, Error> {
        let manifest = Manifest::read(&folder).await?;
        Ok(Self::new(folder, manifest))
    }

    /// Keeps the backup from being deleted, if the storage and the credentials allow that.
    pub async fn hold(&mut self) -> Result<(), Error> {
        if let Some(hold) = Hold::take(&self.folder).await {
            self.protection = Protection::Hold(hold);
        }
        // A deletion may have come first.
        self.ensure_exists().await
    }

    /// Ends the hold at once. Dropping the backup leaves a hold in S3 to expire.
    pub async fn release(self) {
        if let Protection::Hold(hold) = self.protection {
            hold.release().await;
        }
    }

    /// Copies a backup that is not held to a temporary file, from which it is read afterwards. After
    /// [`Error::NoCopy`] it can still be read from its folder.
    pub async fn copy_unless_held(&mut self) -> Result<(), Error> {
        if matches!(self.protection, Protection::None) {
            let mut copy = LocalCopy::new(self.manifest.bytes()).map_err(Error::NoCopy)?;
            for part in self.manifest.parts() {
                copy.append(&self.fetch(part).await?).map_err(Error::NoCopy)?;
            }
            self.protection = Protection::Copy(copy);
        }
        Ok(())
    }

    /// The backups in the subfolders of `parent`, by name. A folder without a manifest is left out.
    pub async fn all_in(parent: &Folder) -> Result<Vec<(String, Result<Self, Error>)>, Error> {
        let mut found = Vec::new();
        for (name, folder) in parent.children().await? {
            match Self::open(folder).await {
                Err(Error::Absent(_)) => {}
                backup => found.push((name, backup)),
            }
        }
        found.sort_by(|a, b| a.0.cmp(&b.0));
        Ok(found)
    }

    /// All vertices and then all quads. One part is in memory at a time, and its checksum has been checked.
    pub fn pieces(&self) -> impl Stream<Item = Result<Piece, Error>> {
        let parts = self.manifest.parts().scan(0, |next: &mut u64, part| {
            Some((std::mem::replace(next, next.saturating_add(part.bytes)), part))
        });
        let parts = stream::iter(parts).then(|(offset, part)| self.read(offset, part));
        parts.map_ok(|pieces| stream::iter(pieces).map(Ok)).try_flatten()
    }

    /// Reads and checks the whole backup, and shows each piece to `inspect`.
    pub async fn verify(&self, mut inspect: impl FnMut(&Piece)) -> Result<(), Error> {
        let (mut pieces, mut counts) = (std::pin::pin!(self.pieces()), (0, 0));
        let disagreement = || self.folder.damaged(manifest::FILE, Damage::Counts);
        while let Some(piece) = pieces.try_next().await? {
            match &piece {
                Piece::Vertices { first, .. } if first.0 != counts.0 + 1 => return Err(disagreement()),
                Piece::Vertices { vertices, .. } => counts.0 += vertices.len() as u64,
                Piece::Quads(quads) => counts.1 += quads.len() as u64,
            }
            inspect(&piece);
        }
        if counts == (self.manifest.vertices, self.manifest.quads) { Ok(()) } else { Err(disagreement()) }
    }

    /// Deletes the backup's own files and no others, unless a restore is reading it.
    pub async fn delete(&self) -> Result<(), Error> {
        hold::delete_manifest(&self.folder, &self.manifest).await?;
        for part in self.manifest.parts() {
            self.folder.delete(&part.file).await?;
        }
        Ok(())
    }

    /// `offset` is the size of the parts before this one.
    async fn read(&self, offset: u64, part: &Part) -> Result<Vec<Piece>, Error> {
        let packed = match &self.protection {
            Protection::Copy(copy) => {
                copy.read(offset, part.bytes).map_err(|error| Error::storage(&"a temporary file", error))?
            }
            _ => self.fetch(part).await?,
        };
        part.unpack(&packed).map_err(|damage| self.folder.damaged(&part.file, damage))
    }

    /// Fetches a part. If it is missing because the whole backup was deleted, that is reported as a deletion and not
    /// as damage.
    async fn fetch(&self, part: &Part) -> Result<Bytes, Error> {
        let fetched = part.fetch(&self.folder).await;
        if matches!(fetched, Err(Error::Damaged { damage: Damage::Missing, .. })) {
            self.ensure_exists().await?;
        }
        fetched
    }

    async fn ensure_exists(&self) -> Result<(), Error> {
        match Manifest::read(&self.folder).await {
            Ok(found) if found.id == self.manifest.id => Ok(()),
            Ok(_) | Err(Error::Absent(_)) => Err(Error::Deleted(self.folder.to_string())),
            Err(error) => Err(error),
        }
    }
}
