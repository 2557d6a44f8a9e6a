//! How a restore keeps its backup from being deleted, and how a deletion respects that.
//!
//! A reader takes its hold and then reads the manifest. A deletion removes the manifest and then looks for
//! holds, or does both under one lock. So either the reader finds no manifest, or the deletion finds the hold.

use std::fs::{File, TryLockError};

use object_store::PutMode;

use crate::{
    Error, Folder, Manifest,
    cleanup::{
        lease,
        lease::{Lease, LeaseState},
    },
    manifest, names,
    names::FileRole,
};

pub enum Hold {
    /// A shared lock on the manifest, which needs no write access.
    Lock {
        _manifest: File,
    },
    Lease(Box<Lease>),
}

impl Hold {
    /// Takes a hold. Gives `None` if the keys for S3 may not write, or if the manifest on a disk cannot be locked.
    pub async fn take(folder: &Folder) -> Option<Self> {
        let Some(path) = folder.on_disk() else {
            let id = rand::random();
            return Some(Self::Lease(Box::new(Lease::take(folder, id, names::reading(id)).await.ok()?)));
        };
        let manifest = File::open(path.join(manifest::FILE)).ok()?;
        manifest.try_lock_shared().ok()?;
        Some(Self::Lock { _manifest: manifest })
    }

    pub async fn release(self) {
        if let Self::Lease(lease) = self {
            lease.release().await;
        }
    }
}

/// Fails with [`Error::BeingRead`], and leaves the manifest in place, if the backup is held.
pub async fn delete_manifest(folder: &Folder, manifest: &Manifest) -> Result<(), Error> {
    let being_read = || Error::BeingRead(folder.to_string());
    if let Some(path) = folder.on_disk().map(|path| path.join(manifest::FILE)) {
        // NFS grants this lock only on a file that is open for writing, but a manifest may be read-only.
        let lock = File::options().write(true).open(&path).or_else(|_| File::open(&path));
        if lock.as_ref().is_ok_and(|lock| matches!(lock.try_lock(), Err(TryLockError::WouldBlock))) {
            return Err(being_read());
        }
        return folder.delete(manifest::FILE).await;
    }
    if has_reader(folder).await? {
        return Err(being_read());
    }
    folder.delete(manifest::FILE).await?;
    if has_reader(folder).await? {
        // A reader came between the two checks. It needs the manifest if it is interrupted and run again.
        let json = manifest.encode().map_err(|error| folder.storage_error(error))?;
        folder.put(manifest.id, manifest::FILE, json.into(), PutMode::Overwrite).await?;
        return Err(being_read());
    }
    Ok(())
}

async fn has_reader(folder: &Folder) -> Result<bool, Error> {
    Ok(folder.files().await?.iter().any(|file| {
        matches!(names::parse(&file.name), Some((_, FileRole::Reading)))
            && lease::lease_state(folder, file) == LeaseState::Alive
    }))
}
