//! A backup's parts, one after the other, in a temporary file that has no name.

use std::{
    fs::File,
    io::{self, Write},
    os::unix::fs::FileExt,
};

use bytes::Bytes;

pub struct LocalCopy(File);

impl LocalCopy {
    /// The copy may take at most half of the free space, since the cluster may be on the same disk.
    pub fn new(bytes: u64) -> io::Result<Self> {
        let file = tempfile::tempfile()?;
        let space = rustix::fs::fstatvfs(&file)?;
        if bytes > space.f_bavail.saturating_mul(space.f_frsize) / 2 {
            return Err(io::Error::other("it would take more than half of the free space in TMPDIR"));
        }
        Ok(Self(file))
    }

    pub fn append(&mut self, part: &[u8]) -> io::Result<()> {
        self.0.write_all(part)
    }

    pub fn read(&self, offset: u64, length: u64) -> io::Result<Bytes> {
        let mut part = vec![0; length as usize];
        self.0.read_exact_at(&mut part, offset)?;
        Ok(part.into())
    }
}
