//! Keeps `generated/` in step with `proto/`. The code is committed so that a build needs no protobuf compiler.

use std::fs;

use expect_test::expect_file;

#[test]
fn the_generated_code_matches_the_proto_files() {
    let files = ["control.proto", "peer.proto", "plans.proto", "topology.proto"];
    let files = protox::compile(files, [concat!(env!("CARGO_MANIFEST_DIR"), "/proto")]).unwrap();
    let folder = tempfile::tempdir().unwrap();
    tonic_prost_build::configure().bytes(".").out_dir(folder.path()).compile_fds(files).unwrap();
    expect_file![concat!(env!("CARGO_MANIFEST_DIR"), "/generated/shoal.v1.rs")]
        .assert_eq(&fs::read_to_string(folder.path().join("shoal.v1.rs")).unwrap());
}
