//! A sorted run of edges, in a form that is read in place.
//!
//! ```text
//! run     = group*
//! group   = varint(predicate << 2 | incoming << 1 | literal) varint(graph) varint(length) ends
//! ends    = varint(id - previous id)*  |  (varint(length) literal)*
//! ```

use bytes::Bytes;
use serde::{Deserialize, Serialize};

use crate::{Corrupt, Id, varint};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Direction {
    Out,
    In,
}

/// The far end of an edge.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum End<'a> {
    Vertex(Id),
    Literal(&'a [u8]),
}

/// A quad as one of its vertices sees it. The order of the fields is the stored order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Edge<'a> {
    pub direction: Direction,
    pub predicate: Id,
    /// A storage id, which [`Graphs`](crate::Graphs) maps to the graph's name.
    pub graph: Id,
    pub end: End<'a>,
}

/// What the edges of a group share, in the stored order.
type GroupOrder = (Direction, Id, Id, bool);

/// An edge that is to be present or absent.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Edit<'a> {
    pub edge: Edge<'a>,
    pub present: bool,
}

impl<'a> Edit<'a> {
    /// The edits that remove one list and add the other, in ascending order.
    pub fn all(removed: &'a EdgeList, added: &'a EdgeList) -> Vec<Self> {
        let mut edits: Vec<_> = added.iter().map(|edge| Self { edge, present: true }).collect();
        edits.extend(removed.iter().map(|edge| Self { edge, present: false }));
        edits.sort_by(|a, b| a.edge.cmp(&b.edge));
        edits
    }
}

impl Edge<'_> {
    fn order(&self) -> GroupOrder {
        (self.direction, self.predicate, self.graph, matches!(self.end, End::Literal(_)))
    }

    fn group_key(&self) -> (u64, Id) {
        let incoming = u64::from(self.direction == Direction::In);
        let literal = u64::from(matches!(self.end, End::Literal(_)));
        (self.predicate.0 << 2 | incoming << 1 | literal, self.graph)
    }
}

/// Neighbouring edges that differ only in their far ends. A long list is several groups.
#[derive(Clone, Copy, Debug)]
pub struct Group<'a> {
    pub direction: Direction,
    pub predicate: Id,
    pub graph: Id,
    pub holds_literals: bool,
    ends: &'a [u8],
}

impl<'a> Group<'a> {
    #[inline]
    fn take(input: &mut &'a [u8]) -> Option<Self> {
        let key = varint::take(input)?;
        Some(Self {
            direction: if key & 2 == 0 { Direction::Out } else { Direction::In },
            predicate: Id(key >> 2),
            holds_literals: key & 1 == 1,
            graph: Id(varint::take(input)?),
            ends: varint::take_slice(input)?,
        })
    }

    fn order(&self) -> GroupOrder {
        (self.direction, self.predicate, self.graph, self.holds_literals)
    }

    #[inline]
    fn take_end(&mut self, previous: &mut u64) -> Option<End<'a>> {
        if self.holds_literals {
            return varint::take_slice(&mut self.ends).map(End::Literal);
        }
        *previous = previous.checked_add(varint::take(&mut self.ends)?)?;
        Some(End::Vertex(Id(*previous)))
    }

    /// The far ends, in ascending order.
    #[inline]
    pub fn ends(mut self) -> impl Iterator<Item = End<'a>> {
        let mut previous = 0;
        std::iter::from_fn(move || self.take_end(&mut previous))
    }

    pub fn edges(self) -> impl Iterator<Item = Edge<'a>> {
        let Self { direction, predicate, graph, .. } = self;
        self.ends().map(move |end| Edge { direction, predicate, graph, end })
    }
}

#[inline]
pub(crate) fn groups(mut run: &[u8]) -> impl Iterator<Item = Group<'_>> {
    std::iter::from_fn(move || Group::take(&mut run))
}

