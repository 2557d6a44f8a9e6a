//! `shoal recover` after the loss of the log, a restart after a power cut, and `shoal check` after tampering.

use std::{
    fs,
    io::{BufRead, BufReader, Write},
    os::unix::net::UnixStream,
    path::Path,
    process::Command,
};

use shoal_model::{Id, Slot};

use crate::{
    harness::{Cluster, Mover, Process, eventually, owners},
    storage::volumes::redis,
};

const VERTICES: usize = 40;

async fn ring(shards: usize) -> Cluster {
    let cluster = Cluster::fixed(shards).await;
    let edges =
        |i| format!("<urn:v{i}> <urn:next> <urn:v{}> .\n<urn:v{i}> <urn:is> \"{i}\" .\n", (i + 1) % VERTICES);
    cluster.pods[0].load(&(0..VERTICES).map(edges).collect::<String>()).await;
    cluster.log_is_trimmed().await;
    cluster
}

/// The value keeps a checksum that is right for its field.
fn copy_field(from: &Path, key: &str, field: &str, to: &Path, to_key: &str) {
    let (mut connection, mut reply) = (UnixStream::connect(from).unwrap(), String::new());
    let as_hex = "return {ok = (redis.call('HGET', ARGV[1], ARGV[2]):gsub('.', function(c) return ('%02x'):format(c:byte()) end))}";
    write!(connection, "EVAL \"{as_hex}\" 0 {key} {field}\r\n").unwrap();
    BufReader::new(connection).read_line(&mut reply).unwrap();
    let digits = reply.trim().strip_prefix('+').unwrap().as_bytes();
    let value: String =
        digits.chunks(2).map(|pair| format!("\\x{}", str::from_utf8(pair).unwrap())).collect();
    redis(to, &["HSET", to_key, field, &format!("\"{value}\"")]);
}

async fn recover(cluster: &Cluster) -> String {
    eventually("the log is recovered", async || {
        let (done, said) = cluster.run(&["recover"]);
        done.then_some(said)
    })
    .await
}

async fn assert_whole(cluster: &Cluster, quads: usize) {
    let insert = "INSERT DATA { <urn:v1> <urn:after> <urn:v2> }";
    eventually("writes resume", async || cluster.pods[1].update(insert).await.ok()).await;
    let check = cluster.check().await;
    assert_eq!((check.faults, check.quads as usize), (vec![], quads + 1));
}

