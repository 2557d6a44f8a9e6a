//! What the clients asked for and what they were told, as plain data.

use std::time::Duration;

use shoal_model::PodId;

pub const ACCOUNTS: usize = 8;
pub const OPENING_BALANCE: i64 = 1000;
/// Each transfer raises this counter. The others are raised by compare-and-set.
pub const BANK: usize = 0;
pub const COUNTERS: usize = 3;
pub const GRAPH_EDGES: usize = 60;

/// Since the start of the run.
#[derive(Clone, Copy, Debug)]
pub struct Span {
    pub began: Duration,
    pub ended: Duration,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Change {
    Transfer {
        from: usize,
        to: usize,
        amount: i64,
    },
    /// Raises the counter if it is at `expected`, which the client has read before.
    Swap {
        counter: usize,
        expected: u64,
    },
    Insert {
        bucket: usize,
        item: usize,
    },
    Load {
        graph: usize,
    },
    /// Of a graph whose load was acknowledged.
    Drop {
        graph: usize,
    },
}

/// What one query reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Subject {
    Counter(usize),
    Bucket(usize),
    Graph(usize),
}

impl Change {
    pub fn subject(self) -> Subject {
        match self {
            Self::Transfer { .. } => Subject::Counter(BANK),
            Self::Swap { counter, .. } => Subject::Counter(counter),
            Self::Insert { bucket, .. } => Subject::Bucket(bucket),
            Self::Load { graph } | Self::Drop { graph } => Subject::Graph(graph),
        }
    }
}

#[derive(Clone, Debug)]
pub struct Failure {
    /// `None` if no whole reply came.
    pub status: Option<u16>,
    pub message: String,
}

#[derive(Clone, Debug)]
pub struct Write {
    pub id: usize,
    pub span: Span,
    pub change: Change,
    /// Its position. A write that failed may still take effect, at any later time.
    pub outcome: Result<u64, Failure>,
}

impl Write {
    pub fn position(&self) -> Option<u64> {
        self.outcome.as_ref().ok().copied()
    }
}

/// The rows of an answer, each list sorted. Those that its subject has no use for are empty.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Seen {
    pub counts: Vec<u64>,
    pub balances: Vec<(usize, i64)>,
    /// Items by their literal, or the sources of a graph's edges.
    pub members: Vec<usize>,
    /// Items whose edge to the bucket was found from their own end, and from the bucket's.
    pub outgoing: Vec<usize>,
    pub incoming: Vec<usize>,
}

#[derive(Clone, Debug)]
pub struct Answer {
    pub position: u64,
    pub stale: bool,
    pub seen: Seen,
}

#[derive(Clone, Debug)]
pub struct Read {
    pub pod: PodId,
    pub span: Span,
    pub subject: Subject,
    pub outcome: Result<Answer, Failure>,
}

/// It ends with a read of every subject, after the last write.
#[derive(Clone, Debug, Default)]
pub struct History {
    pub writes: Vec<Write>,
    pub reads: Vec<Read>,
    /// A write that raises a counter also stores its own id with the new count. These are all such pairs at the end.
    pub receipts: Vec<(usize, u64)>,
}

impl History {
    pub fn acknowledged(&self) -> impl Iterator<Item = &Write> {
        self.writes.iter().filter(|write| write.outcome.is_ok())
    }

    pub fn answers(&self) -> impl Iterator<Item = (&Read, &Answer)> {
        self.reads.iter().filter_map(|read| Some((read, read.outcome.as_ref().ok()?)))
    }
}
