//! Migrating a shard that the first release wrote.

use std::path::PathBuf;

use shoal_model::{CatalogChange, Record, Slot};
use shoal_store::format::{database::Database, migration::Migration};

use super::*;

pub fn fixture(folder: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../../tests/fixtures/format-1-with-plans/data").join(folder)
}

type Contents = (LogPoint, Vec<Record>, Vec<(String, Id)>, Vec<String>);

async fn open(redis: &Redis) -> Contents {
    let snapshot = Store::open(&redis.address, OPTIONS).await.unwrap().latest().unwrap();
    let catalog = snapshot.catalog();
    let ids = (0..catalog.placement().next_id().0).map(Id);
    let held: Vec<_> = ids.filter(|id| catalog.form(OPTIONS.shard, *id).is_some()).collect();
    let mut names = snapshot.names_in(&Vec::from_iter(Slot::all())).await.unwrap();
    let mut changes: Vec<_> = catalog.changes().map(|change: CatalogChange| format!("{change:?}")).collect();
    names.sort();
    changes.sort();
    (snapshot.point(), snapshot.records(&held).await.unwrap(), names, changes)
}

#[tokio::test]
async fn a_migration_that_is_killed_at_any_step_goes_on_and_loses_nothing() {
    let whole = open(&Redis::start_from(&fixture("shard-0"))).await;
    assert!(whole.1.len() > 20 && whole.2.len() > 20);

    let redis = Redis::start_from(&fixture("shard-0"));
    let file = |redis: &Redis| {
        let files = std::fs::read_dir(redis.directory.path().join("appendonlydir")).unwrap();
        files
            .map(|file| file.unwrap().path())
            .find(|path| path.to_string_lossy().ends_with("incr.aof"))
            .unwrap()
    };
    let length = || file(&redis).metadata().unwrap().len();
    let mut ends = vec![length()];
    let database = Database::connect(&redis.address).await.unwrap();
    let mut migration = Migration::begin(&database, OPTIONS.shard).await.unwrap().unwrap();
    ends.push(length());
    while !migration.is_done() {
        migration.step().await.unwrap();
        ends.push(length());
    }
    assert!(ends.len() > 5 && ends.is_sorted_by(|a, b| a < b));

    // A cut within a step's transaction leaves the steps before it, as a kill between the two does.
    for step in ends.windows(2) {
        let folder = TempDir::new().unwrap();
        let source = redis.directory.path().join("appendonlydir");
        assert!(Command::new("cp").arg("-R").arg(source).arg(folder.path()).status().unwrap().success());
        let torn = folder.path().join("appendonlydir").join(file(&redis).file_name().unwrap());
        std::fs::File::options().write(true).open(torn).unwrap().set_len(step[0].midpoint(step[1])).unwrap();
        assert!(open(&Redis::start_in(folder)).await == whole, "after {} bytes", step[0]);
    }
    assert!(open(&redis).await == whole);
}

#[tokio::test]
async fn a_shard_can_be_looked_at_and_seeded_before_its_migration() {
    let redis = Redis::start_from(&fixture("shard-0"));
    let (point, membership) = Database::peek(&redis.address, OPTIONS.shard).await.unwrap().unwrap();
    assert_eq!(membership.serving, 2);
    let foreign =
        SnapshotInstaller::begin(&redis.address, OPTIONS.shard, LogPoint { cluster: 7, ..point }).await;
    assert!(matches!(foreign, Err(StoreError::WrongCluster { .. })));
    SnapshotInstaller::begin(&redis.address, OPTIONS.shard, point).await.unwrap();
    assert!(matches!(Store::open(&redis.address, OPTIONS).await, Err(StoreError::HalfSeeded)));
}
