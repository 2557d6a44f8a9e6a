//! Outages, addresses and credentials, against a mock. It refuses every upload that has no checksum.

use std::{
    collections::HashSet,
    sync::{
        Arc, Mutex,
        atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed},
    },
    time::Duration,
};

use futures::{StreamExt, TryStreamExt, stream};
use object_store::ClientOptions;
use shoal_model::backup::Message;
use tokio::{net::TcpListener, time::timeout};

use super::{
    framed, messages,
    mock_s3::{MockS3, Reply, TEMPORARY_KEY},
    quad, vertex, write_to, writer,
};
use crate::{Backup, Error, Folder, Labels, S3Access, WorkloadIdentity, timing::Timing};

const LIMIT: Duration = Duration::from_secs(60);

/// Sends every kind of request.
async fn write_read_and_delete(s3: &MockS3, folder: &Folder) {
    let all = async {
        write_to(folder, Labels::default(), &messages(1, 1)).await.unwrap();
        let backup = Backup::open(folder.clone()).await.unwrap();
        backup.verify(|_| {}).await.unwrap();
        assert_eq!(s3.keys().len(), 5);
        backup.delete().await.unwrap();
    };
    timeout(LIMIT, all).await.unwrap();
    assert_eq!(s3.keys(), [""; 0]);
}

#[tokio::test]
async fn each_request_outlasts_a_long_run_of_503s() {
    let (s3, count) = (MockS3::start().await, AtomicUsize::new(1));
    s3.answer(
        move |_| {
            if count.fetch_add(1, Relaxed).is_multiple_of(12) { Reply::Usual } else { Reply::Status(503) }
        },
    );
    write_read_and_delete(&s3, &s3.folder("g")).await;
}

#[tokio::test]
async fn an_outage_that_does_not_end_is_an_error() {
    let s3 = MockS3::start().await;
    s3.answer(|_| Reply::Status(503));
    let folder = s3.folder_with("g", Timing { retry_for: Duration::from_millis(200), ..MockS3::timing() });
    let outcome = timeout(LIMIT, write_to(&folder, Labels::default(), &messages(1, 1))).await.unwrap();
    assert!(outcome.err().unwrap().to_string().contains("503"));
}

#[tokio::test]
async fn a_server_that_has_never_answered_is_not_waited_for() {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = format!("http://{}", listener.local_addr().unwrap());
    tokio::spawn(async move { while listener.accept().await.is_ok() {} });
    let access = S3Access { endpoint: Some(url.clone()), ..MockS3::start().await.access() };
    let options = ClientOptions::new().with_proxy_url(url);
    let folder = Folder::with(&"s3://bucket/g".parse().unwrap(), &access, MockS3::timing(), options).unwrap();
    assert!(matches!(timeout(LIMIT, Backup::open(folder)).await.unwrap(), Err(Error::Storage { .. })));
}

#[tokio::test]
async fn the_clusters_reply_is_read_on_during_an_outage() {
    let (s3, is_read) = (MockS3::start().await, Arc::new(AtomicBool::new(false)));
    let is_over = is_read.clone();
    s3.answer(move |_| if is_over.load(Relaxed) { Reply::Usual } else { Reply::Status(503) });
    let folder =
        s3.folder_with("g", Timing { read_ahead_every: Duration::from_millis(10), ..MockS3::timing() });
    let reply = stream::iter(messages(1, 1)).map(|message| {
        is_read.store(matches!(message, Message::End { .. }), Relaxed);
        Ok::<_, Error>(framed(&[message]))
    });
    let backup = timeout(LIMIT, writer(&folder, Labels::default()).write(reply)).await.unwrap().unwrap();
    assert_eq!(
        backup.pieces().try_collect::<Vec<_>>().await.unwrap(),
        [vertex(1), vertex(2), quad(1), quad(2)]
    );
}

