//! Every connection between two hosts of the testbed goes through a relay, which can hold, delay or lose what it carries.

use std::{
    io,
    path::{Path, PathBuf},
    time::Duration,
};

use shoal_model::PodId;
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::{
        UnixListener, UnixStream,
        unix::{ReadHalf, WriteHalf},
    },
    sync::watch,
    task::JoinSet,
};

const DELAY: Duration = Duration::from_millis(60);
/// One reply in so many is lost. If all were, no new connection would get past its greeting.
const LOSS: u32 = 4;
/// How Redis begins its reply with the log's head, and one with frames.
const HEAD_REPLY: &[u8] = b"$36\r\n";
const FRAMES_REPLY: &[u8] = b"*1\r\n*2\r\n$3\r\nlog\r\n";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Host {
    Pod(PodId),
    Log,
    Loop,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NetworkState {
    Healthy,
    /// Nothing passes to or from the host. As with TCP, what was sent arrives once the link is back.
    Isolated(Host),
    Cut(Host, Host),
    /// Nothing reaches the host, or nothing leaves it.
    InboundCut(Host),
    OutboundCut(Host),
    Slow(Host),
    /// Requests to and from the host arrive, and some connections break in place of the reply.
    LosingReplies(Host),
    /// No fault, but a lie: the host gets no more of the log, and is told the same head again and again.
    ReplayingHead(Host),
}

#[derive(Clone, Copy)]
struct Direction {
    from: Host,
    to: Host,
    is_reply: bool,
}

impl NetworkState {
    fn holds(self, Direction { from, to, .. }: Direction, bytes: &[u8]) -> bool {
        match self {
            Self::Isolated(host) => host == from || host == to,
            Self::Cut(a, b) => (a, b) == (from, to) || (b, a) == (from, to),
            Self::InboundCut(host) => host == to,
            Self::OutboundCut(host) => host == from,
            Self::ReplayingHead(host) => host == to && bytes.starts_with(FRAMES_REPLY),
            Self::Healthy | Self::Slow(_) | Self::LosingReplies(_) => false,
        }
    }
}

pub struct Network {
    state: watch::Sender<NetworkState>,
    relays: JoinSet<()>,
}

impl Network {
    pub fn new() -> Self {
        Self { state: watch::Sender::new(NetworkState::Healthy), relays: JoinSet::new() }
    }

    pub fn set(&self, state: NetworkState) {
        self.state.send_replace(state);
    }

    /// Lets `caller` reach the socket `exit` of `callee` by way of the socket `entrance`.
    pub fn link(&mut self, caller: Host, entrance: &Path, callee: Host, exit: PathBuf) {
        let (listener, state) = (UnixListener::bind(entrance).unwrap(), self.state.subscribe());
        self.relays.spawn(async move {
            let mut connections = JoinSet::new();
            loop {
                let (near, _) = listener.accept().await.unwrap();
                connections.spawn(relay(caller, near, callee, exit.clone(), state.clone()));
                while connections.try_join_next().is_some() {}
            }
        });
    }
}

async fn relay(
    caller: Host,
    mut near: UnixStream,
    callee: Host,
    exit: PathBuf,
    state: watch::Receiver<NetworkState>,
) -> io::Result<()> {
    let mut far = UnixStream::connect(exit).await?;
    let ((requests, to_caller), (replies, to_callee)) = (near.split(), far.split());
    let there = Direction { from: caller, to: callee, is_reply: false };
    let back = Direction { from: callee, to: caller, is_reply: true };
    tokio::try_join!(carry(requests, to_callee, there, state.clone()), carry(replies, to_caller, back, state))
        .map(drop)
}

async fn carry(
    mut source: ReadHalf<'_>,
    mut sink: WriteHalf<'_>,
    direction: Direction,
    mut state: watch::Receiver<NetworkState>,
) -> io::Result<()> {
    let (mut buffer, mut old_head) = (vec![0; 64 << 10], None);
    let touches = |host| host == direction.from || host == direction.to;
    loop {
        let length = source.read(&mut buffer).await?;
        let mut bytes = &buffer[..length];
        let is_local = direction.from == direction.to;
        let passes = |state: &NetworkState| is_local || !state.holds(direction, bytes);
        let now = *state.wait_for(passes).await.map_err(io::Error::other)?;
        match now {
            _ if length == 0 => return sink.shutdown().await,
            _ if is_local => {}
            NetworkState::Slow(host) if touches(host) => tokio::time::sleep(DELAY).await,
            NetworkState::LosingReplies(host)
                if touches(host) && direction.is_reply && rand::random_ratio(1, LOSS) =>
            {
                return Err(io::ErrorKind::ConnectionReset.into());
            }
            NetworkState::ReplayingHead(host) if host == direction.to && bytes.starts_with(HEAD_REPLY) => {
                bytes = old_head.get_or_insert_with(|| bytes.to_vec());
            }
            NetworkState::Healthy => old_head = None,
            _ => {}
        }
        sink.write_all(bytes).await?;
    }
}