#[tokio::test(flavor = "multi_thread")]
async fn a_lost_log_is_made_again_from_shards_that_stand_at_different_positions() {
    let cluster = ring(3).await;
    let (done, said) = cluster.run(&["recover"]);
    assert!(!done && said.contains("no shard is ahead"), "{said}");

    cluster.take_down(Process::Redis(2));
    let mut acknowledged = 0;
    for i in 0..VERTICES {
        let insert = format!("INSERT DATA {{ <urn:v{i}> <urn:is> \"late\" }}");
        acknowledged += usize::from(cluster.pods[0].update(&insert).await.is_ok());
    }
    assert!(acknowledged > 0);
    // A read waits until its pod has applied every write.
    cluster.pods[0].rows("SELECT * {}").await;
    cluster.take_down(Process::Log);
    fs::remove_dir_all(cluster.dir().join("log")).unwrap();
    cluster.resume_supervisor();

    let said = recover(&cluster).await;
    assert!(said.contains("No pod knows of a later write"), "{said}");
    assert_whole(&cluster, 2 * VERTICES + acknowledged).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn a_log_that_was_rolled_back_is_named_and_recovered_after_a_restart() {
    let mut cluster = ring(2).await;
    let (log, old) = (cluster.dir().join("log"), cluster.dir().with_extension("old-log"));
    assert!(cluster.stop());
    assert!(Command::new("cp").arg("-a").args([&log, &old]).status().unwrap().success());
    cluster.open().await.unwrap();
    cluster.pods[0].update("INSERT DATA { <urn:v1> <urn:late> <urn:new> }").await.unwrap();
    cluster.pods[1].dump().await;
    assert!(cluster.stop());
    fs::remove_dir_all(&log).unwrap();
    fs::rename(old, log).unwrap();

    cluster.launch();
    eventually("a write is refused with the remedy", async || {
        let refusal = cluster.pods[0].update("INSERT DATA { <urn:a> <urn:b> <urn:c> }").await.unwrap_err();
        refusal.message.contains("shoal recover").then_some(())
    })
    .await;
    recover(&cluster).await;
    assert_whole(&cluster, 2 * VERTICES + 1).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn zeros_that_a_power_cut_left_at_the_end_of_every_file_cost_no_write() {
    let mut cluster = ring(2).await;
    assert!(cluster.stop());
    for folder in ["log", "shard-0", "shard-1"].map(|name| cluster.dir().join(name)) {
        let commands = folder.join("appendonlydir/appendonly.aof.1.incr.aof");
        let torn = b"*1\r\n$5\r\nMULTI\r\n*1\r\n$8\r\nFLUSHALL\r\n*1\r\n$4\r\nEX";
        fs::write(&commands, [&fs::read(&commands).unwrap()[..], torn, &[0; 4096]].concat()).unwrap();
        fs::write(folder.join("redis.pid"), "").unwrap();
    }
    cluster.open().await.unwrap();
    assert_whole(&cluster, 2 * VERTICES).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn a_sound_cluster_passes_the_check_while_it_is_moved_copied_and_written() {
    let cluster = ring(3).await;
    let mover = Mover::start(&cluster, 8);
    let mut written = 0;
    while written < 10 || mover.moved() < 100 {
        written += 1;
        cluster.pods[1]
            .update(&format!("INSERT DATA {{ <urn:w{written}> a <urn:C> ; <urn:next> <urn:v1> }}"))
            .await
            .unwrap();
        let check = cluster.check().await;
        assert_eq!((check.faults, check.quads as usize), (vec![], 2 * VERTICES + 2 * written));
    }
    let (passed, said) = cluster.run(&["check"]);
    assert!(passed && said.contains("0 faults"), "{said}");
}

#[tokio::test(flavor = "multi_thread")]
async fn the_check_names_each_kind_of_damage() {
    let cluster = ring(2).await;
    let socket = |shard| cluster.redis_socket(shard, 0);
    let script = |shard, lua: &str| redis(&socket(shard), &["EVAL", &format!("\"{lua} return 1\""), "0"]);
    let expect = async |text: &str| {
        let faults = cluster.check().await.faults;
        assert!(faults.iter().any(|fault| fault.contains(text)), "{text} is not in {faults:?}");
    };

    // Records from before a write are what a shard has that dropped it.
    script(1, "redis.call('COPY', 'r:0', 'before')");
    let edges: String =
        (0..VERTICES).map(|i| format!("<urn:v{i}> <urn:next> <urn:v{}> .\n", (i + 7) % VERTICES)).collect();
    cluster.pods[0].load(&edges).await;
    assert_eq!(cluster.check().await.faults, [""; 0]);
    script(1, "redis.call('RENAME', 'r:0', 'after') redis.call('RENAME', 'before', 'r:0')");
    expect("which does not have it").await;
    expect("shard 1 counts").await;
    script(1, "redis.call('RENAME', 'after', 'r:0')");

    let slot = Slot::of("urn:v3").0;
    let (home, other) = (usize::from(slot % 2), usize::from(1 - slot % 2));
    copy_field(&socket(home), &format!("d:{slot}"), "urn:v3", &socket(other), &format!("d:{other}"));
    redis(&socket(home), &["HDEL", &format!("d:{slot}"), "urn:v3"]);
    expect("does not lead to vertex").await;
    expect("names that no record has").await;

    let of_shard_0 =
        owners(&cluster).await.iter().find(|at| at.owner == 0 && at.vertex > Id::RDF_TYPE.0).unwrap().vertex;
    script(1, &format!("redis.call('HSET', 'r:0', {of_shard_0}, redis.call('HVALS', 'r:0')[1])"));
    expect("shard 1 has a damaged record").await;
    copy_field(&socket(0), "r:0", &of_shard_0.to_string(), &socket(1), "r:0");
    expect("shard 1 is neither the owner nor a keeper").await;
    script(0, &format!("redis.call('HDEL', 'r:0', {of_shard_0})"));
    expect("shard 0 lacks its record").await;
    let (passed, said) = cluster.run(&["check"]);
    assert!(!passed && said.contains("the cluster is damaged"), "{said}");
}
