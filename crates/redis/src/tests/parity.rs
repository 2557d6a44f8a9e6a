//! The simulation runs on the log and the storage in memory, so they have to answer as Redis does.

use shoal_log::{MemoryLog, Rebuilt};
use shoal_model::{PodId, Slot};
use shoal_runtime::Random;
use shoal_store::storage::{Cell, Field, Key, MemoryStorage, Storage, Write};

use super::*;

async fn log_history(log: &dyn Log) -> Vec<String> {
    let (random, mut history) = (Random::from_seed(1), Vec::new());
    let (mut points, mut frames) =
        (vec![LogPoint { cluster: 1, ..LogPoint::default() }], Vec::<Frame>::new());
    for step in 0..600 {
        let head = log.head().await.unwrap();
        let some_point = points[random.range(0..points.len())];
        let pod = PodId { shard: ShardId(random.range(0..2)), replica: random.range(0..2) };
        let outcome = match random.range(0..10) {
            0..4 => {
                let previous =
                    if head.tip.position > 0 && random.chance(0.7) { head.tip } else { some_point };
                let frame = Frame::cut(format!("{step}").as_bytes(), previous).next().unwrap();
                points.push(frame.point);
                frames.push(frame.clone());
                format!("{:?}", log.try_append(&frame).await)
            }
            4 if !frames.is_empty() => {
                format!("{:?}", log.try_append(&frames[random.range(0..frames.len())]).await)
            }
            5 => format!("{:?}", log.trim(random.range(0..=head.tip.position)).await),
            6 if !log.is_empty().await.unwrap() => {
                let after = random.range(0..head.tip.position);
                format!("{:?}", log.tail().await.unwrap().read_after(after).await)
            }
            7 if !frames.is_empty() => {
                let last = &frames[random.range(0..frames.len())];
                let tip = if random.chance(0.3) { head.tip } else { some_point };
                format!("{:?}", log.rebuild(tip, last.point, &[last.bytes.clone().into()]).await)
            }
            8 => format!("{:?}", log.release_lease(pod).await),
            _ => format!("{:?}", log.claim_lease(pod, Duration::from_secs(600)).await),
        };
        history.push(format!("{head:?} {outcome}"));
    }
    history
}

#[tokio::test]
async fn the_log_in_memory_answers_as_redis_does() {
    let redis = Redis::start();
    let expected = log_history(&RedisLog::new(redis.address.clone())).await;
    for outcome in ["Appended", "Conflict", "Absent", &format!("{:?}", Rebuilt::TipMoved), "Ok(Yes)"] {
        assert!(expected.iter().any(|line| line.contains(outcome)), "{outcome} never happened");
    }
    assert_eq!(log_history(&MemoryLog::default()).await, expected);
}

async fn storage_history(storage: &dyn Storage) -> Vec<String> {
    let (random, mut history) = (Random::from_seed(2), Vec::new());
    let cell = || match random.range(0..3) {
        0 => Cell::from(Key::Page(Id(random.range(0..3)), 0)),
        1 => Cell { key: Key::Bucket(random.range(0..2)), field: Some(Field::Number(random.range(0..4))) },
        _ => Cell { key: Key::Slot(Slot(1)), field: Some(Field::Bytes(vec![random.range(0..4)])) },
    };
    let replaced = storage.connect_exclusively().await.unwrap();
    let connection = storage.connect_exclusively().await.unwrap();
    history.push(format!("{}", replaced.commit(vec![Write::DeleteAll]).await.is_err()));
    for step in 1..200 {
        let write = |_| match random.range(0..100) {
            0 => Write::DeleteAll,
            1..5 => Write::Delete(cell().key.into()),
            5..30 => Write::Delete(cell()),
            _ => Write::Put(cell(), vec![random.value(); 3]),
        };
        let mut writes: Vec<_> = (0..random.range(0..6)).map(write).collect();
        writes.push(Write::KeepFrame(step, step.to_string().into()));
        connection.commit(writes).await.unwrap();
        connection.trim_frames(random.range(0..step) / 2).await.unwrap();
        let values = connection.get((0..random.range(0..6)).map(|_| cell()).collect()).await;
        let mut hashes = connection.hashes(vec![Key::Bucket(0), Key::Slot(Slot(1))]).await.unwrap();
        hashes.iter_mut().for_each(|hash| hash.sort());
        history.push(format!("{values:?} {hashes:?} {:?}", connection.frames_after(step / 3).await));
    }
    history
}

#[tokio::test]
async fn the_storage_in_memory_answers_as_redis_does() {
    let redis = Redis::start();
    assert_eq!(storage_history(&MemoryStorage::default()).await, storage_history(&redis.address).await);
}
