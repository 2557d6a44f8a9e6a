//! A value that is rebuilt when the files that it is made from change.

use std::{
    fs, io,
    path::{Path, PathBuf},
    sync::Arc,
    time::{Duration, Instant},
};

use parking_lot::Mutex;

use crate::TrustError;

const POLL_INTERVAL: Duration = Duration::from_millis(500);

/// Rereads its files when it is used, at most twice a second. While they are invalid, as in the middle of a change,
/// it keeps the last good value.
pub struct Reloading<T, const FILES: usize> {
    folder: PathBuf,
    names: [&'static str; FILES],
    make: fn(&[Vec<u8>; FILES]) -> Result<T, TrustError>,
    state: Mutex<Loaded<T, FILES>>,
}

struct Loaded<T, const FILES: usize> {
    value: Arc<T>,
    /// The files' contents at the last read, or `None` if they could not be read.
    contents: Option<[Vec<u8>; FILES]>,
    last_read: Instant,
}

impl<T, const FILES: usize> Reloading<T, FILES> {
    /// `make` gets a missing file as an empty one.
    pub(crate) fn open(
        folder: &Path,
        names: [&'static str; FILES],
        make: fn(&[Vec<u8>; FILES]) -> Result<T, TrustError>,
    ) -> Result<Self, TrustError> {
        let contents = read(folder, names)?;
        let value = Arc::new(make(&contents).map_err(in_folder(folder))?);
        let state = Mutex::new(Loaded { value, contents: Some(contents), last_read: Instant::now() });
        Ok(Self { folder: folder.to_owned(), names, make, state })
    }

    pub fn current(&self) -> Arc<T> {
        let mut state = self.state.lock();
        if state.last_read.elapsed() >= POLL_INTERVAL {
            state.last_read = Instant::now();
            let contents = read(&self.folder, self.names);
            if contents.as_ref().ok() != state.contents.as_ref() {
                state.contents = contents.as_ref().ok().cloned();
                match contents.and_then(|contents| (self.make)(&contents).map_err(in_folder(&self.folder))) {
                    Ok(value) => {
                        tracing::info!(folder = %self.folder.display(), "read new credentials");
                        state.value = Arc::new(value);
                    }
                    Err(error) => tracing::warn!("keeping the former credentials: {error}"),
                }
            }
        }
        state.value.clone()
    }
}

fn read<const FILES: usize>(folder: &Path, names: [&str; FILES]) -> Result<[Vec<u8>; FILES], TrustError> {
    let mut contents = std::array::from_fn(|_| Vec::new());
    for (content, path) in contents.iter_mut().zip(names.map(|name| folder.join(name))) {
        match fs::read(&path) {
            Ok(bytes) => *content = bytes,
            Err(cause) if cause.kind() == io::ErrorKind::NotFound => {}
            Err(cause) => return Err(TrustError::Unreadable { path, cause }),
        }
    }
    Ok(contents)
}

pub(crate) fn in_folder(folder: &Path) -> impl FnOnce(TrustError) -> TrustError {
    move |cause| TrustError::InFolder { folder: folder.to_owned(), cause: Box::new(cause) }
}
