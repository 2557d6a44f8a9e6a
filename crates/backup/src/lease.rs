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

use crate::{Error, Folder, disk, folder::Entry, names};

pub struct Lease {
    folder: Folder,
    file: String,
    proof: Proof,
}

enum Proof {
    Lock { _file: File },
    Renewals { _task: JoinSet<()>, trusted_until: watch::Receiver<SystemTime> },
}

/// Whether the process that took a lease still has it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Holder {
    Alive,
    Gone,
    Unknown,
}

impl Lease {
    /// `id` is the one that `file` is named after.
    pub async fn take(folder: &Folder, id: u64, file: String) -> Result<Self, Error> {
        let proof = match folder.on_disk() {
            Some(path) => {
                // It is locked before it gets its name, so that nobody finds it unlocked.
                let draft = path.join(names::draft(id));
                let lock = disk::create(&draft).map_err(|error| folder.unusable(error))?;
                // On a file system without locks, others find its holder unknown.
                _ = lock.try_lock();
                fs::rename(draft, path.join(&file)).map_err(|error| folder.unusable(error))?;
                Proof::Lock { _file: lock }
            }
            None => {
                let (sender, trusted_until) = watch::channel(renew(folder, id, &file).await?);
                let mut task = JoinSet::new();
                task.spawn(keep_renewing(folder.clone(), id, file.clone(), sender));
                Proof::Renewals { _task: task, trusted_until }
            }
        };
        Ok(Self { folder: folder.clone(), file, proof })
    }

    /// Whether others may have found it expired at any time, as when this machine slept.
    pub fn has_lapsed(&self) -> bool {
        match &self.proof {
            Proof::Lock { .. } => false,
            Proof::Renewals { trusted_until, .. } => SystemTime::now() > *trusted_until.borrow(),
        }
    }

    /// A file that cannot be deleted now is removed later, as a leftover.
    pub async fn release(self) {
        drop(self.proof);
        _ = timeout(self.folder.timing.cleanup, self.folder.delete(&self.file)).await;
    }
}

pub fn holder(folder: &Folder, lease: &Entry) -> Holder {
    let Some(path) = folder.on_disk() else {
        return if lease.age < folder.timing.lease_lifetime { Holder::Alive } else { Holder::Gone };
    };
    match File::open(path.join(&lease.name)).map(|file| file.try_lock_shared()) {
        Ok(Err(TryLockError::WouldBlock)) => Holder::Alive,
        Ok(Ok(())) => Holder::Gone,
        Err(error) if error.kind() == ErrorKind::NotFound => Holder::Gone,
        _ => Holder::Unknown,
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
        // A renewal that comes too late does not undo the lapse.
        if let Ok(until) = renew(&folder, id, &file).await
            && SystemTime::now() <= *trusted_until.borrow()
        {
            trusted_until.send_replace(until);
        }
    }
}
