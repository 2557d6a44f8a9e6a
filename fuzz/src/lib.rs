//! What must hold for any input. Each module has seeds, and a check that panics on a fault.
//!
//! The tests of `shoal-model` and `shoal-formats` include these modules too.

pub mod backups;
pub mod entries;
pub mod records;
pub mod tables;

use std::{env, fs, path::PathBuf};

/// Writes the seeds to the corpus, which is the first folder among the arguments.
pub fn plant(seeds: Vec<Vec<u8>>) {
    let Some(corpus) = env::args_os().skip(1).map(PathBuf::from).find(|path| path.is_dir()) else { return };
    for (number, seed) in seeds.iter().enumerate() {
        fs::write(corpus.join(format!("seed-{number}")), seed).expect("the corpus can be written to");
    }
}
