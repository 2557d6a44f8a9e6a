//! The test can fail: faults that are planted in the store from outside show up in the history.

use std::{collections::BTreeSet, fs, ops::Range, process::Command};

use shoal_testing::{
    faults::{
        checker::{Kind, check},
        history::{Change, Subject},
        recorder::Recorder,
    },
    pod_id,
};

use super::{
    network::{Host, NetworkState},
    testbed::{Part, Testbed},
};
use crate::harness::eventually;

const SAVE_RECORDS: &str = "local keys = redis.call('KEYS', 'r:*')
    for _, key in ipairs(keys) do redis.call('COPY', key, 'old-' .. key) end
    return #keys";
/// Records that were made since stay as they are.
const RESTORE_RECORDS: &str = "local keys = redis.call('KEYS', 'old-r:*')
    for _, key in ipairs(keys) do
        redis.call('HSET', string.sub(key, 5), unpack(redis.call('HGETALL', key)))
        redis.call('DEL', key)
    end
    return #keys";

async fn start(shards: u16, replicas: u16) -> (Testbed, Recorder) {
    let testbed = Testbed::start(shards, replicas, false).await;
    let recorder = Recorder::open(&testbed.endpoints()[0]).await;
    insert(&testbed, &recorder, 0..3).await;
    (testbed, recorder)
}

/// Every pod has applied the items when it returns.
async fn insert(testbed: &Testbed, recorder: &Recorder, items: Range<usize>) {
    for item in items {
        assert!(recorder.write(&testbed.endpoints()[0], Change::Insert { bucket: 0, item }).await);
    }
    for endpoint in testbed.endpoints() {
        recorder.read(&endpoint, Subject::Bucket(0)).await.unwrap();
    }
}

async fn verdict(testbed: &Testbed, recorder: &Recorder) -> BTreeSet<Kind> {
    check(&recorder.close(&testbed.endpoints()).await).iter().map(|anomaly| anomaly.kind).collect()
}

#[tokio::test(flavor = "multi_thread")]
async fn volumes_that_all_forget_their_last_writes_are_caught() {
    let (mut testbed, recorder) = start(2, 1).await;
    let (volumes, earlier) = (testbed.path("volumes"), testbed.path("earlier"));
    testbed.kill(&testbed.parts());
    assert!(Command::new("cp").arg("-a").arg(&volumes).arg(&earlier).status().unwrap().success());
    testbed.recover().await;
    let transfer = Change::Transfer { from: 0, to: 1, amount: 5 };
    eventually("a transfer is made", async || {
        recorder.write(&testbed.endpoints()[0], transfer).await.then_some(())
    })
    .await;

    testbed.kill(&testbed.parts());
    fs::remove_dir_all(&volumes).unwrap();
    fs::rename(earlier, volumes).unwrap();
    testbed.recover().await;
    let found = verdict(&testbed, &recorder).await;
    assert!(found.contains(&Kind::LostWrite), "{found:?}");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_record_that_misses_its_end_of_an_edge_is_caught() {
    let (mut testbed, recorder) = start(1, 1).await;
    let (redis, server) = (Part::Redis(pod_id(0, 0)), Part::Server(pod_id(0, 0)));
    assert!(testbed.script(redis, SAVE_RECORDS) > Some(0));
    insert(&testbed, &recorder, 3..6).await;

    // A server that starts on old records refuses them, so they are put under one that runs and caches nothing.
    testbed.server_flags.push("--cache-bytes=0");
    testbed.kill(&[server]);
    testbed.recover().await;
    assert!(testbed.script(redis, RESTORE_RECORDS) > Some(0));
    assert_eq!(verdict(&testbed, &recorder).await, [Kind::OneEndedEdge].into());
}

#[tokio::test(flavor = "multi_thread")]
async fn a_pod_that_is_told_an_old_head_of_the_log_is_caught() {
    let (testbed, recorder) = start(1, 2).await;
    let writer = eventually("there is a writer", async || {
        recorder.write(&testbed.endpoints()[0], Change::Swap { counter: 1, expected: 0 }).await;
        testbed.writer()
    })
    .await;
    let [honest, deceived] =
        [writer.replica, 1 - writer.replica].map(|replica| testbed.endpoints()[usize::from(replica)].clone());
    let mut bucket = 0;
    eventually("the pod answers from before a write", async || {
        bucket += 1;
        // The first read has it catch up, and the second gives the relay the head to replay.
        for state in [NetworkState::Healthy, NetworkState::ReplayingHead(Host::Pod(deceived.pod))] {
            testbed.network.set(state);
            recorder.read(&deceived, Subject::Bucket(0)).await?;
        }
        recorder.write(&honest, Change::Insert { bucket, item: 0 }).await.then_some(())?;
        let answer = recorder.read(&deceived, Subject::Bucket(bucket)).await?;
        (!answer.stale && answer.seen.members.is_empty()).then_some(())
    })
    .await;
    testbed.network.set(NetworkState::Healthy);
    assert_eq!(verdict(&testbed, &recorder).await, [Kind::Stale].into());
}
