mod mock_s3;
mod retention;
mod s3;

use std::{
    fs,
    os::unix::fs::{FileExt, PermissionsExt},
    path::Path,
    time::Duration,
};

use bytes::Bytes;
use futures::{StreamExt, TryStreamExt, stream};
use shoal_model::{
    Id, ShardId,
    backup::{Message, Object, Origin, Piece, Quad, Role, Vertex, put_framed},
};
use tokio::{
    sync::oneshot,
    task::JoinHandle,
    time::{sleep, timeout},
};

use crate::{Backup, Error, Folder, Labels, Location, S3Access, Writer};

fn vertex(id: u64) -> Piece {
    let vertex = Vertex { name: format!("urn:{id}"), role: Role::Plain, owner: ShardId(0), bytes: 9 };
    Piece::Vertices { first: Id(id), vertices: vec![vertex] }
}

fn quad(id: u64) -> Piece {
    let object = Object::Literal(vec![0; 100].into());
    Piece::Quads(vec![Quad { subject: Id(id), predicate: Id(1), object, graph: Id(0), within: None }])
}

fn messages(cluster: u64, position: u64) -> Vec<Message> {
    let pieces = [vertex(1), quad(1), vertex(2), quad(2)].map(Message::Piece);
    let begin = Message::Begin(Origin { cluster, position, shards: 1, vertices: 2 });
    [begin].into_iter().chain(pieces).chain([Message::End { quads: 2 }]).collect()
}

fn folder(path: &Path) -> Folder {
    Folder::for_writing(&Location::Local(path.to_owned()), &S3Access::default()).unwrap()
}

fn framed(messages: &[Message]) -> Bytes {
    let mut reply = Vec::new();
    messages.iter().for_each(|message| put_framed(&mut reply, message).unwrap());
    reply.into()
}

/// Each piece gets a part of its own.
fn writer(folder: &Folder, labels: Labels) -> Writer {
    let mut writer = Writer::new(folder.clone(), labels);
    writer.part_bytes = 1;
    writer
}

async fn write_to(folder: &Folder, labels: Labels, messages: &[Message]) -> Result<Backup, Error> {
    let reply = framed(messages);
    writer(folder, labels)
        .write(stream::iter(reply.chunks(7).map(|chunk| Ok(Bytes::copy_from_slice(chunk)))))
        .await
}

async fn write(path: &Path, labels: Labels, messages: &[Message]) -> Result<Backup, Error> {
    write_to(&folder(path), labels, messages).await
}

/// A backup that has stored all of its parts, and waits for the last message.
struct PausedBackup {
    task: JoinHandle<Result<Backup, Error>>,
    go_on: oneshot::Sender<()>,
}

impl PausedBackup {
    async fn start(folder: &Folder) -> Self {
        let (messages, (go_on, signal)) = (messages(1, 1), oneshot::channel());
        let (first, last) = (framed(&messages[..5]), framed(&messages[5..]));
        let reply = stream::iter([Ok(first)])
            .chain(stream::once(async { signal.await.map(|()| last).map_err(|_| Error::Truncated) }));
        let task = tokio::spawn(writer(folder, Labels::default()).write(reply));
        eventually(async || {
            folder.files().await.unwrap().iter().filter(|it| it.name.ends_with(".zst")).count() == 4
        })
        .await;
        Self { task, go_on }
    }

    async fn finish(self) -> Result<Backup, Error> {
        self.go_on.send(()).unwrap();
        self.task.await.unwrap()
    }

    async fn kill(self) {
        self.task.abort();
        _ = self.task.await;
    }
}

async fn eventually(mut holds: impl AsyncFnMut() -> bool) {
    let wait = async {
        while !holds().await {
            sleep(Duration::from_millis(5)).await;
        }
    };
    timeout(Duration::from_secs(60), wait).await.unwrap();
}

fn files(path: &Path) -> Vec<String> {
    let mut names: Vec<_> =
        fs::read_dir(path).unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
    names.sort();
    names
}

async fn error_text(path: &Path) -> String {
    let verified = async { Backup::open(folder(path)).await?.verify(|_| {}).await };
    verified.await.unwrap_err().to_string()
}

#[tokio::test]
async fn pieces_come_back_with_the_vertices_first() {
    let home = tempfile::tempdir().unwrap();
    write(home.path(), Labels::default(), &messages(u64::MAX, 40)).await.unwrap();
    let backup = Backup::open(folder(home.path())).await.unwrap();
    backup.verify(|_| {}).await.unwrap();
    assert_eq!(
        (backup.manifest.cluster, backup.manifest.position, files(home.path()).len()),
        (u64::MAX, 40, 5)
    );
    assert_eq!(
        backup.pieces().try_collect::<Vec<_>>().await.unwrap(),
        [vertex(1), vertex(2), quad(1), quad(2)]
    );
}

#[tokio::test]
async fn a_reply_that_lacks_any_message_leaves_nothing() {
    let home = tempfile::tempdir().unwrap();
    for lacking in 0..messages(1, 1).len() {
        let mut messages = messages(1, 1);
        messages.remove(lacking);
        assert!(write(home.path(), Labels::default(), &messages).await.is_err());
        assert_eq!(files(home.path()), [""; 0]);
    }
    assert!(error_text(home.path()).await.contains("no finished backup"));
}

