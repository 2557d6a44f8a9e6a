//! The log and the store against a real Redis.

mod damage;
mod migration;
mod parity;

use std::{
    path::Path,
    process::{Child, Command, Stdio},
    sync::Arc,
    time::{Duration, Instant},
};

use oxrdf::{GraphNameRef, LiteralRef, NamedNodeRef, QuadRef};
use shoal_log::{Appended, Head, Log, LogClient, PlanStore, PlanUpdate};
use shoal_model::{
    BatchBuilder, End, Entry, EntryBuilder, Frame, GraphOperation, GraphSet, Id, LogPoint, NewNames,
    Operation, ResolvedBatch, ShardId, term,
};
use shoal_store::{Snapshot, SnapshotInstaller, Store, StoreError, StoreOptions, StoredRecord};
use tempfile::TempDir;

use crate::{RedisAddress, RedisLog, server};

struct Redis {
    process: Child,
    address: RedisAddress,
    directory: TempDir,
}

impl Redis {
    fn start() -> Self {
        Self::start_in(TempDir::new().unwrap())
    }

    /// On a copy of another Redis's folder.
    fn start_from(folder: &Path) -> Self {
        let directory = TempDir::new().unwrap();
        let copied = Command::new("cp").arg("-R").arg(folder.join(".")).arg(directory.path()).status();
        assert!(copied.unwrap().success());
        Self::start_in(directory)
    }

    fn run<T: redis::FromRedisValue>(&self, command: &redis::Cmd) -> T {
        let client = redis::Client::open(format!("unix://{}/socket", self.directory.path().display()));
        command.query(&mut client.unwrap()).unwrap()
    }

    fn start_in(directory: TempDir) -> Self {
        let socket = directory.path().join("socket");
        _ = std::fs::remove_file(&socket);
        let mut command = server::command(directory.path(), &socket).unwrap();
        let process = command.stdout(Stdio::null()).spawn().unwrap();
        let address = format!("unix:{}", socket.display()).parse().unwrap();
        let (redis, started) = (Self { process, address, directory }, Instant::now());
        while let Err(error) = redis.address.ping() {
            assert!(started.elapsed() < Duration::from_secs(30), "Redis did not start: {error}");
            std::thread::sleep(Duration::from_millis(5));
        }
        redis
    }
}

impl Drop for Redis {
    fn drop(&mut self) {
        _ = self.process.kill();
        _ = self.process.wait();
    }
}

#[tokio::test]
async fn an_append_can_be_repeated_and_loses_to_an_earlier_one() {
    let redis = Redis::start();
    let log = LogClient::new(Arc::new(RedisLog::new(redis.address.clone())));
    let frame = |payload: &[u8], previous| Frame::cut(payload, previous).next().unwrap();
    let first = frame(b"first", LogPoint { cluster: 1, ..LogPoint::default() });
    let (second, rival) = (frame(b"second", first.point), frame(b"rival", first.point));
    for (frame, appended) in
        [(&second, false), (&first, true), (&first, true), (&second, true), (&first, true), (&rival, false)]
    {
        match log.append(frame).await {
            Appended::Yes => assert!(appended),
            Appended::Conflict => assert!(!appended),
            other => panic!("{other:?}"),
        }
    }
    assert_eq!(log.tail().await.unwrap().read_after(0).await.unwrap(), [first.bytes, second.bytes]);

    let staged = frame(&[0; 2 << 20], second.point);
    log.append(&staged).await;
    assert_eq!(log.head().await.unwrap(), Head { tip: staged.point, committed: 2 });
}

const OPTIONS: StoreOptions = StoreOptions {
    shard: ShardId(0),
    cache_bytes: 0,
    history_bytes: 1 << 20,
    hub_threshold: 9,
    parallelism: 1,
};

async fn apply(store: &Arc<Store>, entry: Entry) -> Snapshot {
    let position = store.latest().unwrap().position() + 1;
    store.apply(vec![(LogPoint { position, ..LogPoint::default() }, entry)], &[]).await.unwrap();
    store.latest().unwrap()
}

async fn set_colour(store: &Arc<Store>, operation: Operation) -> Snapshot {
    write(store, operation, "u:car", "red").await
}

async fn write(store: &Arc<Store>, operation: Operation, subject: &str, colour: &str) -> Snapshot {
    let (mut batch, iri) = (BatchBuilder::new("test".into()), NamedNodeRef::new_unchecked);
    let colour = LiteralRef::new_simple_literal(colour);
    batch.push(operation, QuadRef::new(iri(subject), iri("u:colour"), colour, GraphNameRef::DefaultGraph));
    write_batch(store, batch).await
}

async fn write_batch(store: &Arc<Store>, batch: BatchBuilder) -> Snapshot {
    let (batch, latest) = (batch.finish(), store.latest().unwrap());
    let request = ResolvedBatch {
        ids: latest.look_up(batch.names()).await.unwrap(),
        batch,
        position: latest.position(),
    };
    let mut builder = EntryBuilder::new(latest.catalog().clone());
    builder.write(&request, &mut NewNames::default()).unwrap();
    apply(store, builder.finish().unwrap().0).await
}

