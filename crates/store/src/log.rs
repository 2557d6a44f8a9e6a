//! The ordered log: a Redis stream of frames, its head, and the writer's lease.

use std::{
    sync::{
        LazyLock,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
    time::Duration,
};

use bytes::{Buf, Bytes};
use parking_lot::Mutex;
use redis::{FromRedisValue, Pipeline, RedisResult, Script, aio::MultiplexedConnection};
use shoal_model::{Corrupt, FIRST_LOG_FORMAT, Frame, LogPoint, PodId, Position, ShardId};
use tokio::time::Instant;

use crate::{
    RedisAddress, StoreError,
    layout::{Digest, Place},
};

const STREAM: &str = "log";
const LEASE: &str = "writer";

const REPLY_TIMEOUT: Duration = Duration::from_secs(3);
/// How long an append whose reply was lost is sent again, to learn what became of it.
const SETTLE_TIME: Duration = Duration::from_secs(10);
const RESEND_PAUSE: Duration = Duration::from_millis(50);

static APPEND: LazyLock<Script> = LazyLock::new(|| Script::new(include_str!("append.lua")));
static REBUILD: LazyLock<Script> = LazyLock::new(|| Script::new(include_str!("rebuild.lua")));
static CLAIM: LazyLock<Script> = LazyLock::new(|| {
    Script::new(
        "local holder = redis.call('GET', KEYS[1])
         if holder and holder ~= ARGV[1] then return holder end
         redis.call('SET', KEYS[1], ARGV[1], 'PX', ARGV[2])
         return ARGV[1]",
    )
});
static RELEASE: LazyLock<Script> = LazyLock::new(|| {
    Script::new("if redis.call('GET', KEYS[1]) == ARGV[1] then redis.call('DEL', KEYS[1]) end")
});

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Head {
    /// The last frame, which may belong to an entry that is still being staged.
    pub tip: LogPoint,
    /// The position of the last whole entry.
    pub committed: Position,
}

impl Head {
    /// The length of a stored head without its checksum, which a log in the first format lacks.
    const BYTES: usize = 32;

    fn encode(self) -> Vec<u8> {
        [point_bytes(self.tip), self.committed.to_le_bytes().to_vec()].concat()
    }

    fn decode(mut stored: Vec<u8>) -> Result<Self, StoreError> {
        if stored.len() != Self::BYTES {
            stored = Place::LogHead.verify(stored, &mut Digest::default())?;
        }
        let mut rest = stored.as_slice();
        let mut next = || rest.try_get_u64_le().map_err(|_| Corrupt("head of the log"));
        Ok(Self { tip: LogPoint { cluster: next()?, position: next()?, hash: next()? }, committed: next()? })
    }
}

#[derive(Debug)]
pub enum Appended {
    Yes,
    /// Another frame has that position.
    Conflict,
    /// The frame never left this process.
    NotSent(StoreError),
    /// The frame may or may not be in the log.
    Unknown(StoreError),
}

/// Connects when it is used, and again after a failure.
pub struct Log {
    address: RedisAddress,
    connection: Mutex<Option<MultiplexedConnection>>,
    last_seen: AtomicU64,
}

impl Log {
    pub fn new(address: RedisAddress) -> Self {
        Self { address, connection: Mutex::default(), last_seen: AtomicU64::new(0) }
    }

    pub async fn head(&self) -> Result<Head, StoreError> {
        let Some(head) = self.query::<Option<Vec<u8>>>(redis::cmd("GET").arg(Place::LogHead.key())).await?
        else {
            return Ok(Head::default());
        };
        let head = Head::decode(head)?;
        self.last_seen.fetch_max(head.committed, Relaxed);
        Ok(head)
    }

    /// The furthest entry that this process has known the log to hold.
    pub fn last_seen(&self) -> Position {
        self.last_seen.load(Relaxed)
    }

    /// For when another log has taken the place of the one that was seen.
    pub fn forget_what_was_seen(&self) {
        self.last_seen.store(0, Relaxed);
    }

    /// Makes the log end at `end`, with the `frames` that lead there, and tells whether it still ended at `tip`.
    /// The frames that it had are set aside under another key.
    pub async fn rebuild(&self, tip: LogPoint, end: LogPoint, frames: &[Bytes]) -> Result<bool, StoreError> {
        let mut script = REBUILD.key(Place::LogHead.key());
        script.key(STREAM).key(format!("{STREAM}-until-{}", tip.position)).arg(expected(tip));
        script.arg(Place::LogHead.with_checksum(&Head { tip: end, committed: end.position }.encode()));
        for (position, frame) in (end.position + 1 - frames.len() as u64..).zip(frames) {
            script.arg(format!("{position}-0")).arg(&frame[..]);
        }
        Ok(script.invoke_async(&mut self.address.connect(SETTLE_TIME).await?).await?)
    }

    /// Appends the frame if the log ends at the frame's predecessor.
    pub async fn append(&self, frame: &Frame) -> Appended {
        let give_up = Instant::now() + SETTLE_TIME;
        let mut lost_reply = None;
        loop {
            let reply = match self.connection().await {
                Ok(connection) => self.checked(send_append(connection, frame).await),
                Err(error) if lost_reply.is_none() => return Appended::NotSent(error.into()),
                Err(error) => Err(error),
            };
            match (reply.as_deref(), lost_reply) {
                (Ok("appended"), _) => {
                    self.last_seen.fetch_max(frame.committed, Relaxed);
                    return Appended::Yes;
                }
                // It may have been appended, applied and trimmed since the first attempt.
                (Ok("absent"), Some(error)) => return Appended::Unknown(error),
                (Ok(_), _) => return Appended::Conflict,
                (Err(error), _) if Instant::now() > give_up => {
                    return Appended::Unknown(error.clone().into());
                }
                (Err(error), _) => lost_reply = Some(error.clone().into()),
            }
            tokio::time::sleep(RESEND_PAUSE).await;
        }
    }

    /// Drops the frames up to and including this position.
    pub async fn trim(&self, applied: Position) -> Result<(), StoreError> {
        self.query(redis::cmd("XTRIM").arg(STREAM).arg("MINID").arg(applied + 1)).await
    }

    /// Whether every frame has been trimmed.
    pub async fn is_empty(&self) -> Result<bool, StoreError> {
        Ok(self.query::<u64>(redis::cmd("XLEN").arg(STREAM)).await? == 0)
    }

    /// Takes or renews the writer's lease unless another pod has it, and tells who has it.
    pub async fn claim(&self, pod: PodId, lease: Duration) -> Result<PodId, StoreError> {
        let mut connection = self.connection().await?;
        let holder = CLAIM
            .key(LEASE)
            .arg(lease_name(pod))
            .arg(lease.as_millis() as u64)
            .invoke_async(&mut connection)
            .await;
        let holder: u32 = self.checked(holder)?;
        Ok(PodId { shard: ShardId(holder as u16), replica: (holder >> 16) as u16 })
    }

    /// Gives the lease up, if this pod has it.
    pub async fn release(&self, pod: PodId) -> Result<(), StoreError> {
        let mut connection = self.connection().await?;
        Ok(self.checked(RELEASE.key(LEASE).arg(lease_name(pod)).invoke_async(&mut connection).await)?)
    }

    /// A reader with a connection of its own, since it blocks.
    pub async fn tail(&self) -> Result<LogTail, StoreError> {
        Ok(LogTail(self.address.connect(LogTail::WAIT + REPLY_TIMEOUT).await?))
    }

    /// For commands that are safe to repeat. A kept connection may have died long ago, so a failure
    /// on one is not yet news about the log.
    async fn repeatable<T, F: Future<Output = RedisResult<T>>>(
        &self,
        send: impl Fn(MultiplexedConnection) -> F,
    ) -> Result<T, StoreError> {
        match self.checked(send(self.connection().await?).await) {
            Err(error) if error.is_connection_dropped() => {
                Ok(self.checked(send(self.connection().await?).await)?)
            }
            reply => Ok(reply?),
        }
    }

    pub(crate) async fn query<T: FromRedisValue>(&self, command: &redis::Cmd) -> Result<T, StoreError> {
        self.repeatable(|mut connection| async move { command.query_async(&mut connection).await }).await
    }

    pub(crate) async fn transact<T: FromRedisValue>(&self, commands: &mut Pipeline) -> Result<T, StoreError> {
        let commands = &*commands.atomic();
        self.repeatable(|mut connection| async move { commands.query_async(&mut connection).await }).await
    }

    async fn connection(&self) -> RedisResult<MultiplexedConnection> {
        if let Some(connection) = self.connection.lock().clone() {
            return Ok(connection);
        }
        let connection = self.address.connect(REPLY_TIMEOUT).await?;
        Ok(self.connection.lock().insert(connection).clone())
    }

    fn checked<T>(&self, reply: RedisResult<T>) -> RedisResult<T> {
        reply.inspect_err(|_| *self.connection.lock() = None)
    }
}

fn lease_name(pod: PodId) -> u32 {
    u32::from(pod.replica) << 16 | u32::from(pod.shard.0)
}

fn point_bytes(point: LogPoint) -> Vec<u8> {
    [point.cluster, point.position, point.hash].map(u64::to_le_bytes).concat()
}

/// How the head of a log that ends at `tip` begins.
fn expected(tip: LogPoint) -> Vec<u8> {
    if tip.position == 0 { Vec::new() } else { point_bytes(tip) }
}

async fn send_append(mut connection: MultiplexedConnection, frame: &Frame) -> RedisResult<String> {
    let head = Head { tip: frame.point, committed: frame.committed }.encode();
    let head = if frame.format == FIRST_LOG_FORMAT { head } else { Place::LogHead.with_checksum(&head) };
    APPEND
        .key(Place::LogHead.key())
        .key(STREAM)
        .arg(expected(frame.previous))
        .arg(point_bytes(frame.point))
        .arg(head)
        .arg(format!("{}-0", frame.point.position))
        .arg(&frame.bytes)
        .invoke_async(&mut connection)
        .await
}

pub struct LogTail(MultiplexedConnection);

impl LogTail {
    /// A read that gives fewer has reached the end of the log.
    pub const FRAMES_PER_READ: usize = 32;
    const WAIT: Duration = Duration::from_millis(500);

    /// Some of the frames after this position, or none if none came for a while. Redis passes over
    /// trimmed frames without a word, so the caller checks the chain.
    pub async fn read_after(&mut self, position: Position) -> Result<Vec<Bytes>, StoreError> {
        type Streams = Vec<(String, Vec<(String, (String, Vec<u8>))>)>;
        let mut read = redis::cmd("XREAD");
        read.arg("COUNT").arg(Self::FRAMES_PER_READ).arg("BLOCK").arg(Self::WAIT.as_millis() as u64);
        read.arg("STREAMS").arg(STREAM).arg(position);
        let streams: Option<Streams> = read.query_async(&mut self.0).await?;
        let entries = streams.into_iter().flatten().flat_map(|(_, entries)| entries);
        Ok(entries.map(|(_, (_, frame))| frame.into()).collect())
    }
}