#[tokio::test]
async fn a_failed_backup_removes_the_folders_that_it_made() {
    let home = tempfile::tempdir().unwrap();
    assert!(write(&home.path().join("a/b"), Labels::default(), &messages(1, 1)[..5]).await.is_err());
    assert_eq!(files(home.path()), [""; 0]);
}

#[tokio::test]
async fn folders_and_files_are_closed_to_other_users_from_the_start() {
    let home = tempfile::tempdir().unwrap();
    let (path, mode) =
        (home.path().join("a/b"), |path: &Path| fs::metadata(path).unwrap().permissions().mode() & 0o777);
    let modes = || files(&path).iter().map(|name| mode(&path.join(name))).collect::<Vec<_>>();
    let running = PausedBackup::start(&folder(&path)).await;
    assert_eq!((mode(&home.path().join("a")), mode(&path), modes()), (0o700, 0o700, vec![0o600; 5]));
    running.finish().await.unwrap();
    assert_eq!(modes(), [0o600; 5]);
}

#[tokio::test]
async fn a_backup_that_has_lost_a_part_is_not_finished() {
    let home = tempfile::tempdir().unwrap();
    let running = PausedBackup::start(&folder(home.path())).await;
    fs::remove_file(home.path().join(&files(home.path())[0])).unwrap();
    assert!(matches!(running.finish().await, Err(Error::PartsRemoved(_))));
    assert_eq!(files(home.path()), [""; 0]);
}

#[tokio::test]
async fn every_changed_bit_of_a_manifest_is_noticed() {
    let home = tempfile::tempdir().unwrap();
    let labels = Labels { series: Some("nightly".into()), request: None };
    write(home.path(), labels, &messages(0xabcdef, 40)).await.unwrap();
    let path = home.path().join("manifest.json");
    let (whole, file) = (fs::read(&path).unwrap(), fs::File::options().write(true).open(&path).unwrap());
    for (at, byte) in (0..).zip(whole) {
        for bit in 0..8 {
            file.write_all_at(&[byte ^ (1 << bit)], at).unwrap();
            assert!(Backup::open(folder(home.path())).await.is_err(), "bit {bit} of byte {at}");
        }
        file.write_all_at(&[byte], at).unwrap();
    }
    Backup::open(folder(home.path())).await.unwrap();
}

#[tokio::test]
async fn a_manifest_cannot_name_a_file_that_is_not_its_own() {
    let home = tempfile::tempdir().unwrap();
    let mut manifest = write(home.path(), Labels::default(), &messages(1, 40)).await.unwrap().manifest;
    manifest.quad_parts[0].file = "../notes".into();
    fs::write(home.path().join("manifest.json"), manifest.encode().unwrap()).unwrap();
    assert!(error_text(home.path()).await.ends_with("manifest.json cannot be decoded"));
}

#[tokio::test]
async fn each_kind_of_damage_is_named_with_its_file() {
    let home = tempfile::tempdir().unwrap();
    write(home.path(), Labels::default(), &messages(1, 40)).await.unwrap();
    for name in files(home.path()).into_iter().filter(|name| name.ends_with(".zst")) {
        let path = home.path().join(&name);
        let (whole, mut flipped) = (fs::read(&path).unwrap(), fs::read(&path).unwrap());
        flipped[12] ^= 1;
        fs::write(&path, flipped).unwrap();
        assert!(error_text(home.path()).await.ends_with(&format!("{name} does not match its checksum")));
        fs::write(&path, &whole[..5]).unwrap();
        assert!(error_text(home.path()).await.contains(&format!("{name} has 5 bytes")));
        fs::remove_file(&path).unwrap();
        assert!(error_text(home.path()).await.ends_with(&format!("{name} is missing")));
        fs::write(&path, whole).unwrap();
    }
    let path = home.path().join("manifest.json");
    let whole = fs::read_to_string(&path).unwrap();
    for (text, expected) in [
        (whole.replace("\"position\": 40", "\"position\": 41"), "manifest.json does not match its checksum"),
        (whole[..whole.len() / 2].to_owned(), "manifest.json cannot be decoded"),
        (r#"{"version": 2}"#.to_owned(), "has format version 2, but this Shoal reads only version 1"),
    ] {
        fs::write(&path, text).unwrap();
        assert!(error_text(home.path()).await.ends_with(expected), "{expected}");
    }
}

#[tokio::test]
async fn a_backup_clears_away_failed_attempts_and_is_never_overwritten() {
    let home = tempfile::tempdir().unwrap();
    for name in ["00000000000000ab-quads-000001.zst", "notes.zst"] {
        fs::write(home.path().join(name), "").unwrap();
    }
    let labels = |request: &str| Labels { series: None, request: Some(request.to_owned()) };
    write(home.path(), labels("a"), &messages(1, 40)).await.unwrap();
    let written = files(home.path());
    assert_eq!((written.len(), &*written[5]), (6, "notes.zst"));

    assert!(matches!(write(home.path(), labels("b"), &messages(1, 50)).await, Err(Error::Exists(_))));
    assert_eq!(files(home.path()), written);
    assert!(matches!(Writer::new(folder(home.path()), labels("b")).earlier().await, Err(Error::Exists(_))));
    let earlier = Writer::new(folder(home.path()), labels("a")).earlier().await.unwrap();
    assert_eq!(earlier.unwrap().manifest.position, 40);
}
