//! Which files a folder stands for.

use std::os::unix::fs::symlink;

use tempfile::TempDir;

use super::*;

const TRIPLE: &str = "<a:s> <a:p> <a:o> .\n";

fn folder(files: &[(&str, &str)]) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in files {
        let path = folder.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
    }
    folder
}

/// The names of the files to load, and how many were skipped.
fn listed(folder: &TempDir, flags: &str) -> Result<(String, usize), Error> {
    let listing = list(&[folder.path().to_owned()], &options(flags))?;
    let names =
        listing.inputs.iter().map(|input| input.path().unwrap().file_name().unwrap().to_str().unwrap());
    Ok((names.collect::<Vec<_>>().join(" "), listing.skipped.len()))
}

#[test]
fn a_folder_stands_for_its_graph_files_in_order() {
    let names = ["c.csv", "a.nt.gz", "b/d.ttl", "README.txt", "photo.png", ".hidden.nt"];
    let folder = folder(&names.map(|name| (name, "")));
    assert_eq!(listed(&folder, "").unwrap(), ("a.nt.gz d.ttl c.csv".into(), 2));
    assert!(listed(&folder, "--load-id x").is_err());
}

#[test]
fn only_a_whole_name_is_prose() {
    let names =
        ["LICENSE.txt", "README", "shoal-rejects-2.txt", "driver_licenses.txt", "notices", "part-00000"];
    let folder = folder(&names.map(|name| (name, TRIPLE)));
    for flags in ["", "--format nt"] {
        assert_eq!(listed(&folder, flags).unwrap(), ("driver_licenses.txt notices part-00000".into(), 3));
    }
}

#[test]
fn a_file_that_may_hold_data_stops_the_load_unless_a_format_is_named() {
    for (name, text) in
        [("b.dump", TRIPLE), ("b.zip", "PK\x03\x04\x14\0"), ("part-0", "1,2\n"), ("owners", "Ada Byron\n")]
    {
        let folder = folder(&[("a.nt", TRIPLE), (name, text)]);
        let error = listed(&folder, "").unwrap_err().to_string();
        assert!(error.contains(name) && error.contains("--format"), "{error}");
        assert_eq!(listed(&folder, "--format nt").unwrap(), (format!("a.nt {name}"), 0));
    }
}

#[test]
fn a_link_to_a_folder_is_followed_once_and_a_broken_link_is_an_error() {
    let (top, other) = (folder(&[("a.nt", TRIPLE)]), folder(&[("b.nt", TRIPLE)]));
    symlink(other.path(), top.path().join("more")).unwrap();
    symlink(top.path(), other.path().join("back")).unwrap();
    assert_eq!(listed(&top, "").unwrap(), ("a.nt b.nt".into(), 0));
    symlink("gone", top.path().join("c.nt")).unwrap();
    assert!(listed(&top, "").unwrap_err().to_string().contains("c.nt"));
}
