//! The file of statements that a lenient load skipped. It is created at the first such statement.

use std::{
    fs::{self, File, Permissions},
    io::{self, BufWriter, ErrorKind, Write},
    os::unix::fs::{MetadataExt, OpenOptionsExt, PermissionsExt},
    path::{Path, PathBuf},
};

use anyhow::{Context, Result, bail, ensure};
use shoal_client::{output, output::escape};
use shoal_formats::{Input, Reject};

const MAX_NUMBER: u32 = 10_000;
/// The file holds part of the data, so only its owner may read it.
const MODE: u32 = 0o600;

pub struct RejectFile {
    named: Option<PathBuf>,
    open: Option<(PathBuf, BufWriter<File>)>,
}

impl RejectFile {
    pub fn new<'a>(named: Option<PathBuf>, inputs: impl IntoIterator<Item = &'a Input>) -> Result<Self> {
        if let Some(file) = named.as_deref().and_then(identity) {
            let mut loaded = inputs.into_iter().map(|input| input.path().unwrap_or(Path::new("/dev/stdin")));
            ensure!(
                loaded.all(|path| identity(path) != Some(file)),
                "--rejects names a file that is being loaded"
            );
        }
        Ok(Self { named, open: None })
    }

    pub fn write(&mut self, input: &Input, reject: &Reject) -> Result<()> {
        let (path, file) = match &mut self.open {
            Some(open) => open,
            None => self.open.insert(create(self.named.as_deref())?),
        };
        let comment = format!("# {}\n", escape(&format!("{input}: {}", reject.error)));
        let mut parts = [comment.as_bytes(), &reject.text, b"\n"].into_iter();
        parts.try_for_each(|part| file.write_all(part)).with_context(|| unwritable(path))
    }

    pub fn finish(self) -> Result<()> {
        if let Some((path, mut file)) = self.open {
            file.flush().with_context(|| unwritable(&path))?;
            output::note(format_args!("The rejected statements are in {}", path.display()));
        }
        Ok(())
    }
}

fn identity(path: &Path) -> Option<(u64, u64)> {
    fs::metadata(path).ok().filter(fs::Metadata::is_file).map(|file| (file.dev(), file.ino()))
}

/// Only a file that the user named is overwritten. Any other may belong to another load.
fn create(named: Option<&Path>) -> Result<(PathBuf, BufWriter<File>)> {
    if let Some(path) = named {
        return Ok((path.to_owned(), BufWriter::new(overwrite(path).with_context(|| unwritable(path))?)));
    }
    for number in 1..=MAX_NUMBER {
        let suffix = if number == 1 { String::new() } else { format!("-{number}") };
        let path = PathBuf::from(format!("shoal-rejects{suffix}.txt"));
        match File::options().write(true).create_new(true).mode(MODE).open(&path) {
            Ok(file) => return Ok((path, BufWriter::new(file))),
            Err(error) if error.kind() == ErrorKind::AlreadyExists => {}
            Err(error) => return Err(error).context(unwritable(&path)),
        }
    }
    bail!("this folder has too many reject files: name one with --rejects")
}

fn overwrite(path: &Path) -> io::Result<File> {
    let file = File::options().write(true).create(true).truncate(true).mode(MODE).open(path)?;
    // Opening an existing file does not change its mode. The mode of a device, such as /dev/null, must stay.
    if file.metadata()?.is_file() {
        file.set_permissions(Permissions::from_mode(MODE))?;
    }
    Ok(file)
}

fn unwritable(path: &Path) -> String {
    format!("cannot write the reject file {} (--rejects names another)", path.display())
}
