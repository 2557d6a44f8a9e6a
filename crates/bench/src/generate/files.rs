//! Writes the generated files.

use std::{
    fs::{self, File},
    io::{self, BufWriter, Write},
    path::{Path, PathBuf},
};

use anyhow::{Context, Result};

pub fn workload_path(folder: &Path, number: usize) -> PathBuf {
    folder.join(format!("workload-{number}.jsonl"))
}

/// Also creates the file's folder.
pub fn write_file<T>(path: &Path, write: impl FnOnce(&mut BufWriter<File>) -> io::Result<T>) -> Result<T> {
    if let Some(folder) = path.parent() {
        fs::create_dir_all(folder).with_context(|| format!("cannot make {}", folder.display()))?;
    }
    let attempt = || {
        let mut file = BufWriter::with_capacity(1 << 20, File::create(path)?);
        let written = write(&mut file)?;
        file.flush().map(|()| written)
    };
    attempt().with_context(|| format!("cannot write {}", path.display()))
}
