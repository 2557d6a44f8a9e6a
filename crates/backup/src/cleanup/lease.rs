//! A file that shows that a process is at work in a folder, and stops showing that when the process dies.
//!
//! On a disk the process holds a lock on the file. In S3 it writes the file again and again, and a file that
//! has not been written for a while has expired.

use std::{
    fs::{self, File, TryLockError},
    io::ErrorKind,
    time::SystemTime,
};

use bytes::Bytes;
use object_store::PutMode;
use tokio::{
    sync::watch,
    task::JoinSet,
    time::{sleep, timeout},
};

use crate::{Error, Folder, disk, folder::FileInfo, names};

pub struct Lease {
    folder: Folder,
    file: String,
    liveness: Liveness,
}

enum Liveness {
    Lock { _file: File },
    Renewals { _task: JoinSet<()>, trusted_until: watch::Receiver<SystemTime> },
}

/// Whether the process that took a lease still has it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LeaseState {
    Alive,
    Gone,
    Unknown,
}

impl Lease {
    /// Takes a lease by creating `file`, which is named after `id`.
    pub async fn take(folder: &Folder, id: u64, file: String) -> Result<Self, Error> {
        let liveness = match folder.on_disk() {
            Some(path) => {
                // The file is locked before it gets its name, so that nobody finds it unlocked.
                let draft = path.join(names::draft(id));
                let lock = disk::create(&draft).map_err(|error| folder.storage_error(error))?;
                // On a file system without locks this fails, and others then see [`LeaseState::Unknown`].
                _ = lock.try_lock();
                fs::rename(draft, path.join(&file)).map_err(|error| folder.storage_error(error))?;
                Liveness::Lock { _file: lock }
            }
            None => {
                let (sender, trusted_until) = watch::channel(renew(folder, id, &file).await?);
                let mut task = JoinSet::new();
                task.spawn(keep_renewing(folder.clone(), id, file.clone(), sender));
                Liveness::Renewals { _task: task, trusted_until }
            }
        };
        Ok(Self { folder: folder.clone(), file, liveness })
    }

    /// Whether others may have seen the lease as expired at any time, as after this machine slept.
    pub fn has_lapsed(&self) -> bool {
        match &self.liveness {
            Liveness::Lock { .. } => false,
            Liveness::Renewals { trusted_until, .. } => SystemTime::now() > *trusted_until.borrow(),
        }
    }

    /// Ends the lease. If its file cannot be deleted now, it is removed later as a leftover.
    pub async fn release(self) {
        drop(self.liveness);
        _ = timeout(self.folder.timing.cleanup, self.folder.delete(&self.file)).await;
    }
}

pub fn lease_state(folder: &Folder, lease: &FileInfo) -> LeaseState {
    let Some(path) = folder.on_disk() else {
        return if lease.age < folder.timing.lease_lifetime { LeaseState::Alive } else { LeaseState::Gone };
    };
    match File::open(path.join(&lease.name)).map(|file| file.try_lock_shared()) {
        Ok(Err(TryLockError::WouldBlock)) => LeaseState::Alive,
        Ok(Ok(())) => LeaseState::Gone,
        Err(error) if error.kind() == ErrorKind::NotFound => LeaseState::Gone,
        _ => LeaseState::Unknown,
    }
}

/// Returns the time until which the lease can be relied on. The wall clock also counts a machine's sleep.
async fn renew(folder: &Folder, id: u64, file: &str) -> Result<SystemTime, Error> {
    let started = SystemTime::now();
    folder.put(id, file, Bytes::new(), PutMode::Overwrite).await?;
    Ok(started + folder.timing.lease_trusted_for())
}

async fn keep_renewing(folder: Folder, id: u64, file: String, trusted_until: watch::Sender<SystemTime>) {
    loop {
        sleep(folder.timing.renew_lease_every).await;
        // A renewal that comes after the lease has lapsed does not revive it.
        if let Ok(until) = renew(&folder, id, &file).await
            && SystemTime::now() <= *trusted_until.borrow()
        {
            trusted_until.send_replace(until);
        }
    }
}
