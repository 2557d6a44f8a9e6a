//! The clusters' folders. The graph is loaded once, and each run starts from a copy of that cluster.

use std::{
    fs, io,
    path::{Path, PathBuf},
};

use anyhow::{Context, Result, ensure};
use tempfile::TempDir;

pub struct DataFolders {
    root: PathBuf,
    /// Deletes `root`, unless that is to be kept.
    temporary: Option<TempDir>,
}

impl DataFolders {
    pub fn new(keep: Option<&Path>) -> Result<Self> {
        let Some(root) = keep else {
            let temporary =
                TempDir::with_prefix("shoal-compare-").context("cannot make a temporary folder")?;
            return Ok(Self { root: temporary.path().to_owned(), temporary: Some(temporary) });
        };
        let entries = fs::create_dir_all(root).and_then(|()| fs::read_dir(root));
        let mut entries = entries.with_context(|| format!("cannot use {} for data", root.display()))?;
        ensure!(entries.next().is_none(), "--keep: {} is not empty", root.display());
        Ok(Self { root: root.to_owned(), temporary: None })
    }

    pub fn loaded(&self) -> PathBuf {
        self.root.join("loaded")
    }

    /// Copies the loaded cluster, which must have stopped, to a folder for this run.
    pub fn copy_for(&self, run: &str) -> Result<PathBuf> {
        let folder = self.root.join(run);
        copy(&self.loaded(), &folder)
            .with_context(|| format!("cannot copy the graph to {}", folder.display()))?;
        Ok(folder)
    }

    pub fn release(&self, run: &str) -> Result<()> {
        let folder = self.root.join(run);
        if self.temporary.is_some() {
            fs::remove_dir_all(&folder).with_context(|| format!("cannot delete {}", folder.display()))?;
        }
        Ok(())
    }
}

fn copy(from: &Path, to: &Path) -> io::Result<()> {
    fs::create_dir(to)?;
    for entry in fs::read_dir(from)? {
        let entry = entry?;
        let target = to.join(entry.file_name());
        if entry.file_type()?.is_dir() {
            copy(&entry.path(), &target)?;
        } else {
            fs::copy(entry.path(), target)?;
        }
    }
    Ok(())
}
