//! The file locks of `shoal redis`. The kernel releases each with its last holder, so none goes stale.

use std::{
    fs::{self, File, TryLockError},
    io,
    path::{Path, PathBuf},
    thread::sleep,
    time::Duration,
};

use anyhow::{Context, Result, bail};
use backon::BlockingRetryable;
use rustix::io::{FdFlags, fcntl_setfd};
use shoal_client::retry;

const LOCK_FILE: &str = "redis.lock";
/// A Redis that was just killed, or the child that was rewriting its file, holds the lock for a moment longer.
const LOCK_TIMEOUT: Duration = Duration::from_secs(2);
const LOCK_INTERVAL: Duration = Duration::from_millis(25);

/// Makes `directory` if it is missing, and locks it. Child processes inherit the lock, and it survives `exec`.
pub fn lock_directory(directory: &Path) -> Result<File> {
    let cannot_lock = || format!("cannot lock {}", directory.display());
    fs::create_dir_all(directory).with_context(|| format!("cannot use {}", directory.display()))?;
    let lock = open(&directory.join(LOCK_FILE)).with_context(cannot_lock)?;
    let attempt = || lock.try_lock();
    let is_held = |error: &TryLockError| matches!(error, TryLockError::WouldBlock);
    match attempt.retry(retry::until_timeout(LOCK_INTERVAL, LOCK_TIMEOUT)).sleep(sleep).when(is_held).call() {
        Ok(()) => {}
        Err(TryLockError::WouldBlock) => bail!(
            "{} is in use by another `shoal redis`: stop that one, or choose another --dir",
            directory.display()
        ),
        Err(TryLockError::Error(error)) => return Err(error).with_context(cannot_lock),
    }
    fcntl_setfd(&lock, FdFlags::empty()).with_context(cannot_lock)?;
    Ok(lock)
}

/// Tells `--ping` that the files are being checked, while no Redis listens on the socket yet.
///
/// It is a locked file beside the socket, which is the only path that `--ping` is given.
pub struct CheckingLock {
    path: PathBuf,
    _lock: File,
}

impl CheckingLock {
    pub fn begin(socket: &Path) -> Result<Self> {
        let path = Self::path(socket);
        let lock = open(&path).and_then(|lock| lock.lock().map(|()| lock));
        Ok(Self { _lock: lock.with_context(|| format!("cannot lock {}", path.display()))?, path })
    }

    pub fn is_under_way(socket: &Path) -> bool {
        File::open(Self::path(socket))
            .is_ok_and(|lock| matches!(lock.try_lock_shared(), Err(TryLockError::WouldBlock)))
    }

    fn path(socket: &Path) -> PathBuf {
        socket.with_added_extension("checking")
    }
}

impl Drop for CheckingLock {
    fn drop(&mut self) {
        _ = fs::remove_file(&self.path);
    }
}

fn open(path: &Path) -> io::Result<File> {
    File::options().append(true).create(true).open(path)
}
