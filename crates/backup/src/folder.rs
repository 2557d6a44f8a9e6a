//! The files in one folder, on a disk or in a bucket.

use std::{
    fmt,
    fs::{self, File},
    io::{ErrorKind, Read},
    path::PathBuf,
    sync::Arc,
    time::Duration,
};

use bytes::Bytes;
use object_store::{ClientOptions, ListResult, ObjectStore, ObjectStoreExt, PutMode, path::Path};

use crate::{Error, Location, S3Access, disk, error::Damage, names, s3::Bucket, timing::Timing};

#[derive(Clone)]
pub struct Folder {
    backend: Backend,
    display_name: String,
    pub(crate) timing: Timing,
}

#[derive(Clone)]
enum Backend {
    /// The path is absolute.
    Disk(PathBuf),
    S3(Arc<Bucket>, Path),
}

pub(crate) struct FileInfo {
    pub name: String,
    /// The time since the file was last written.
    pub age: Duration,
}

impl Folder {
    /// Opens a folder for reading. One on a disk has to exist.
    pub fn open(location: &Location, access: &S3Access) -> Result<Self, Error> {
        let folder = Self::for_writing(location, access)?;
        if let Some(path) = folder.on_disk() {
            fs::read_dir(path).map_err(|error| folder.storage_error(error))?;
        }
        Ok(folder)
    }

    /// Opens a folder for writing. If one on a disk is missing, the [`Writer`](crate::Writer) makes it.
    pub fn for_writing(location: &Location, access: &S3Access) -> Result<Self, Error> {
        Self::with(location, access, Timing::default(), ClientOptions::new())
    }

    pub(crate) fn with(
        location: &Location,
        access: &S3Access,
        timing: Timing,
        options: ClientOptions,
    ) -> Result<Self, Error> {
        let display_name = location.to_string().trim_end_matches('/').to_owned();
        let backend = match location {
            Location::S3 { bucket, prefix } => {
                Backend::S3(Arc::new(access.open(bucket, timing, options)?), prefix.clone())
            }
            Location::Local(path) => Backend::Disk(
                std::path::absolute(path).map_err(|error| Error::storage(&display_name, error))?,
            ),
        };
        Ok(Self { backend, display_name, timing })
    }

    pub(crate) fn parent(&self) -> Option<Self> {
        let (backend, display_name) = match &self.backend {
            Backend::Disk(path) => {
                let parent = path.canonicalize().as_deref().unwrap_or(path).parent()?.to_owned();
                (Backend::Disk(parent.clone()), parent.display().to_string())
            }
            Backend::S3(bucket, prefix) => (
                Backend::S3(bucket.clone(), prefix.parent()?),
                self.display_name.rsplit_once('/')?.0.to_owned(),
            ),
        };
        Some(Self { backend, display_name, timing: self.timing })
    }

    /// The subfolders, each with its name.
    pub async fn children(&self) -> Result<Vec<(String, Self)>, Error> {
        let backends: Vec<_> = match &self.backend {
            Backend::Disk(path) => {
                let entries = disk::list(path).map_err(|error| self.storage_error(error))?.into_iter();
                let folders = entries.filter(|(_, metadata)| metadata.is_dir());
                folders.map(|(name, _)| (Backend::Disk(path.join(&name)), name)).collect()
            }
            Backend::S3(bucket, prefix) => {
                let child = |path: Path| {
                    let name = path.filename()?.to_owned();
                    Some((Backend::S3(bucket.clone(), path), name))
                };
                self.list(bucket, prefix).await?.common_prefixes.into_iter().filter_map(child).collect()
            }
        };
        let child = |(backend, name): (Backend, String)| {
            let display_name = format!("{self}/{name}");
            (name, Self { backend, display_name, timing: self.timing })
        };
        Ok(backends.into_iter().map(child).collect())
    }

    pub(crate) fn on_disk(&self) -> Option<&std::path::Path> {
        match &self.backend {
            Backend::Disk(path) => Some(path),
            Backend::S3(..) => None,
        }
    }

