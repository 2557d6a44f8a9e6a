//! What is deleted, and what is not, on a disk and in S3.

use std::{
    fs,
    num::NonZeroUsize,
    time::{Duration, SystemTime},
};

use super::{
    PausedBackup, eventually, files, folder, messages,
    mock_s3::{MockS3, Reply},
    write, write_to,
};
use crate::{Backup, Error, Folder, Labels, Pruned, Unmarked, prune, remove_leftovers, timing::Timing};

const DAY: Duration = Duration::from_secs(24 * 3600);

async fn nightly(folder: &Folder, position: u64) -> Backup {
    write_to(folder, Labels { series: Some("nightly".into()), request: None }, &messages(1, position))
        .await
        .unwrap()
}

/// Keeps only `newest`, and tells what was deleted and what was spared.
async fn keep_one(newest: &Backup, spare: &[String]) -> (String, String) {
    let Pruned { deleted, spared } = prune(newest, NonZeroUsize::MIN, spare).await.unwrap();
    (deleted.join(" "), spared.join(" "))
}

async fn held(folder: &Folder) -> Backup {
    let mut backup = Backup::open(folder.clone()).await.unwrap();
    backup.hold().await.unwrap();
    backup
}

#[tokio::test]
async fn retention_counts_only_finished_older_backups_of_the_same_series_and_cluster() {
    let home = tempfile::tempdir().unwrap();
    let take = async |name: &str, series: Option<&str>, cluster, position| {
        let labels = Labels { series: series.map(str::to_owned), request: None };
        write(&home.path().join(name), labels, &messages(cluster, position)).await.unwrap()
    };
    for (name, position) in [("second", 20), ("first", 10), ("third", 30), ("unfinished", 35), ("later", 50)]
    {
        take(name, Some("nightly"), 1, position).await;
    }
    fs::remove_file(home.path().join("unfinished/manifest.json")).unwrap();
    take("by hand", None, 1, 1).await;
    take("hourly", Some("hourly"), 1, 1).await;
    take("namesake", Some("nightly"), 2, 1).await;
    let newest = take("newest", Some("nightly"), 1, 40).await;
    assert_eq!(prune(&newest, 2.try_into().unwrap(), &[]).await.unwrap().deleted, ["second", "first"]);
    let left = ["by hand", "hourly", "later", "namesake", "newest", "third", "unfinished"];
    assert_eq!(files(home.path()), left);

    fs::write(home.path().join("newest").join(&files(&home.path().join("newest"))[0]), "").unwrap();
    assert!(prune(&newest, NonZeroUsize::MIN, &[]).await.is_err());
    assert_eq!(files(home.path()), left);
}

#[tokio::test]
async fn a_backup_on_a_disk_stays_while_a_restore_lives_or_it_is_named() {
    let home = tempfile::tempdir().unwrap();
    let [read, named, due, newest] =
        ["read", "named", "due", "newest"].map(|it| folder(&home.path().join(it)));
    let read_one = nightly(&read, 1).await;
    nightly(&named, 2).await;
    nightly(&due, 3).await;
    let (newest, before) = (nightly(&newest, 4).await, files(&home.path().join("read")));
    let restore = held(&read).await;
    assert_eq!(files(&home.path().join("read")), before, "a hold needs no write access");
    assert_eq!(keep_one(&newest, &["named".into()]).await, ("due".into(), "named read".into()));
    assert!(matches!(read_one.delete().await, Err(Error::BeingRead(_))));
    restore.verify(|_| {}).await.unwrap();

    drop(restore);
    assert_eq!(keep_one(&newest, &[]).await, ("named read".into(), String::new()));
    assert_eq!(files(home.path()), ["newest"]);
}

#[tokio::test]
async fn a_backup_in_s3_stays_until_its_restore_ends_or_stops_renewing_its_lease() {
    let s3 = MockS3::start().await;
    let timing = Timing { renew_lease_every: Duration::from_millis(10), ..MockS3::timing() };
    let [ended, killed] = ["g/ended", "g/killed"].map(|prefix| s3.folder(prefix));
    nightly(&ended, 1).await;
    nightly(&killed, 2).await;
    let newest = nightly(&s3.folder("g/newest"), 3).await;
    let (ending, dying) = (held(&ended).await, held(&s3.folder_with("g/killed", timing)).await);
    assert_eq!(keep_one(&newest, &[]).await, (String::new(), "killed ended".into()));

    ending.release().await;
    s3.advance_clock(DAY);
    eventually(async || killed.files().await.unwrap().iter().any(|file| file.age < DAY / 2)).await;
    assert_eq!(keep_one(&newest, &[]).await, ("ended".into(), "killed".into()));
    dying.verify(|_| {}).await.unwrap();

    drop(dying);
    assert_eq!(keep_one(&newest, &[]).await, (String::new(), "killed".into()));
    s3.advance_clock(timing.lease_lifetime + Duration::from_secs(5));
    assert_eq!(keep_one(&newest, &[]).await, ("killed".into(), String::new()));
    assert_eq!(remove_leftovers(&newest.folder, Unmarked::Keep).await, ["killed"]);
    assert!(s3.keys().iter().all(|key| key.starts_with("g/newest/")));
}