#[tokio::test]
async fn every_kind_of_request_is_sent_again_when_it_stalls() {
    let (s3, seen) = (MockS3::start().await, Arc::new(Mutex::new(HashSet::new())));
    let stalled = seen.clone();
    s3.answer(move |request| {
        let kind = format!("{} {}", request.method, request.path.rsplit(['.', '/']).next().unwrap());
        match stalled.lock().unwrap().insert(kind) {
            false => Reply::Usual,
            true if request.method == "GET" => Reply::HalfBody,
            true => Reply::Silence,
        }
    });
    let timing = Timing { stall: Duration::from_millis(300), ..MockS3::timing() };
    write_read_and_delete(&s3, &s3.folder_with("g", timing)).await;
    for kind in ["PUT zst", "PUT json", "GET zst", "GET json", "GET bucket", "DELETE zst"] {
        assert!(seen.lock().unwrap().contains(kind), "{kind}");
    }
}

#[tokio::test]
async fn a_reply_that_breaks_off_leaves_nothing_in_the_bucket() {
    let s3 = MockS3::start().await;
    assert!(matches!(
        write_to(&s3.folder("g"), Labels::default(), &messages(1, 1)[..5]).await,
        Err(Error::Truncated)
    ));
    assert!(s3.requests().iter().any(|request| request.path.ends_with(".zst")));
    assert_eq!(s3.keys(), [""; 0]);
}

#[tokio::test]
async fn only_a_server_without_conditional_writes_gets_a_manifest_without_the_condition() {
    for (refusal, expected) in [(409, ["*", "*"]), (400, ["*", ""]), (501, ["*", ""])] {
        let (s3, has_refused) = (MockS3::start().await, AtomicBool::new(false));
        s3.answer(move |request| {
            let refuses = request.header("if-none-match") == "*" && !has_refused.swap(true, Relaxed);
            if refuses { Reply::Status(refusal) } else { Reply::Usual }
        });
        write_to(&s3.folder("g"), Labels::default(), &messages(1, 1)).await.unwrap();
        let requests = s3.requests();
        let uploads = requests.iter().filter(|it| it.method == "PUT" && it.path.ends_with("manifest.json"));
        assert_eq!(uploads.map(|it| it.header("if-none-match")).collect::<Vec<_>>(), expected, "{refusal}");
    }
}

#[tokio::test]
async fn a_virtual_hosted_address_has_the_bucket_in_its_host() {
    let s3 = MockS3::start().await;
    let access =
        S3Access { endpoint: Some("http://localhost:9000/".into()), virtual_hosted: true, ..s3.access() };
    write_read_and_delete(&s3, &s3.open("g", &access, MockS3::timing())).await;
    for request in s3.requests() {
        assert_eq!(request.header("host"), "bucket.localhost:9000");
        assert!(request.path == "/" || request.path.starts_with("/g/"), "{}", request.path);
    }
}

#[tokio::test]
async fn a_workloads_token_is_exchanged_for_the_keys_that_sign_every_request() {
    let token = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&token, "the-token").unwrap();
    let file = token.path().to_str().map(str::to_owned);
    for server in ["sts", "agent"] {
        let s3 = MockS3::start().await;
        let (url, none) = (Some(format!("{}/{server}", s3.url)), WorkloadIdentity::default());
        let identity = match server {
            "sts" => WorkloadIdentity {
                role_arn: Some("role".into()),
                token_file: file.clone(),
                sts_endpoint: url,
                ..none
            },
            _ => WorkloadIdentity { agent_url: url, agent_token_file: file.clone(), ..none },
        };
        let access = S3Access { workload_identity: Some(identity), ..s3.access() };
        write_read_and_delete(&s3, &s3.open("g", &access, MockS3::timing())).await;
        let requests = s3.requests();
        let (exchange, signed) = requests.split_first().unwrap();
        match server {
            "sts" => assert_eq!(
                [&exchange.query["RoleArn"], &exchange.query["WebIdentityToken"]],
                ["role", "the-token"]
            ),
            _ => assert_eq!(exchange.header("authorization"), "the-token"),
        }
        for request in signed {
            assert!(request.header("authorization").contains(&format!("Credential={TEMPORARY_KEY}/")));
            assert_eq!(request.header("x-amz-security-token"), "session");
        }
    }
}
