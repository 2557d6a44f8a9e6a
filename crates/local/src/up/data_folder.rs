//! The folder of a local cluster: its lock, its format version and the files beside the data.

use std::{
    fmt::Display,
    fs::{self, DirBuilder, File, TryLockError},
    io::{ErrorKind, Write},
    os::unix::fs::DirBuilderExt,
    path::{Path, PathBuf},
    time::Duration,
};

use anyhow::{Context, Result, bail, ensure};
use backon::Retryable;
use serde_json::{Value, json};
use shoal_client::retry;
use shoal_model::Membership;

const FORMAT_VERSION: u64 = 1;
const METADATA: &str = "cluster.json";
const MANIFEST: &str = "last-manifest.yaml";
const PROCESSES: &str = "processes.json";
/// The processes of a cluster that was just killed hold the lock for a moment longer.
const LOCK_TIMEOUT: Duration = Duration::from_secs(2);
const LOCK_INTERVAL: Duration = Duration::from_millis(25);

pub struct DataFolder {
    path: PathBuf,
    /// The number of shards that may hold a part of the graph.
    pub shards: u16,
    lock: File,
}

impl DataFolder {
    /// How many shards the cluster in `path` has, if there is one.
    pub fn shards_in(path: &Path) -> Result<Option<u16>> {
        let metadata = path.join(METADATA);
        match fs::read(&metadata) {
            Ok(text) => parse_metadata(&text).map(Some).with_context(|| metadata.display().to_string()),
            Err(error) if error.kind() == ErrorKind::NotFound => {
                ensure!(
                    !path.join("log").exists() && !path.join("shard-0").exists(),
                    "{} has a log or a shard but no {METADATA}: restore that file, or choose another --dir",
                    path.display(),
                );
                Ok(None)
            }
            Err(error) => Err(error).with_context(|| format!("cannot read {}", metadata.display())),
        }
    }

    /// The manifest that the cluster in `path` was last given, if any.
    pub fn manifest_in(path: &Path) -> Option<PathBuf> {
        Some(path.join(MANIFEST)).filter(|manifest| manifest.exists())
    }

