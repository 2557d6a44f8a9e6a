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

use crate::{Error, Location, S3Access, disk, error::Fault, names, s3::Bucket, timing::Timing};

#[derive(Clone)]
pub struct Folder {
    place: Place,
    shown: String,
    pub(crate) timing: Timing,
}

#[derive(Clone)]
enum Place {
    /// The path is absolute.
    Disk(PathBuf),
    S3(Arc<Bucket>, Path),
}

pub(crate) struct Entry {
    pub name: String,
    /// The time since it was last written.
    pub age: Duration,
}

impl Folder {
    /// A folder on a disk has to exist.
    pub fn open(location: &Location, access: &S3Access) -> Result<Self, Error> {
        let folder = Self::for_writing(location, access)?;
        if let Some(path) = folder.on_disk() {
            fs::read_dir(path).map_err(|error| folder.unusable(error))?;
        }
        Ok(folder)
    }

    /// A folder on a disk that is missing is made by the [`Writer`](crate::Writer).
    pub fn for_writing(location: &Location, access: &S3Access) -> Result<Self, Error> {
        Self::with(location, access, Timing::default(), ClientOptions::new())
    }

    pub(crate) fn with(
        location: &Location,
        access: &S3Access,
        timing: Timing,
        options: ClientOptions,
    ) -> Result<Self, Error> {
        let shown = location.to_string().trim_end_matches('/').to_owned();
        let place = match location {
            Location::S3 { bucket, prefix } => {
                Place::S3(Arc::new(access.open(bucket, timing, options)?), prefix.clone())
            }
            Location::Local(path) => {
                Place::Disk(std::path::absolute(path).map_err(|error| Error::storage(&shown, error))?)
            }
        };
        Ok(Self { place, shown, timing })
    }

    pub(crate) fn parent(&self) -> Option<Self> {
        let (place, shown) = match &self.place {
            Place::Disk(path) => {
                let parent = path.canonicalize().as_deref().unwrap_or(path).parent()?.to_owned();
                (Place::Disk(parent.clone()), parent.display().to_string())
            }
            Place::S3(bucket, prefix) => {
                (Place::S3(bucket.clone(), prefix.parent()?), self.shown.rsplit_once('/')?.0.to_owned())
            }
        };
        Some(Self { place, shown, timing: self.timing })
    }

    /// The folders in it, by name.
    pub async fn children(&self) -> Result<Vec<(String, Self)>, Error> {
        let places: Vec<_> = match &self.place {
            Place::Disk(path) => {
                let entries = disk::list(path).map_err(|error| self.unusable(error))?.into_iter();
                let folders = entries.filter(|(_, metadata)| metadata.is_dir());
                folders.map(|(name, _)| (Place::Disk(path.join(&name)), name)).collect()
            }
            Place::S3(bucket, prefix) => {
                let child = |path: Path| {
                    let name = path.filename()?.to_owned();
                    Some((Place::S3(bucket.clone(), path), name))
                };
                self.list(bucket, prefix).await?.common_prefixes.into_iter().filter_map(child).collect()
            }
        };
        let child = |(place, name): (Place, String)| {
            let shown = format!("{self}/{name}");
            (name, Self { place, shown, timing: self.timing })
        };
        Ok(places.into_iter().map(child).collect())
    }

    pub(crate) fn on_disk(&self) -> Option<&std::path::Path> {
        match &self.place {
            Place::Disk(path) => Some(path),
            Place::S3(..) => None,
        }
    }

    pub(crate) async fn files(&self) -> Result<Vec<Entry>, Error> {
        Ok(match &self.place {
            Place::Disk(path) => {
                let entry = |(name, metadata): (String, fs::Metadata)| {
                    let age =
                        metadata.modified().ok().and_then(|time| time.elapsed().ok()).unwrap_or_default();
                    metadata.is_file().then_some(Entry { name, age })
                };
                disk::list(path)
                    .map_err(|error| self.unusable(error))?
                    .into_iter()
                    .filter_map(entry)
                    .collect()
            }
            Place::S3(bucket, prefix) => {
                let (files, now) = (self.list(bucket, prefix).await?.objects, bucket.clock.now());
                let entry = |file: object_store::ObjectMeta| {
                    let age = (now - file.last_modified).to_std().unwrap_or_default();
                    Some(Entry { name: file.location.filename()?.to_owned(), age })
                };
                files.into_iter().filter_map(entry).collect()
            }
        })
    }