async fn red_things(snapshot: &Snapshot) -> Vec<String> {
    let red = term::encode_literal(LiteralRef::new_simple_literal("red"));
    let candidates = snapshot.candidates(None, Some(End::Literal(&red))).unwrap();
    let records = snapshot.records(&candidates).await.unwrap();
    records
        .iter()
        .filter(|record| record.edges().count() > 0)
        .map(|record| record.name().to_owned())
        .collect()
}

#[tokio::test]
async fn a_snapshot_keeps_its_records_index_and_dictionary_while_redis_moves_on() {
    let redis = Redis::start();
    let store = Store::open(&redis.address, OPTIONS).await.unwrap();
    let empty = apply(&store, EntryBuilder::found(1).unwrap()).await;
    let painted = set_colour(&store, Operation::Insert).await;
    let stripped = set_colour(&store, Operation::Delete).await;

    assert_eq!(
        [red_things(&empty).await, red_things(&painted).await, red_things(&stripped).await],
        [vec![], vec!["u:car"], vec![]]
    );
    assert_eq!(empty.look_up(&["u:car"]).await.unwrap(), [None]);
    assert_eq!(painted.look_up(&["u:car"]).await.unwrap(), [Some(Id(2))]);
    assert!(matches!(empty.records(&[Id(2)]).await, Err(StoreError::NotHeld(_))));
}

#[tokio::test]
async fn a_name_that_was_forgotten_is_still_found_at_an_earlier_position() {
    let redis = Redis::start();
    let store = Store::open(&redis.address, OPTIONS).await.unwrap();
    apply(&store, EntryBuilder::found(1).unwrap()).await;
    set_colour(&store, Operation::Insert).await;
    let bare = set_colour(&store, Operation::Delete).await;
    let mut builder = EntryBuilder::new(bare.catalog().clone());
    builder.forget([(Id(2), &bare.records(&[Id(2)]).await.unwrap()[0])].into_iter());
    let forgotten = apply(&store, builder.finish().unwrap().0).await;

    assert_eq!(bare.look_up(&["u:car"]).await.unwrap(), [Some(Id(2))]);
    assert_eq!(forgotten.look_up(&["u:car"]).await.unwrap(), [None]);
}

#[tokio::test]
async fn a_reopened_store_has_its_index_and_refuses_another_shard() {
    let redis = Redis::start();
    let store = Store::open(&redis.address, OPTIONS).await.unwrap();
    apply(&store, EntryBuilder::found(1).unwrap()).await;
    set_colour(&store, Operation::Insert).await;

    let reopened = Store::open(&redis.address, OPTIONS).await.unwrap();
    assert_eq!(red_things(&reopened.latest().unwrap()).await, ["u:car"]);
    assert!(matches!(reopened.at(1, Duration::ZERO).await, Err(StoreError::TooOld { .. })));
    let other = Store::open(&redis.address, StoreOptions { shard: ShardId(1), ..OPTIONS }).await;
    assert!(matches!(other, Err(StoreError::WrongShard { .. })));
}

#[tokio::test]
async fn asking_for_nothing_gives_nothing_and_leaves_the_store_open() {
    let redis = Redis::start();
    let store = Store::open(&redis.address, OPTIONS).await.unwrap();
    let snapshot = apply(&store, EntryBuilder::found(1).unwrap()).await;
    assert_eq!(snapshot.names_in(&[]).await.unwrap(), []);
    assert_eq!(snapshot.look_up(&[] as &[&str]).await.unwrap(), []);
    assert!(snapshot.inspect(&[]).await.unwrap().is_empty());
    assert!(!store.is_closed());
}

#[tokio::test]
async fn an_edge_of_a_dropped_graph_to_a_hub_that_is_split_afterwards_is_no_fault_of_the_index() {
    let redis = Redis::start();
    let store = Store::open(&redis.address, OPTIONS).await.unwrap();
    apply(&store, EntryBuilder::found(1).unwrap()).await;
    let (mut insert, mut drop, iri) =
        (BatchBuilder::new("test".into()), BatchBuilder::new("test".into()), NamedNodeRef::new_unchecked);
    insert.push(Operation::Insert, QuadRef::new(iri("u:a"), iri("u:to"), iri("u:hub"), iri("u:g")));
    drop.push_graph_operation(GraphOperation::Drop { graphs: GraphSet::Named, silent: false });
    write_batch(&store, insert).await;
    let dropped = write_batch(&store, drop).await;

    let ids = dropped.look_up(&["u:a", "u:to", "u:hub"]).await.unwrap();
    let [Some(subject), Some(predicate), Some(hub)] = ids[..] else { panic!("{ids:?}") };
    let mut builder = EntryBuilder::new(dropped.catalog().clone());
    builder.split(hub, &dropped.records(&[hub]).await.unwrap()[0], predicate);
    let stored = apply(&store, builder.finish().unwrap().0).await.inspect(&[subject]).await.unwrap();
    assert!(
        matches!(&stored[..], [StoredRecord::Record { record, is_indexed: true }] if record.edges().count() == 1)
    );
}
