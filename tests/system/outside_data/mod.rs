//! Checks on data that is not part of the project: `make test-data DATA=FOLDER`.

mod benchmarks;
mod graph_store;
mod real_graphs;
mod syntax_suites;
mod w3c;

use std::path::PathBuf;

pub fn path(file: &str) -> PathBuf {
    let folder = std::env::var_os("SHOAL_TEST_DATA").expect("SHOAL_TEST_DATA names the folder of the data");
    let path = PathBuf::from(folder).join(file);
    assert!(path.is_file(), "{} is missing", path.display());
    path
}