    /// Locks `path` for a cluster of at least `shards`, and creates the folder if it is missing.
    pub async fn lock(path: &Path, shards: u16) -> Result<Self> {
        let cannot_use = || format!("cannot use {} for data", path.display());
        DirBuilder::new().recursive(true).mode(0o700).create(path).with_context(cannot_use)?;
        let mut options = File::options();
        let lock =
            options.read(true).append(true).create(true).open(path.join("lock")).with_context(cannot_use)?;
        let attempt = || async { lock.try_lock() };
        let is_held = |error: &TryLockError| matches!(error, TryLockError::WouldBlock);
        match attempt.retry(retry::until_timeout(LOCK_INTERVAL, LOCK_TIMEOUT)).when(is_held).await {
            Ok(()) => {}
            Err(TryLockError::WouldBlock) => bail!(
                "{} is in use by another `shoal up`: stop that one, or choose another --dir",
                path.display()
            ),
            Err(TryLockError::Error(error)) => return Err(error).with_context(cannot_use),
        }
        // A shard may have a folder before `cluster.json` counts it, or be counted although its folder is lost.
        let has_folder = |shard: &u16| path.join(format!("shard-{shard}")).exists();
        let on_disk = (0..Membership::MAX_SHARDS).rfind(has_folder).map_or(0, |last| last + 1);
        let shards = shards.max(on_disk).max(Self::shards_in(path)?.unwrap_or(0));
        let data_folder = Self { path: path.canonicalize().with_context(cannot_use)?, shards, lock };
        data_folder.remove_process_list();
        Ok(data_folder)
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// A handle that keeps the folder locked for as long as any process holds it.
    pub fn share_lock(&self) -> Result<File> {
        Ok(self.lock.try_clone()?)
    }

    pub fn write_metadata(&self) -> Result<()> {
        self.replace(METADATA, json!({ "format": FORMAT_VERSION, "shards": self.shards }))
    }

    pub fn keep_manifest(&self, text: &str) -> Result<()> {
        self.replace(MANIFEST, text.strip_suffix('\n').unwrap_or(text))
    }

    pub fn write_process_list(&self, processes: &Value) -> Result<()> {
        self.replace(PROCESSES, processes)
    }

    pub fn remove_process_list(&self) {
        let _ = fs::remove_file(self.path.join(PROCESSES));
    }

    /// Renames the folder before deleting it, so that a crash cannot leave half of a replica's data to be opened.
    pub fn delete(&self, folder: &Path) -> Result<()> {
        let trash = self.path.join("removed");
        let delete = || {
            if trash.exists() {
                fs::remove_dir_all(&trash)?;
            }
            if folder.exists() {
                fs::rename(folder, &trash)?;
                fs::remove_dir_all(&trash)?;
            }
            std::io::Result::Ok(())
        };
        delete().with_context(|| format!("cannot delete {}", folder.display()))
    }

    /// Gives the folder a name under which no pod opens it.
    pub fn set_aside(&self, folder: &Path) -> Result<PathBuf> {
        let cannot = || format!("cannot set {} aside", folder.display());
        let mut places = (1..=u16::MAX).map(|number| folder.with_extension(format!("kept-{number}")));
        let place = places.find(|place| !place.exists()).with_context(cannot)?;
        fs::rename(folder, &place).and_then(|()| File::open(&self.path)?.sync_all()).with_context(cannot)?;
        Ok(place)
    }

    /// Replaces a file atomically: readers, and a restart after a power cut, find the old content or the new.
    fn replace(&self, name: &str, content: impl Display) -> Result<()> {
        let (temporary, path) = (self.path.join(format!("{name}.new")), self.path.join(name));
        let write = || {
            let mut file = File::create(&temporary)?;
            file.write_all(format!("{content:#}\n").as_bytes())?;
            file.sync_all()?;
            fs::rename(&temporary, &path)?;
            File::open(&self.path)?.sync_all()
        };
        write().with_context(|| format!("cannot write {}", path.display()))
    }
}

/// The version is read first, since another format may keep everything else differently.
fn parse_metadata(text: &[u8]) -> Result<u16> {
    let metadata: Value = serde_json::from_slice(text).context("the file is damaged")?;
    let format = metadata.get("format").context("the file names no format version")?;
    ensure!(
        format == FORMAT_VERSION,
        "unknown format version {format}: this release of Shoal reads version {FORMAT_VERSION}"
    );
    let shards = metadata.get("shards").and_then(Value::as_u64).and_then(|shards| u16::try_from(shards).ok());
    shards.context("the file names no number of shards")
}

#[cfg(test)]
mod tests {
    use super::*;

    async fn refusal(path: &Path, shards: u16) -> String {
        format!("{:#}", DataFolder::lock(path, shards).await.err().unwrap())
    }

    #[tokio::test]
    async fn a_folder_reopens_with_every_shard_that_may_hold_data() {
        let folder = tempfile::tempdir().unwrap();
        DataFolder::lock(folder.path(), 3).await.unwrap().write_metadata().unwrap();
        assert_eq!(DataFolder::shards_in(folder.path()).unwrap(), Some(3));
        assert_eq!(DataFolder::lock(folder.path(), 2).await.unwrap().shards, 3);
        fs::create_dir(folder.path().join("shard-3")).unwrap();
        assert_eq!(DataFolder::lock(folder.path(), 2).await.unwrap().shards, 4);
    }

    #[tokio::test]
    async fn a_folder_stays_locked_while_any_process_holds_its_lock() {
        let folder = tempfile::tempdir().unwrap();
        let _inherited = DataFolder::lock(folder.path(), 1).await.unwrap().share_lock().unwrap();
        assert!(refusal(folder.path(), 1).await.contains("in use by another `shoal up`"));
    }

    #[tokio::test]
    async fn an_unknown_format_version_is_refused_by_name() {
        let folder = tempfile::tempdir().unwrap();
        fs::write(folder.path().join(METADATA), r#"{"format": 7}"#).unwrap();
        assert!(refusal(folder.path(), 1).await.contains("unknown format version 7"));
    }
}
