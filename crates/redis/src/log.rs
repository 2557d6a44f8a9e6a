//! The log in Redis: a stream of frames, a key with its head, and a key with the writer's lease.

use std::time::Duration;

use async_trait::async_trait;
use bytes::{Buf, Bytes};
use parking_lot::Mutex;
use redis::{FromRedisValue, Pipeline, RedisError, RedisResult, Script, aio::MultiplexedConnection};
use shoal_log::{AppendAttempt, FRAMES_PER_READ, Head, Log, LogError, LogTail, Rebuilt, TAIL_WAIT};
use shoal_memory::BackendUsage;
use shoal_model::{Corrupt, FIRST_LOG_FORMAT, Frame, LogPoint, PodId, Position, ShardId};
use shoal_store::format::layout::{Digest, Item};

use crate::{RedisAddress, describe, info};

const STREAM: &str = "log";
const HEAD: &str = "head";
const LEASE: &str = "writer";
/// The length of a stored head without its checksum, which a log in the first format lacks.
const HEAD_BYTES: usize = 32;

const REPLY_TIMEOUT: Duration = Duration::from_secs(3);
const REBUILD_TIMEOUT: Duration = Duration::from_secs(10);

const CLAIM: &str = "local holder = redis.call('GET', KEYS[1])
    if holder and holder ~= ARGV[1] then return holder end
    redis.call('SET', KEYS[1], ARGV[1], 'PX', ARGV[2])
    return ARGV[1]";
const RELEASE: &str = "if redis.call('GET', KEYS[1]) == ARGV[1] then redis.call('DEL', KEYS[1]) end";

/// Connects when it is used, and again after a failure.
pub struct RedisLog {
    address: RedisAddress,
    connection: Mutex<Option<MultiplexedConnection>>,
    append: Script,
    claim: Script,
}

pub(crate) fn damaged(error: impl ToString) -> LogError {
    LogError::Damaged(error.to_string())
}

fn unreachable(error: RedisError) -> LogError {
    LogError::Unreachable(describe(&error))
}

impl RedisLog {
    pub fn new(address: RedisAddress) -> Self {
        let (append, claim) = (Script::new(include_str!("append.lua")), Script::new(CLAIM));
        Self { address, connection: Mutex::default(), append, claim }
    }

    pub(crate) async fn query<T: FromRedisValue>(&self, command: &redis::Cmd) -> Result<T, LogError> {
        self.repeatable(|mut connection| async move { command.query_async(&mut connection).await }).await
    }

    pub(crate) async fn transact<T: FromRedisValue>(&self, commands: &mut Pipeline) -> Result<T, LogError> {
        let commands = &*commands.atomic();
        self.repeatable(|mut connection| async move { commands.query_async(&mut connection).await }).await
    }

    /// For commands that are safe to repeat. A kept connection may have died long ago, so its failure does not
    /// show that the log is away.
    async fn repeatable<T, F: Future<Output = RedisResult<T>>>(
        &self,
        send: impl Fn(MultiplexedConnection) -> F,
    ) -> Result<T, LogError> {
        let mut reply = send(self.connection().await?).await;
        if reply.as_ref().is_err_and(RedisError::is_connection_dropped) {
            *self.connection.lock() = None;
            reply = send(self.connection().await?).await;
        }
        self.disconnect_on_error(reply)
    }

    async fn connection(&self) -> Result<MultiplexedConnection, LogError> {
        if let Some(connection) = self.connection.lock().clone() {
            return Ok(connection);
        }
        let connection = self.address.connect(REPLY_TIMEOUT).await.map_err(unreachable)?;
        Ok(self.connection.lock().insert(connection).clone())
    }

    fn disconnect_on_error<T>(&self, reply: RedisResult<T>) -> Result<T, LogError> {
        reply.inspect_err(|_| *self.connection.lock() = None).map_err(unreachable)
    }
}

#[async_trait]
impl Log for RedisLog {
    async fn head(&self) -> Result<Head, LogError> {
        self.query::<Option<Vec<u8>>>(redis::cmd("GET").arg(HEAD))
            .await?
            .map_or(Ok(Head::default()), decode_head)
    }

    async fn try_append(&self, frame: &Frame) -> AppendAttempt {
        let mut connection = match self.connection().await {
            Ok(connection) => connection,
            Err(error) => return AppendAttempt::NotSent(error),
        };
        let head = encode_head(Head { tip: frame.point, committed: frame.committed });
        let head = if frame.format == FIRST_LOG_FORMAT { head } else { Item::LogHead.with_checksum(&head) };
        let mut script = self.append.key(HEAD);
        script.key(STREAM).arg(head_prefix(frame.previous)).arg(encode_point(frame.point)).arg(head);
        script.arg(format!("{}-0", frame.point.position)).arg(&frame.bytes);
        match self.disconnect_on_error(script.invoke_async::<String>(&mut connection).await) {
            Ok(reply) if reply == "appended" => AppendAttempt::Appended,
            Ok(reply) if reply == "absent" => AppendAttempt::Absent,
            Ok(_) => AppendAttempt::Conflict,
            Err(error) => AppendAttempt::NoReply(error),
        }
    }

