//! Whatever happens to a stored value, the shard does not open on it.

use redis::cmd;
use shoal_api::plan::Plan;

use super::*;

/// A key, and a field if the key is a hash.
type Cell = (String, Option<Vec<u8>>);

impl Redis {
    fn cells(&self) -> Vec<Cell> {
        let of_key = |key: String| match self.run::<String>(cmd("TYPE").arg(&key)).as_str() {
            "hash" => {
                let fields: Vec<Vec<u8>> = self.run(cmd("HKEYS").arg(&key));
                fields.into_iter().map(|field| (key.clone(), Some(field))).collect()
            }
            _ => vec![(key, None)],
        };
        self.run::<Vec<String>>(cmd("KEYS").arg("*")).into_iter().flat_map(of_key).collect()
    }

    fn get(&self, (key, field): &Cell) -> Vec<u8> {
        self.run(cmd(if field.is_some() { "HGET" } else { "GET" }).arg(key).arg(field))
    }

    fn set(&self, (key, field): &Cell, value: Option<&[u8]>) {
        let prefix = if field.is_some() { "H" } else { "" };
        self.run(
            cmd(&format!("{prefix}{}", if value.is_some() { "SET" } else { "DEL" }))
                .arg(key)
                .arg(field)
                .arg(value),
        )
    }

    /// Returns the value that was there.
    fn flip_a_bit(&self, cell: &Cell) -> Vec<u8> {
        let value = self.get(cell);
        let mut changed = value.clone();
        changed[value.len() / 2] ^= 1;
        self.set(cell, Some(&changed));
        value
    }

    async fn assert_damaged(&self, what: impl std::fmt::Debug) {
        let opened = Store::open(&self.address, OPTIONS).await.map(drop);
        assert!(matches!(opened, Err(StoreError::Damaged(_))), "{what:?}: {opened:?}");
    }
}

/// It has a small record and a paged one.
async fn shard(redis: &Redis) -> Arc<Store> {
    let store = Store::open(&redis.address, OPTIONS).await.unwrap();
    apply(&store, EntryBuilder::found(1).unwrap()).await;
    set_colour(&store, Operation::Insert).await;
    write(&store, Operation::Insert, "u:van", &"blue".repeat(2000)).await;
    store
}

#[tokio::test]
async fn a_shard_does_not_open_if_any_value_is_changed_or_missing() {
    let redis = Redis::start();
    shard(&redis).await;
    let cells = redis.cells();
    for kind in ["state", "placement", "catalog", "r:", "p:", "d:"] {
        assert!(cells.iter().any(|(key, _)| key.starts_with(kind)), "{kind}");
    }
    for cell in cells.iter().filter(|(key, _)| key != "format") {
        let value = redis.flip_a_bit(cell);
        redis.assert_damaged(cell).await;
        redis.set(cell, None);
        redis.assert_damaged(cell).await;
        redis.set(cell, Some(&value));
    }
    let store = Store::open(&redis.address, OPTIONS).await.unwrap();
    assert_eq!(red_things(&store.latest().unwrap()).await, ["u:car"]);
}

#[tokio::test]
async fn a_shard_does_not_open_if_any_value_is_an_earlier_version() {
    let redis = Redis::start();
    let store = shard(&redis).await;
    let earlier: Vec<_> = redis.cells().into_iter().map(|cell| (redis.get(&cell), cell)).collect();
    write(&store, Operation::Insert, "u:car", "green").await;
    let replaced: Vec<_> = earlier.iter().filter(|(value, cell)| redis.get(cell) != *value).collect();
    assert_eq!(replaced.len(), 2);
    for (old, cell) in replaced {
        let new = redis.get(cell);
        redis.set(cell, Some(old));
        redis.assert_damaged(cell).await;
        redis.set(cell, Some(&new));
    }
}

#[tokio::test]
async fn a_record_or_a_name_that_changes_under_an_open_store_closes_it_and_is_not_read() {
    let redis = Redis::start();
    shard(&redis).await;
    for cell in redis.cells().iter().filter(|(key, _)| key.contains(':')) {
        let store = Store::open(&redis.address, OPTIONS).await.unwrap();
        let (snapshot, value) = (store.latest().unwrap(), redis.flip_a_bit(cell));
        let names = [oxrdf::vocab::rdf::TYPE.as_str(), "u:car", "u:colour", "u:van"];
        let read =
            async { snapshot.records(&[1, 2, 3, 4].map(Id)).await.and(snapshot.look_up(&names).await) };
        assert!(matches!(read.await, Err(StoreError::Closed)) && store.is_closed(), "{cell:?}");
        redis.set(cell, Some(&value));
    }
}

#[tokio::test]
async fn a_changed_head_of_the_log_is_an_error_and_a_changed_plan_is_not_listed() {
    let redis = Redis::start_from(&migration::fixture("log"));
    let log = RedisLog::new(redis.address.clone());
    let plans: Vec<Plan> = log.list().await.unwrap();
    let (first, store) = (&plans[0], &log);
    store
        .save(PlanUpdate {
            plan: first.clone(),
            steps: Some("its steps".into()),
            clears_decision: false,
            expired: Vec::new(),
        })
        .await
        .unwrap();
    assert_eq!(store.steps(&first.name).await.unwrap().as_deref(), Some(&b"its steps"[..]));
    assert_eq!(store.list().await.unwrap().len(), plans.len());
    redis.flip_a_bit(&("plan-steps".into(), Some(first.name.clone().into())));
    assert_eq!(store.steps(&first.name).await.unwrap(), None);
    redis.flip_a_bit(&("plans".into(), Some(first.name.clone().into())));
    assert_eq!(store.list().await.unwrap().len(), plans.len() - 1);

    log.try_append(&Frame::cut(b"entry", log.head().await.unwrap().tip).next().unwrap()).await;
    redis.flip_a_bit(&("head".into(), None));
    assert_eq!(log.head().await.unwrap_err().to_string(), "the head of the log does not match its checksum");
}