    pub(crate) async fn files(&self) -> Result<Vec<FileInfo>, Error> {
        Ok(match &self.backend {
            Backend::Disk(path) => {
                let entry = |(name, metadata): (String, fs::Metadata)| {
                    let age =
                        metadata.modified().ok().and_then(|time| time.elapsed().ok()).unwrap_or_default();
                    metadata.is_file().then_some(FileInfo { name, age })
                };
                disk::list(path)
                    .map_err(|error| self.storage_error(error))?
                    .into_iter()
                    .filter_map(entry)
                    .collect()
            }
            Backend::S3(bucket, prefix) => {
                let (files, now) = (self.list(bucket, prefix).await?.objects, bucket.clock.now());
                let entry = |file: object_store::ObjectMeta| {
                    let age = (now - file.last_modified).to_std().unwrap_or_default();
                    Some(FileInfo { name: file.location.filename()?.to_owned(), age })
                };
                files.into_iter().filter_map(entry).collect()
            }
        })
    }

    /// Reads a file, or gives `None` if it is missing. `damage_of` checks its size first.
    pub(crate) async fn read(
        &self,
        file: &str,
        damage_of: impl Fn(u64) -> Option<Damage>,
    ) -> Result<Option<Bytes>, Error> {
        let check = |size| damage_of(size).map_or(Ok(()), |damage| Err(self.damaged(file, damage)));
        match &self.backend {
            Backend::Disk(path) => {
                let storage_error = |error| self.storage_error(error);
                let Some(found) = disk::unless_missing(File::open(path.join(file))).map_err(storage_error)?
                else {
                    return Ok(None);
                };
                let (size, mut bytes) = (found.metadata().map_err(storage_error)?.len(), Vec::new());
                check(size)?;
                found.take(size).read_to_end(&mut bytes).map_err(storage_error)?;
                Ok(Some(bytes.into()))
            }
            Backend::S3(bucket, prefix) => {
                let found = match bucket.objects.get(&prefix.clone().join(file)).await {
                    Err(object_store::Error::NotFound { .. }) => return Ok(None),
                    found => found.map_err(|error| self.storage_error(error))?,
                };
                check(found.meta.size)?;
                found.bytes().await.map(Some).map_err(|error| self.storage_error(error))
            }
        }
    }

    /// Writes a file atomically. On a disk, its temporary name is made from `backup`.
    pub(crate) async fn put(
        &self,
        backup: u64,
        file: &str,
        bytes: Bytes,
        mode: PutMode,
    ) -> Result<(), Error> {
        let (is_conditional, exists) = (mode == PutMode::Create, || Error::Exists(self.to_string()));
        match &self.backend {
            Backend::Disk(path) => {
                let (draft, target) = (path.join(names::draft(backup)), path.join(file));
                let publish = || {
                    if is_conditional { fs::hard_link(&draft, &target) } else { fs::rename(&draft, &target) }
                };
                match disk::write(&draft, &bytes, publish) {
                    Err(error) if is_conditional && error.kind() == ErrorKind::AlreadyExists => Err(exists()),
                    outcome => outcome.map_err(|error| self.storage_error(error)),
                }
            }
            Backend::S3(bucket, prefix) => {
                match bucket.objects.put_opts(&prefix.clone().join(file), bytes.into(), mode.into()).await {
                    Err(object_store::Error::AlreadyExists { .. }) if is_conditional => Err(exists()),
                    outcome => outcome.map(drop).map_err(|error| self.storage_error(error)),
                }
            }
        }
    }

    pub(crate) async fn delete(&self, file: &str) -> Result<(), Error> {
        match &self.backend {
            Backend::Disk(path) => disk::delete(&path.join(file)).map_err(|error| self.storage_error(error)),
            Backend::S3(bucket, prefix) => match bucket.objects.delete(&prefix.clone().join(file)).await {
                Err(object_store::Error::NotFound { .. }) => Ok(()),
                outcome => outcome.map_err(|error| self.storage_error(error)),
            },
        }
    }

    pub(crate) fn remove_if_empty(&self) {
        if let Some(path) = self.on_disk() {
            _ = fs::remove_dir(path);
        }
    }

    pub(crate) fn damaged(&self, file: &str, damage: Damage) -> Error {
        Error::Damaged { place: self.to_string(), file: file.to_owned(), damage }
    }

    pub(crate) fn storage_error(&self, error: impl std::error::Error) -> Error {
        Error::storage(self, error)
    }

    async fn list(&self, bucket: &Bucket, prefix: &Path) -> Result<ListResult, Error> {
        bucket.objects.list_with_delimiter(Some(prefix)).await.map_err(|error| self.storage_error(error))
    }
}

impl fmt::Display for Folder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.display_name)
    }
}
