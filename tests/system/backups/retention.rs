//! `shoal backup --keep` beside a restore and a backup that are killed.

use std::{fs, path::Path, process::Stdio};

use futures::{StreamExt, stream};
use shoal_model::backup::MEDIA_TYPE;
use tokio::{net::TcpListener, process::Child, sync::mpsc};

use super::{AWKWARD, run};
use crate::harness::{Cluster, eventually, shoal};

/// Runs a command against a server that begins its reply and never goes on, and waits until it has called.
async fn stuck(command: &str, folder: &Path) -> Child {
    let (listener, (called, mut calls)) = (TcpListener::bind("127.0.0.1:0").await.unwrap(), mpsc::channel(1));
    let endpoint = format!("http://{}", listener.local_addr().unwrap());
    let server = axum::Router::new().fallback(async move || {
        _ = called.try_send(());
        let body = stream::iter([Ok::<_, std::io::Error>(vec![0])]).chain(stream::pending());
        ([("content-type", MEDIA_TYPE)], axum::body::Body::from_stream(body))
    });
    tokio::spawn(axum::serve(listener, server).into_future());
    let mut process = tokio::process::Command::from(shoal());
    process.env_clear().env("SHOAL_ENDPOINT", endpoint).arg(command).arg(folder).stdin(Stdio::null());
    let child = process.kill_on_drop(true).spawn().unwrap();
    eventually("the command has called", async || calls.try_recv().ok()).await;
    child
}

fn names(folder: &Path) -> Vec<String> {
    let entries = fs::read_dir(folder).into_iter().flatten();
    let mut names: Vec<_> = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
    names.sort();
    names
}

#[tokio::test(flavor = "multi_thread")]
async fn what_a_restore_reads_and_a_backup_writes_stays_until_they_are_killed() {
    let (cluster, home) = (Cluster::fixed(1).await, tempfile::tempdir().unwrap());
    cluster.pods[0].load(AWKWARD).await;
    let (endpoint, path) = (cluster.pods[0].url(""), |name: &str| home.path().join(name));
    let back_up = async |name: &str| {
        let target = path(name);
        let arguments = ["backup", target.to_str().unwrap(), "--series", "daily", "--keep", "1"];
        run(&[("SHOAL_ENDPOINT", &endpoint)], &arguments).await.unwrap()
    };
    back_up("1").await;
    let (mut restore, mut backup) = (stuck("restore", &path("1")).await, stuck("backup", &path("2")).await);
    let has_lease = || names(&path("2")).iter().any(|name| name.ends_with(".lease"));
    eventually("the backup has begun", async || has_lease().then_some(())).await;

    assert!(back_up("3").await.contains("Kept for a restore the older backup 1"));
    let refusal = run(&[], &["backups", "delete", path("1").to_str().unwrap()]).await.unwrap_err();
    assert!(refusal.contains("a restore is reading"), "{refusal}");
    assert_eq!(names(home.path()), ["1", "2", "3"]);

    restore.kill().await.unwrap();
    backup.kill().await.unwrap();
    back_up("4").await;
    assert_eq!(names(home.path()), ["4"]);
}
