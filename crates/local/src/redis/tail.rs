//! Cuts the end off a file, and keeps the cut bytes beside it.

use std::{
    fs::{self, File},
    io::{self, BufRead, BufReader, Seek, SeekFrom, Write},
    os::unix::fs::OpenOptionsExt,
    path::{Path, PathBuf},
};

use xxhash_rust::xxh3::Xxh3;

/// Truncates `folder/name` to `keep` bytes, and returns the file that holds the rest.
///
/// That file is synced before the truncation. It is named after its content, so a retry after a crash makes no second
/// copy, and a later cut overwrites no earlier one.
pub fn cut(folder: &Path, name: &str, keep: u64) -> io::Result<PathBuf> {
    let mut file = File::options().read(true).write(true).open(folder.join(name))?;
    file.seek(SeekFrom::Start(keep))?;
    let temporary = folder.join(format!("{name}.cut.new"));
    let mut copy = File::options().write(true).create(true).truncate(true).mode(0o600).open(&temporary)?;
    let (mut tail, mut hash) = (BufReader::new(&file), Xxh3::new());
    while let block @ [_, ..] = tail.fill_buf()? {
        hash.update(block);
        copy.write_all(block)?;
        let length = block.len();
        tail.consume(length);
    }
    copy.sync_all()?;
    let kept = folder.join(format!("{name}.cut-{keep}-{:016x}", hash.digest()));
    fs::rename(temporary, &kept)?;
    File::open(folder)?.sync_all()?;
    file.set_len(keep)?;
    file.sync_all()?;
    Ok(kept)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cut_can_be_repeated_after_a_crash_and_overwrites_no_other() {
        let folder = tempfile::tempdir().unwrap();
        let cut_from = |content: &str| {
            fs::write(folder.path().join("file"), content).unwrap();
            cut(folder.path(), "file", 4).unwrap()
        };
        fs::write(folder.path().join("file.cut.new"), "the draft of a run that crashed").unwrap();
        let (first, again, other) = (cut_from("keepone\0"), cut_from("keepone\0"), cut_from("keeptwo\0"));
        assert_eq!(first, again);
        let read = [folder.path().join("file"), first, other].map(|path| fs::read_to_string(path).unwrap());
        assert_eq!(read, ["keep", "one\0", "two\0"]);
        assert_eq!(folder.path().read_dir().unwrap().count(), 3);
    }

    #[test]
    fn nothing_is_cut_that_cannot_be_kept() {
        let folder = tempfile::tempdir().unwrap();
        fs::write(folder.path().join("file"), "keep\0").unwrap();
        fs::create_dir(folder.path().join("file.cut.new")).unwrap();
        assert!(cut(folder.path(), "file", 4).is_err());
        assert_eq!(fs::read(folder.path().join("file")).unwrap(), b"keep\0");
    }
}