/// Takes groups from the start of a run while they satisfy `passes`, and returns their bytes.
fn take_groups<'a>(run: &mut &'a [u8], passes: impl Fn(&Group<'_>) -> bool) -> &'a [u8] {
    let (whole, mut rest) = (*run, *run);
    while Group::take(&mut rest).is_some_and(|group| passes(&group)) {
        *run = rest;
    }
    &whole[..whole.len() - run.len()]
}

pub(crate) fn filtered(mut run: &[u8], wanted: impl Fn(&Group<'_>) -> bool) -> Vec<u8> {
    let mut kept = Vec::new();
    while !take_groups(&mut run, |group| !wanted(group)).is_empty() || groups(run).next().is_some() {
        kept.extend_from_slice(take_groups(&mut run, &wanted));
    }
    kept
}

pub(crate) fn edges(run: &[u8]) -> impl Iterator<Item = Edge<'_>> {
    groups(run).flat_map(Group::edges)
}

/// Checks that a run is well-formed and sorted, and that all of its edges come after `last`. Returns its last edge.
/// Bytes from outside must pass this first, since the readers above stop silently at damage, and searches rely on the
/// order.
pub(crate) fn validate<'a>(
    mut run: &'a [u8],
    mut last: Option<Edge<'a>>,
) -> Result<Option<Edge<'a>>, Corrupt> {
    const DAMAGED: Corrupt = Corrupt("edge list");
    while !run.is_empty() {
        let mut group = Group::take(&mut run).ok_or(DAMAGED)?;
        let Group { direction, predicate, graph, .. } = group;
        let mut previous = 0;
        let mut end = group.take_end(&mut previous).ok_or(DAMAGED)?;
        if last >= Some(Edge { direction, predicate, graph, end }) {
            return Err(DAMAGED);
        }
        while !group.ends.is_empty() {
            end = group.take_end(&mut previous).filter(|next| *next > end).ok_or(DAMAGED)?;
        }
        last = Some(Edge { direction, predicate, graph, end });
    }
    Ok(last)
}

/// Encodes edges that arrive in ascending order.
#[derive(Default)]
pub(crate) struct RunWriter {
    run: Vec<u8>,
    open_group: Option<(u64, Id)>,
    ends: Vec<u8>,
    previous: u64,
}

impl RunWriter {
    pub fn len(&self) -> usize {
        self.run.len() + self.ends.len()
    }

    #[inline]
    pub fn push(&mut self, edge: &Edge<'_>) {
        let key = edge.group_key();
        if self.open_group != Some(key) {
            self.close_group();
            self.open_group = Some(key);
        }
        match edge.end {
            End::Literal(literal) => varint::put_slice(&mut self.ends, literal),
            End::Vertex(Id(id)) => {
                varint::put(&mut self.ends, id.wrapping_sub(self.previous));
                self.previous = id;
            }
        }
    }

    /// Writes a run as it is after these edits, and adds those that change something to `effective`. Groups that no
    /// edit touches are copied without being decoded.
    pub fn push_edited<'a>(&mut self, mut run: &[u8], edits: &[Edit<'a>], effective: &mut Vec<Edit<'a>>) {
        self.run.reserve(run.len());
        for edits in edits.chunk_by(|a, b| a.edge.order() == b.edge.order()) {
            let order = edits[0].edge.order();
            self.push_groups(take_groups(&mut run, |group| group.order() < order));
            self.push_merged(take_groups(&mut run, |group| group.order() == order), edits, effective);
        }
        self.push_groups(run);
    }

    fn push_groups(&mut self, groups: &[u8]) {
        self.close_group();
        self.run.extend_from_slice(groups);
    }

    fn push_merged<'a>(&mut self, run: &[u8], edits: &[Edit<'a>], effective: &mut Vec<Edit<'a>>) {
        let mut edits = edits.iter().peekable();
        let mut apply = |writer: &mut Self, edit: &Edit<'a>, was_present: bool| {
            effective.extend((edit.present != was_present).then_some(*edit));
            if edit.present {
                writer.push(&edit.edge);
            }
        };
        for group in groups(run) {
            for old in group.edges() {
                while let Some(edit) = edits.next_if(|edit| edit.edge.end < old.end) {
                    apply(self, edit, false);
                }
                match edits.next_if(|edit| edit.edge.end == old.end) {
                    Some(edit) => apply(self, edit, true),
                    None => self.push(&old),
                }
            }
        }
        edits.for_each(|edit| apply(self, edit, false));
    }

    /// Takes what was written, and leaves the writer empty.
    pub fn take(&mut self) -> Bytes {
        self.close_group();
        let run = Bytes::copy_from_slice(&self.run);
        self.run.clear();
        run
    }

    fn close_group(&mut self) {
        if let Some((key, graph)) = self.open_group.take() {
            varint::put(&mut self.run, key);
            varint::put(&mut self.run, graph.0);
            varint::put_slice(&mut self.run, &self.ends);
            self.ends.clear();
            self.previous = 0;
        }
    }
}

/// Distinct edges in ascending order, as a log entry carries them.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Bytes")]
pub struct EdgeList(pub(crate) Bytes);

impl EdgeList {
    pub fn iter(&self) -> impl Iterator<Item = Edge<'_>> {
        edges(&self.0)
    }

    pub(crate) fn links_only(&self) -> Self {
        Self(filtered(&self.0, |group| !group.holds_literals).into())
    }
}

impl TryFrom<Bytes> for EdgeList {
    type Error = Corrupt;

    fn try_from(run: Bytes) -> Result<Self, Corrupt> {
        validate(&run, None)?;
        Ok(Self(run))
    }
}
