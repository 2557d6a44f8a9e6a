//! A shard's storage in Redis. `shoal_store::format::layout` lists the keys.

use std::time::Duration;

use async_trait::async_trait;
use bytes::Bytes;
use redis::{FromRedisValue, Pipeline, RedisError, RedisWrite, ToRedisArgs, aio::MultiplexedConnection};
use shoal_memory::BackendUsage;
use shoal_model::Position;
use shoal_store::storage::{
    Cell, Connection, Field, KEPT_FRAME_BYTES, Key, RawHash, Storage, StorageError, Write,
};

use crate::{RedisAddress, describe, info};

/// Long enough for the largest transaction.
const REPLY_TIMEOUT: Duration = Duration::from_secs(120);
/// A caller that only takes a look can try again later.
const SHARED_REPLY_TIMEOUT: Duration = Duration::from_secs(2);
const FRAMES: &str = "frames";

struct RedisConnection(MultiplexedConnection);

fn failed(error: RedisError) -> StorageError {
    StorageError(describe(&error))
}

#[async_trait]
impl Storage for RedisAddress {
    async fn connect_exclusively(&self) -> Result<Box<dyn Connection>, StorageError> {
        let mut connection = self.connect(REPLY_TIMEOUT).await.map_err(failed)?;
        redis::cmd("CLIENT")
            .arg(&["KILL", "TYPE", "normal"])
            .exec_async(&mut connection)
            .await
            .map_err(failed)?;
        Ok(Box::new(RedisConnection(connection)))
    }

    async fn connect_shared(&self) -> Result<Box<dyn Connection>, StorageError> {
        Ok(Box::new(RedisConnection(self.connect(SHARED_REPLY_TIMEOUT).await.map_err(failed)?)))
    }
}

impl RedisConnection {
    async fn query<T: FromRedisValue>(&self, commands: &Pipeline) -> Result<T, StorageError> {
        commands.query_async(&mut self.0.clone()).await.map_err(failed)
    }

    /// The client calls an empty pipeline an error, which would look like a lost connection.
    async fn query_each<T: FromRedisValue>(&self, commands: &Pipeline) -> Result<Vec<T>, StorageError> {
        if commands.is_empty() { Ok(Vec::new()) } else { self.query(commands).await }
    }
}

#[async_trait]
impl Connection for RedisConnection {
    async fn get(&self, cells: Vec<Cell>) -> Result<Vec<Option<Vec<u8>>>, StorageError> {
        let mut reads = redis::pipe();
        let hash_of = |cell: &Cell| cell.field.as_ref().map(|_| cell.key);
        for run in cells.chunk_by(|a, b| hash_of(a) == hash_of(b)) {
            match hash_of(&run[0]) {
                Some(key) => reads.cmd("HMGET").arg(Arg(&key)),
                None => reads.cmd("MGET"),
            };
            for cell in run {
                match &cell.field {
                    Some(field) => reads.arg(Arg(field)),
                    None => reads.arg(Arg(&cell.key)),
                };
            }
        }
        let runs: Vec<Vec<Option<Vec<u8>>>> = self.query_each(&reads).await?;
        Ok(runs.into_iter().flatten().collect())
    }

    async fn hashes(&self, keys: Vec<Key>) -> Result<Vec<RawHash>, StorageError> {
        let mut reads = Pipeline::with_capacity(keys.len());
        keys.iter().for_each(|key| _ = reads.cmd("HGETALL").arg(Arg(key)));
        self.query_each(&reads).await
    }

    async fn set_members(&self, key: Key) -> Result<Vec<Vec<u8>>, StorageError> {
        let (members,) = self.query(redis::pipe().cmd("SMEMBERS").arg(Arg(&key))).await?;
        Ok(members)
    }

    async fn commit(&self, writes: Vec<Write>) -> Result<(), StorageError> {
        if writes.is_empty() {
            return Ok(());
        }
        self.query(&transaction(writes)).await
    }

    async fn frames_after(&self, position: Position) -> Result<Vec<Bytes>, StorageError> {
        type Entries = Vec<(String, (String, Vec<u8>))>;
        let (entries,): (Entries,) =
            self.query(redis::pipe().cmd("XRANGE").arg(FRAMES).arg(position + 1).arg("+")).await?;
        Ok(entries.into_iter().map(|(_, (_, frame))| frame.into()).collect())
    }

    async fn trim_frames(&self, applied_by_all: Position) -> Result<(), StorageError> {
        let mut trim = redis::pipe();
        trim.cmd("XTRIM").arg(FRAMES).arg("MINID").arg(applied_by_all + 1).ignore();
        trim.cmd("XLEN").arg(FRAMES).cmd("MEMORY").arg(&["USAGE", FRAMES, "SAMPLES", "0"]);
        let (count, bytes): (u64, Option<usize>) = self.query(&trim).await?;
        if bytes > Some(KEPT_FRAME_BYTES) {
            let _: (u64,) =
                self.query(redis::pipe().cmd("XTRIM").arg(FRAMES).arg("MAXLEN").arg(count / 2)).await?;
        }
        Ok(())
    }

    async fn usage(&self) -> Result<BackendUsage, StorageError> {
        info::parse(self.query(&info::request()).await?).map_err(|corrupt| StorageError(corrupt.to_string()))
    }
}

/// Consecutive puts into one hash share a command.
fn transaction(writes: Vec<Write>) -> Pipeline {
    let (mut commands, mut open_hash) = (redis::pipe(), None);
    commands.atomic();
    for write in writes {
        let previous_hash = open_hash.take();
        match write {
            Write::Put(Cell { key, field: Some(field) }, value) => {
                if previous_hash != Some(key) {
                    commands.cmd("HSET").arg(Arg(&key));
                }
                open_hash = Some(key);
                commands.arg(Arg(&field)).arg(value)
            }
            Write::Put(Cell { key, field: None }, value) => commands.cmd("SET").arg(Arg(&key)).arg(value),
            Write::Delete(Cell { key, field: Some(field) }) => {
                commands.cmd("HDEL").arg(Arg(&key)).arg(Arg(&field))
            }
            Write::Delete(Cell { key, field: None }) => commands.cmd("DEL").arg(Arg(&key)),
            Write::DeleteAll => commands.cmd("FLUSHDB").arg("ASYNC"),
            Write::KeepFrame(position, frame) => {
                commands.cmd("XADD").arg(FRAMES).arg(format!("{position}-0")).arg("frame").arg(&frame[..])
            }
        };
    }
    commands
}

/// A key or a field, as an argument of a command.
struct Arg<'a, T>(&'a T);

impl ToRedisArgs for Arg<'_, Key> {
    fn write_redis_args<W: ?Sized + RedisWrite>(&self, out: &mut W) {
        out.write_arg_fmt(self.0);
    }
}

impl ToRedisArgs for Arg<'_, Field> {
    fn write_redis_args<W: ?Sized + RedisWrite>(&self, out: &mut W) {
        match self.0 {
            Field::Number(number) => number.write_redis_args(out),
            Field::Bytes(bytes) => out.write_arg(bytes),
        }
    }
}