    /// `None` if the file is missing. `fault_of` judges its size.
    pub(crate) async fn read(
        &self,
        file: &str,
        fault_of: impl Fn(u64) -> Option<Fault>,
    ) -> Result<Option<Bytes>, Error> {
        let check = |size| fault_of(size).map_or(Ok(()), |fault| Err(self.damaged(file, fault)));
        match &self.place {
            Place::Disk(path) => {
                let unusable = |error| self.unusable(error);
                let Some(found) = disk::unless_missing(File::open(path.join(file))).map_err(unusable)? else {
                    return Ok(None);
                };
                let (size, mut bytes) = (found.metadata().map_err(unusable)?.len(), Vec::new());
                check(size)?;
                found.take(size).read_to_end(&mut bytes).map_err(unusable)?;
                Ok(Some(bytes.into()))
            }
            Place::S3(bucket, prefix) => {
                let found = match bucket.objects.get(&prefix.clone().join(file)).await {
                    Err(object_store::Error::NotFound { .. }) => return Ok(None),
                    found => found.map_err(|error| self.unusable(error))?,
                };
                check(found.meta.size)?;
                found.bytes().await.map(Some).map_err(|error| self.unusable(error))
            }
        }
    }

    /// The file appears whole or not at all. On a disk its draft is named after `backup`.
    pub(crate) async fn put(
        &self,
        backup: u64,
        file: &str,
        bytes: Bytes,
        mode: PutMode,
    ) -> Result<(), Error> {
        let (is_conditional, exists) = (mode == PutMode::Create, || Error::Exists(self.to_string()));
        match &self.place {
            Place::Disk(path) => {
                let (draft, target) = (path.join(names::draft(backup)), path.join(file));
                let publish = || {
                    if is_conditional { fs::hard_link(&draft, &target) } else { fs::rename(&draft, &target) }
                };
                match disk::write(&draft, &bytes, publish) {
                    Err(error) if is_conditional && error.kind() == ErrorKind::AlreadyExists => Err(exists()),
                    outcome => outcome.map_err(|error| self.unusable(error)),
                }
            }
            Place::S3(bucket, prefix) => {
                match bucket.objects.put_opts(&prefix.clone().join(file), bytes.into(), mode.into()).await {
                    Err(object_store::Error::AlreadyExists { .. }) if is_conditional => Err(exists()),
                    outcome => outcome.map(drop).map_err(|error| self.unusable(error)),
                }
            }
        }
    }

    pub(crate) async fn delete(&self, file: &str) -> Result<(), Error> {
        match &self.place {
            Place::Disk(path) => disk::delete(&path.join(file)).map_err(|error| self.unusable(error)),
            Place::S3(bucket, prefix) => match bucket.objects.delete(&prefix.clone().join(file)).await {
                Err(object_store::Error::NotFound { .. }) => Ok(()),
                outcome => outcome.map_err(|error| self.unusable(error)),
            },
        }
    }

    pub(crate) fn remove_if_empty(&self) {
        if let Some(path) = self.on_disk() {
            _ = fs::remove_dir(path);
        }
    }

    pub(crate) fn damaged(&self, file: &str, fault: Fault) -> Error {
        Error::Damaged { place: self.to_string(), file: file.to_owned(), fault }
    }

    pub(crate) fn unusable(&self, error: impl std::error::Error) -> Error {
        Error::storage(self, error)
    }

    async fn list(&self, bucket: &Bucket, prefix: &Path) -> Result<ListResult, Error> {
        bucket.objects.list_with_delimiter(Some(prefix)).await.map_err(|error| self.unusable(error))
    }
}

impl fmt::Display for Folder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.shown)
    }
}