    /// A tail blocks its connection, and so has one of its own.
    async fn tail(&self) -> Result<Box<dyn LogTail>, LogError> {
        Ok(Box::new(RedisTail(self.address.connect(TAIL_WAIT + REPLY_TIMEOUT).await.map_err(unreachable)?)))
    }

    async fn trim(&self, applied: Position) -> Result<(), LogError> {
        self.query(redis::cmd("XTRIM").arg(STREAM).arg("MINID").arg(applied + 1)).await
    }

    async fn is_empty(&self) -> Result<bool, LogError> {
        Ok(self.query::<u64>(redis::cmd("XLEN").arg(STREAM)).await? == 0)
    }

    /// The frames that the log had are set aside under another key.
    async fn rebuild(&self, tip: LogPoint, end: LogPoint, frames: &[Bytes]) -> Result<Rebuilt, LogError> {
        let script = Script::new(include_str!("rebuild.lua"));
        let mut script = script.key(HEAD);
        script.key(STREAM).key(format!("{STREAM}-until-{}", tip.position)).arg(head_prefix(tip));
        script.arg(Item::LogHead.with_checksum(&encode_head(Head { tip: end, committed: end.position })));
        for (position, frame) in (end.position + 1 - frames.len() as u64..).zip(frames) {
            script.arg(format!("{position}-0")).arg(&frame[..]);
        }
        let mut connection = self.address.connect(REBUILD_TIMEOUT).await.map_err(unreachable)?;
        let is_rebuilt: bool = script.invoke_async(&mut connection).await.map_err(unreachable)?;
        Ok(if is_rebuilt { Rebuilt::Yes } else { Rebuilt::TipMoved })
    }

    async fn claim_lease(&self, pod: PodId, term: Duration) -> Result<PodId, LogError> {
        let (mut connection, mut script) = (self.connection().await?, self.claim.key(LEASE));
        script.arg(encode_pod(pod)).arg(term.as_millis() as u64);
        let holder: u32 = self.disconnect_on_error(script.invoke_async(&mut connection).await)?;
        Ok(PodId { shard: ShardId(holder as u16), replica: (holder >> 16) as u16 })
    }

    async fn release_lease(&self, pod: PodId) -> Result<(), LogError> {
        let (mut connection, script) = (self.connection().await?, Script::new(RELEASE));
        self.disconnect_on_error(script.key(LEASE).arg(encode_pod(pod)).invoke_async(&mut connection).await)
    }

    async fn usage(&self) -> Result<BackendUsage, LogError> {
        info::parse(self.transact(&mut info::request()).await?).map_err(damaged)
    }
}

struct RedisTail(MultiplexedConnection);

#[async_trait]
impl LogTail for RedisTail {
    async fn read_after(&mut self, position: Position) -> Result<Vec<Bytes>, LogError> {
        type Streams = Vec<(String, Vec<(String, (String, Vec<u8>))>)>;
        let mut read = redis::cmd("XREAD");
        read.arg("COUNT").arg(FRAMES_PER_READ).arg("BLOCK").arg(TAIL_WAIT.as_millis() as u64);
        read.arg("STREAMS").arg(STREAM).arg(position);
        let streams: Option<Streams> = read.query_async(&mut self.0).await.map_err(unreachable)?;
        let entries = streams.into_iter().flatten().flat_map(|(_, entries)| entries);
        Ok(entries.map(|(_, (_, frame))| frame.into()).collect())
    }
}

fn encode_pod(pod: PodId) -> u32 {
    u32::from(pod.replica) << 16 | u32::from(pod.shard.0)
}

fn encode_point(point: LogPoint) -> Vec<u8> {
    [point.cluster, point.position, point.hash].map(u64::to_le_bytes).concat()
}

fn encode_head(head: Head) -> Vec<u8> {
    [encode_point(head.tip), head.committed.to_le_bytes().to_vec()].concat()
}

fn decode_head(mut stored: Vec<u8>) -> Result<Head, LogError> {
    if stored.len() != HEAD_BYTES {
        stored = Item::LogHead.verify(stored, &mut Digest::default()).map_err(damaged)?;
    }
    let mut rest = stored.as_slice();
    let mut next = || rest.try_get_u64_le().map_err(|_| damaged(Corrupt("head of the log")));
    Ok(Head { tip: LogPoint { cluster: next()?, position: next()?, hash: next()? }, committed: next()? })
}

/// The first bytes of the stored head of a log that ends at `tip`. An empty log has no head.
fn head_prefix(tip: LogPoint) -> Vec<u8> {
    if tip.position == 0 { Vec::new() } else { encode_point(tip) }
}
