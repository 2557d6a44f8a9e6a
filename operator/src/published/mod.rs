//! Checks the generated files in the repository against the code. `make reference` rewrites them.

mod kubernetes_types;
mod program;
mod resources;

use std::path::PathBuf;

fn repository(path: &str) -> PathBuf {
    PathBuf::from(env!("CARGO_MANIFEST_DIR")).join("..").join(path)
}
