//! A changed byte in a stored record is never served, moved or backed up, and a sibling heals it.

use std::fs;

use crate::{
    harness::{Cluster, Process, eventually},
    storage::volumes::redis,
};

const QUAD: &str = "<urn:account> <urn:balance> \"1000 euros\" .";

async fn one_shard(replicas: usize) -> Cluster {
    let cluster = Cluster::start(1, &format!("replicas: {replicas}, adaptation: {{mode: Disabled}}")).await;
    cluster.pods[0].load(QUAD).await;
    cluster.ready_pods(0, replicas).await;
    cluster.log_is_trimmed().await;
    cluster
}

/// Leaves a file that Redis loads without complaint.
fn change_the_file(cluster: &Cluster) {
    cluster.take_down(Process::Redis(0));
    let file = cluster.dir().join("shard-0/appendonlydir/appendonly.aof.1.incr.aof");
    let mut bytes = fs::read(&file).unwrap();
    let amount = bytes.windows(10).rposition(|word| word == b"1000 euros").unwrap();
    bytes[amount] = b'9';
    fs::write(file, bytes).unwrap();
    cluster.resume_supervisor();
}

#[tokio::test(flavor = "multi_thread")]
async fn a_sibling_heals_a_record_that_changed_on_disk_or_that_a_check_finds_changed() {
    let cluster = one_shard(2).await;
    let is_healed = async || {
        eventually("both pods hold the record as it was written", async || {
            let dump = cluster.pods[0].get("/store").await.ok()?;
            assert_eq!(dump.trim(), QUAD);
            let checked = cluster.check().await;
            (checked.faults.is_empty() && checked.skipped.is_empty()).then_some(())
        })
        .await
    };
    change_the_file(&cluster);
    is_healed().await;

    let script = "\"for _, id in ipairs(redis.call('HKEYS', 'r:0')) do \
        redis.call('HSET', 'r:0', id, (redis.call('HGET', 'r:0', id):gsub('1000', '9000'))) end return 1\"";
    redis(&cluster.redis_socket(0, 0), &["EVAL", script, "0"]);
    let faults = cluster.check().await.faults;
    assert!(
        matches!(&faults[..], [fault] if fault.contains("damaged record") && fault.contains("urn:account")),
        "{faults:?}"
    );
    is_healed().await;
}

#[tokio::test(flavor = "multi_thread")]
async fn without_a_sibling_a_changed_record_stops_queries_checks_and_backups() {
    let (cluster, folder) = (one_shard(1).await, tempfile::tempdir().unwrap());
    change_the_file(&cluster);
    eventually("the pod names the damage", async || {
        let refusal = cluster.pods[0].get("/readyz").await.err()?;
        refusal.message.contains("does not match its checksum").then_some(())
    })
    .await;
    assert_eq!(cluster.pods[0].query("SELECT * { ?s ?p ?o }").await.unwrap_err().status, Some(503));
    let backup = folder.path().join("backup");
    for command in [&["check"][..], &["dump"], &["backup", backup.to_str().unwrap()]] {
        let (done, said) = cluster.run(command);
        assert!(!done && said.contains("checksum") && !said.contains("9000 euros"), "{said}");
    }
}