#[tokio::test]
async fn a_restore_that_comes_in_the_middle_of_a_deletion_keeps_its_backup() {
    let s3 = MockS3::start().await;
    let (backup, other) = (nightly(&s3.folder("g"), 1).await, s3.clone());
    s3.answer(move |request| {
        if request.method == "DELETE" {
            other.store("g/00000000000000ab-reading.lease");
        }
        Reply::Usual
    });
    assert!(matches!(backup.delete().await, Err(Error::BeingRead(_))));
    Backup::open(s3.folder("g")).await.unwrap().verify(|_| {}).await.unwrap();
}

#[tokio::test]
async fn a_restore_with_read_only_keys_reads_a_copy_or_learns_of_the_deletion() {
    let s3 = MockS3::start().await;
    let backup = nightly(&s3.folder("g"), 1).await;
    s3.answer(|request| if request.method == "GET" { Reply::Usual } else { Reply::Status(403) });
    let (mut early, mut late) = (held(&backup.folder).await, held(&backup.folder).await);
    early.copy_unless_held().await.unwrap();

    s3.answer(|_| Reply::Usual);
    backup.delete().await.unwrap();
    assert_eq!(s3.keys(), [""; 0]);
    early.verify(|_| {}).await.unwrap();
    assert!(matches!(late.copy_unless_held().await, Err(Error::Deleted(_))));
}

#[tokio::test]
async fn the_parts_of_a_killed_backup_are_removed_from_a_disk_and_no_other_file_is() {
    let home = tempfile::tempdir().unwrap();
    let path = |name: &str| home.path().join(name);
    PausedBackup::start(&folder(&path("killed"))).await.kill().await;
    PausedBackup::start(&folder(&path("shared"))).await.kill().await;
    fs::write(path("shared/notes.zst"), "").unwrap();
    fs::create_dir(path("empty")).unwrap();
    let running = PausedBackup::start(&folder(&path("running"))).await;
    for name in ["finished", "damaged", "unmarked", "arriving"] {
        nightly(&folder(&path(name)), 1).await;
    }
    fs::write(path("damaged/manifest.json"), "{").unwrap();
    fs::write(path("damaged/00000000000000ab-writing.lease"), "").unwrap();
    for name in ["unmarked", "arriving"] {
        fs::remove_file(path(name).join("manifest.json")).unwrap();
    }
    // It was killed after writing its manifest.
    let id = Backup::open(folder(&path("finished"))).await.unwrap().manifest.id;
    fs::write(path("finished").join(crate::names::writing(id)), "").unwrap();
    for name in ["running", "finished", "damaged", "unmarked"] {
        for file in files(&path(name)) {
            fs::File::open(path(name).join(file)).unwrap().set_modified(SystemTime::now() - DAY).unwrap();
        }
    }

    let target = folder(&path("new"));
    assert_eq!(remove_leftovers(&target, Unmarked::Keep).await, ["finished", "killed", "shared"]);
    assert_eq!(remove_leftovers(&target, Unmarked::RemoveWhenOld).await, ["unmarked"]);
    let left: Vec<_> =
        files(home.path()).iter().map(|name| format!("{name} {}", files(&path(name)).len())).collect();
    assert_eq!(left, ["arriving 4", "damaged 6", "empty 0", "finished 5", "running 5", "shared 1"]);
    running.finish().await.unwrap().verify(|_| {}).await.unwrap();
    Backup::open(folder(&path("finished"))).await.unwrap().verify(|_| {}).await.unwrap();
}

#[tokio::test]
async fn the_parts_of_a_killed_backup_are_removed_from_s3_once_its_lease_has_expired() {
    let s3 = MockS3::start().await;
    let timing = Timing { renew_lease_every: Duration::from_millis(10), ..MockS3::timing() };
    let (target, slow) = (s3.folder("g/new"), s3.folder_with("g/running", timing));
    PausedBackup::start(&s3.folder("g/killed")).await.kill().await;
    s3.store("g/killed/notes");
    let running = PausedBackup::start(&slow).await;
    assert_eq!(remove_leftovers(&target, Unmarked::RemoveWhenOld).await, [""; 0]);

    s3.advance_clock(DAY);
    eventually(async || slow.files().await.unwrap().iter().any(|file| file.age < DAY / 2)).await;
    assert_eq!(remove_leftovers(&target, Unmarked::RemoveWhenOld).await, ["killed"]);
    assert_eq!(
        s3.keys().into_iter().filter(|key| !key.starts_with("g/running/")).collect::<Vec<_>>(),
        ["g/killed/notes"]
    );
    running.finish().await.unwrap().verify(|_| {}).await.unwrap();
}

#[tokio::test]
async fn a_backup_whose_lease_has_lapsed_is_not_finished() {
    let s3 = MockS3::start().await;
    let folder = s3.folder_with("g", Timing { lease_lifetime: Duration::ZERO, ..MockS3::timing() });
    assert!(matches!(
        write_to(&folder, Labels::default(), &messages(1, 1)).await,
        Err(Error::PartsRemoved(_))
    ));
    assert_eq!(s3.keys(), [""; 0]);
}
