//! Files and folders on a disk. Only their owner can read them, from the moment that they are created.

use std::{
    fs::{self, DirBuilder, File, Metadata},
    io::{self, ErrorKind, Write},
    os::unix::fs::{DirBuilderExt, OpenOptionsExt},
    path::{Path, PathBuf},
};

/// Makes `folder` and the folders above it that are missing, and adds each to `made`, outermost first.
pub fn make_folders(folder: &Path, made: &mut Vec<PathBuf>) -> io::Result<()> {
    let missing: Vec<_> = folder.ancestors().take_while(|path| !path.exists()).collect();
    for path in missing.into_iter().rev() {
        match DirBuilder::new().mode(0o700).create(path) {
            Ok(()) => made.push(path.to_owned()),
            Err(error) if error.kind() == ErrorKind::AlreadyExists => {}
            Err(error) => return Err(error),
        }
        path.parent().map_or(Ok(()), sync_folder)?;
    }
    Ok(())
}

pub fn create(path: &Path) -> io::Result<File> {
    File::options().write(true).create_new(true).mode(0o600).open(path)
}

/// Writes and syncs `draft`, and then calls `publish` to give it its real name.
pub fn write(draft: &Path, bytes: &[u8], publish: impl FnOnce() -> io::Result<()>) -> io::Result<()> {
    let mut file = create(draft)?;
    let outcome = file.write_all(bytes).and_then(|()| file.sync_all()).and_then(|()| publish());
    _ = fs::remove_file(draft);
    outcome?;
    draft.parent().map_or(Ok(()), sync_folder)
}

pub fn delete(path: &Path) -> io::Result<()> {
    unless_missing(fs::remove_file(path).and_then(|()| path.parent().map_or(Ok(()), sync_folder))).map(drop)
}

/// The names in `folder`, each with its metadata. Symbolic links are followed.
pub fn list(folder: &Path) -> io::Result<Vec<(String, Metadata)>> {
    let mut found = Vec::new();
    for entry in unless_missing(fs::read_dir(folder))?.into_iter().flatten() {
        let entry = entry?;
        if let (Ok(name), Ok(metadata)) = (entry.file_name().into_string(), fs::metadata(entry.path())) {
            found.push((name, metadata));
        }
    }
    Ok(found)
}

pub fn unless_missing<T>(outcome: io::Result<T>) -> io::Result<Option<T>> {
    match outcome {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
        outcome => outcome.map(Some),
    }
}

fn sync_folder(folder: &Path) -> io::Result<()> {
    File::open(folder)?.sync_all()
}
