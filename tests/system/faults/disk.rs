//! A small file system that the test can fill.

use std::{
    fs::{self, File},
    io::Write,
    path::{Path, PathBuf},
    process::Command,
};

use rustix::fs::{FallocateFlags, fallocate, statvfs};

pub struct Disk(PathBuf);

impl Disk {
    pub fn mount(folder: &Path) -> Self {
        fs::create_dir_all(folder).unwrap();
        let mount =
            Command::new("mount").args(["-t", "tmpfs", "-o", "size=384m", "tmpfs"]).arg(folder).output();
        assert!(
            mount.as_ref().is_ok_and(|output| output.status.success()),
            "no disk can be mounted: {mount:?}"
        );
        Self(folder.to_owned())
    }

    pub fn fill(&self) {
        let (mut ballast, room) = (File::create(self.ballast()).unwrap(), statvfs(&self.0).unwrap());
        // Quick for the bulk. Redis is writing too, so the rest is taken bit by bit.
        let bulk = (room.f_bavail * room.f_frsize).saturating_sub(1 << 20);
        fallocate(File::create(self.bulk()).unwrap(), FallocateFlags::empty(), 0, bulk).ok();
        while ballast.write_all(&[0; 4096]).is_ok() {}
    }

    pub fn free(&self) {
        for file in [self.ballast(), self.bulk()] {
            fs::remove_file(file).ok();
        }
    }

    fn ballast(&self) -> PathBuf {
        self.0.join("ballast")
    }

    fn bulk(&self) -> PathBuf {
        self.0.join("bulk")
    }
}

impl Drop for Disk {
    fn drop(&mut self) {
        Command::new("umount").arg("--lazy").arg(&self.0).status().ok();
    }
}
