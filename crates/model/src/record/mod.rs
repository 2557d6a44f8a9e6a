//! The vertex record: a name and every edge, in pages.
//!
//! ```text
//! head = varint(length) name varint(0) run              a small record
//!      | varint(length) name varint(n) varint(page)*n   a paged one
//! ```
//!
//! A change rewrites only the pages that it falls in, so its cost does not follow the vertex's
//! degree. A large literal gets a page to itself.

pub(crate) mod page;

use std::sync::Arc;

use bytes::Bytes;
use serde::{Deserialize, Serialize};

use crate::{Corrupt, Direction, Edge, Edit, End, Group, Id, hash::HashSet, record::page::RunWriter, varint};

/// A page is split when it passes this size. Rewriting one takes some tens of microseconds.
const PAGE_BYTES: usize = 4096;
/// The highest page number that is accepted, so that numbering new pages cannot overflow.
const MAX_PAGE_NUMBER: u64 = u64::MAX / 2;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Page {
    /// Identifies the page within its record. It says nothing about order.
    pub number: u64,
    pub run: Bytes,
}

/// A vertex's name and edges. It is immutable, and cheap to clone.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "(Bytes, Vec<Page>)", into = "(Bytes, Vec<Page>)")]
pub struct Record {
    head: Bytes,
    pages: Option<Arc<Vec<Page>>>,
}

struct Head<'a> {
    name: &'a [u8],
    page_count: u64,
    rest: &'a [u8],
}

impl<'a> Head<'a> {
    #[inline]
    fn read(mut head: &'a [u8]) -> Option<Self> {
        let name = varint::take_slice(&mut head)?;
        Some(Self { name, page_count: varint::take(&mut head)?, rest: head })
    }
}

impl Record {
    pub fn new(name: &str) -> Self {
        Self::assemble(name, Vec::new())
    }

    /// The pages that have to be fetched to go with this head.
    pub fn page_numbers(head: &[u8]) -> Result<Vec<u64>, Corrupt> {
        let Head { page_count, mut rest, .. } = Head::read(head).ok_or(Corrupt("record"))?;
        (0..page_count).map(|_| varint::take(&mut rest).ok_or(Corrupt("record"))).collect()
    }

    pub fn from_parts(head: Bytes, pages: Vec<Page>) -> Result<Self, Corrupt> {
        let parsed = Head::read(&head).ok_or(Corrupt("record"))?;
        str::from_utf8(parsed.name).map_err(|_| Corrupt("vertex name"))?;
        if !pages.iter().map(|page| page.number).eq(Self::page_numbers(&head)?) {
            return Err(Corrupt("list of a record's pages"));
        }
        if pages.is_empty() {
            page::validate(parsed.rest, None)?;
            return Ok(Self { head, pages: None });
        }
        let mut numbers = HashSet::with_capacity_and_hasher(pages.len(), Default::default());
        if !pages.iter().all(|page| page.number <= MAX_PAGE_NUMBER && numbers.insert(page.number)) {
            return Err(Corrupt("list of a record's pages"));
        }
        if pages.iter().any(|page| page.run.is_empty()) {
            return Err(Corrupt("page of a record"));
        }
        pages.iter().try_fold(None, |last, page| page::validate(&page.run, last))?;
        Ok(Self { head, pages: Some(Arc::new(pages)) })
    }

    fn assemble(name: &str, pages: Vec<Page>) -> Self {
        let inline = match pages.as_slice() {
            [] => Some(&[][..]),
            [only] if only.run.len() <= PAGE_BYTES => Some(&only.run[..]),
            _ => None,
        };
        let mut head = Vec::with_capacity(name.len() + 2 + inline.map_or(0, <[u8]>::len));
        varint::put_slice(&mut head, name.as_bytes());
        if let Some(run) = inline {
            head.push(0);
            head.extend_from_slice(run);
            return Self { head: head.into(), pages: None };
        }
        varint::put(&mut head, pages.len() as u64);
        pages.iter().for_each(|page| varint::put(&mut head, page.number));
        Self { head: head.into(), pages: Some(Arc::new(pages)) }
    }

    pub fn head(&self) -> &Bytes {
        &self.head
    }

    /// Empty for a small record, whose edges are in its head.
    #[inline]
    pub fn pages(&self) -> &[Page] {
        self.pages.as_deref().map_or(&[], Vec::as_slice)
    }

    pub fn name(&self) -> &str {
        Head::read(&self.head).and_then(|head| str::from_utf8(head.name).ok()).unwrap_or_default()
    }

    pub fn size(&self) -> usize {
        self.head.len() + self.pages().iter().map(|page| page.run.len()).sum::<usize>()
    }

    #[inline]
    fn inline_run(&self) -> &[u8] {
        match Head::read(&self.head) {
            Some(Head { page_count: 0, rest, .. }) => rest,
            _ => &[],
        }
    }

    /// Every group in order, with the buffer that it lies in, so that a literal can be kept
    /// without a copy.
    #[inline]
    pub fn groups(&self) -> impl Iterator<Item = (Group<'_>, &Bytes)> {
        self.groups_after_pages(0)
    }

    /// As [`Self::groups`], but it may leave out groups that lie wholly before this edge.
    #[inline]
    pub fn groups_from<'a>(
        &'a self,
        edge: &Edge<'_>,
    ) -> impl Iterator<Item = (Group<'a>, &'a Bytes)> + use<'a> {
        self.groups_after_pages(page_for(self.pages(), edge))
    }

    #[inline]
    fn groups_after_pages(&self, skipped: usize) -> impl Iterator<Item = (Group<'_>, &Bytes)> {
        // Every step of a query runs through here, so it is one plain loop.
        let (mut groups, mut buffer) = (page::groups(self.inline_run()), &self.head);
        let mut pages = self.pages()[skipped..].iter();
        std::iter::from_fn(move || {
            loop {
                if let Some(group) = groups.next() {
                    return Some((group, buffer));
                }
                buffer = &pages.next()?.run;
                groups = page::groups(buffer);
            }
        })
    }

    /// The groups of one predicate in one direction, in all graphs.
    pub fn list(&self, direction: Direction, predicate: Id) -> impl Iterator<Item = Group<'_>> {
        let start = Edge { direction, predicate, graph: Id(0), end: End::Vertex(Id(0)) };
        self.groups_from(&start)
            .map(|(group, _)| group)
            .skip_while(move |group| (group.direction, group.predicate) < (direction, predicate))
            .take_while(move |group| (group.direction, group.predicate) == (direction, predicate))
    }

    pub fn edges(&self) -> impl Iterator<Item = Edge<'_>> {
        self.groups().flat_map(|(group, _)| group.edges())
    }

    pub fn contains(&self, edge: &Edge<'_>) -> bool {
        let pages = self.pages();
        let run = pages.get(page_for(pages, edge)).map_or_else(|| self.inline_run(), |page| &page.run);
        page::groups(run)
            .filter(|g| (g.direction, g.predicate, g.graph) == (edge.direction, edge.predicate, edge.graph))
            .any(|group| group.ends().find(|end| *end >= edge.end) == Some(edge.end))
    }

    /// The same record with only the groups that are wanted.
    pub fn trimmed(&self, wanted: impl Fn(&Group<'_>) -> bool) -> Self {
        let inline = self.pages.is_none().then(|| (0, self.inline_run()));
        let runs = inline.into_iter().chain(self.pages().iter().map(|page| (page.number, &page.run[..])));
        let pages = runs.map(|(number, run)| Page { number, run: page::filtered(run, &wanted).into() });
        Self::assemble(self.name(), pages.filter(|page| !page.run.is_empty()).collect())
    }

    /// The record without its name and its literals, as an ids-only copy has it.
    pub fn links_only(&self) -> Self {
        let links =
            self.groups().filter(|(group, _)| !group.holds_literals).flat_map(|(group, _)| group.edges());
        let edits: Vec<_> = links.map(|edge| Edit { edge, present: true }).collect();
        Self::new("").edited(&edits, &mut Vec::new())
    }

    /// Applies edits, which are in ascending order of distinct edges. Those that change something
    /// are added to `effective`.
    pub fn edited<'a>(&self, mut edits: &[Edit<'a>], effective: &mut Vec<Edit<'a>>) -> Self {
        let inline = [Page { number: 0, run: self.head.slice_ref(self.inline_run()) }];
        let old = if self.pages.is_some() { self.pages() } else { &inline };
        let mut output = PageWriter::after(old);
        let mut done = 0;
        while let Some(first) = edits.first() {
            let index = page_for(old, &first.edge).max(done);
            let Some(page) = old.get(index) else { break };
            let bound = old.get(index + 1).and_then(|next| page::edges(&next.run).next());
            let count = bound.map_or(edits.len(), |bound| edits.partition_point(|edit| edit.edge < bound));
            let (inside, later) = edits.split_at(count);
            output.pages.extend_from_slice(&old[done..index]);
            output.rewrite(page, inside, effective);
            (edits, done) = (later, index + 1);
        }
        output.pages.extend(old[done..].iter().filter(|page| !page.run.is_empty()).cloned());
        Self::assemble(self.name(), output.pages)
    }
}

/// The last page that starts at or before the edge, or else the first.
fn page_for(pages: &[Page], edge: &Edge<'_>) -> usize {
    pages.partition_point(|page| page::edges(&page.run).next() <= Some(*edge)).saturating_sub(1)
}

struct PageWriter {
    pages: Vec<Page>,
    run: RunWriter,
    /// The number of the page that is being split, until the first of the new pages has taken it.
    reusable_number: Option<u64>,
    last_number: u64,
}

impl PageWriter {
    fn after(old: &[Page]) -> Self {
        let last_number = old.iter().map(|page| page.number).max().unwrap_or(0);
        Self {
            pages: Vec::with_capacity(old.len()),
            run: RunWriter::default(),
            reusable_number: None,
            last_number,
        }
    }

    fn rewrite<'a>(&mut self, page: &Page, edits: &[Edit<'a>], effective: &mut Vec<Edit<'a>>) {
        let effective_before = effective.len();
        self.run.push_edited(&page.run, edits, effective);
        let run = self.run.take();
        if effective.len() == effective_before {
            self.pages.extend((!page.run.is_empty()).then(|| page.clone()));
            return;
        }
        if run.len() <= PAGE_BYTES {
            self.pages.extend((!run.is_empty()).then_some(Page { number: page.number, run }));
            return;
        }
        // The new pages are half full, so that the next edit does not split them again.
        self.reusable_number = Some(page.number);
        for edge in page::edges(&run) {
            let literal = if let End::Literal(literal) = edge.end { literal.len() } else { 0 };
            if self.run.len() + literal > PAGE_BYTES / 2 {
                self.close_page();
            }
            self.run.push(&edge);
        }
        self.close_page();
    }

    fn close_page(&mut self) {
        if self.run.len() > 0 {
            let number = self.reusable_number.take().unwrap_or_else(|| {
                self.last_number += 1;
                self.last_number
            });
            self.pages.push(Page { number, run: self.run.take() });
        }
    }
}

impl TryFrom<(Bytes, Vec<Page>)> for Record {
    type Error = Corrupt;

    fn try_from((head, pages): (Bytes, Vec<Page>)) -> Result<Self, Corrupt> {
        Self::from_parts(head, pages)
    }
}

impl From<Record> for (Bytes, Vec<Page>) {
    fn from(record: Record) -> Self {
        (record.head, record.pages.map(Arc::unwrap_or_clone).unwrap_or_default())
    }
}

#[cfg(test)]
mod tests {
    use std::collections::{BTreeMap, BTreeSet};

    use proptest::{collection::vec, prelude::*, test_runner::RngSeed};

    use super::*;
    use crate::wire;

    static TEXT: [u8; 6000] = [7; 6000];

    fn out(predicate: u64, end: End<'static>) -> Edit<'static> {
        let edge = Edge { direction: Direction::Out, predicate: Id(predicate), graph: Id(0), end };
        Edit { edge, present: true }
    }

    fn edit() -> impl Strategy<Value = (Edge<'static>, bool)> {
        let end = prop_oneof![
            30 => (0..300u64).prop_map(|id| End::Vertex(Id(id * 100_003))),
            3 => (1..40usize).prop_map(|length| End::Literal(&TEXT[..length])),
            1 => (5990..6000usize).prop_map(|length| End::Literal(&TEXT[..length])),
        ];
        (any::<bool>(), 1..4u64, 0..2u64, end, 0..3).prop_map(|(incoming, predicate, graph, end, odds)| {
            let direction = if incoming { Direction::In } else { Direction::Out };
            (Edge { direction, predicate: Id(predicate), graph: Id(graph), end }, odds > 0)
        })
    }

    proptest! {
        #![proptest_config(ProptestConfig { cases: 64, rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn a_record_behaves_as_a_set_of_edges(rounds in vec(vec(edit(), 0..900), 1..8)) {
            let (mut record, mut expected) = (Record::new("urn:v"), BTreeSet::new());
            for round in rounds {
                let edits: Vec<_> = BTreeMap::from_iter(round)
                    .into_iter()
                    .map(|(edge, present)| Edit { edge, present })
                    .collect();
                let mut changing = edits.clone();
                changing.retain(|e| if e.present { expected.insert(e.edge) } else { expected.remove(&e.edge) });
                let mut effective = Vec::new();
                record = record.edited(&edits, &mut effective);
                prop_assert_eq!(effective, changing);
                prop_assert!(record.edges().eq(expected.iter().copied()));
                prop_assert!(edits.iter().all(|edit| record.contains(&edit.edge) == edit.present));
                let outgoing = record.trimmed(|group| group.direction == Direction::Out && group.graph == Id(0));
                let wanted = expected.iter().filter(|edge| edge.direction == Direction::Out && edge.graph == Id(0));
                prop_assert!(outgoing.edges().eq(wanted.copied()));
                let numbers: BTreeSet<_> = record.pages().iter().map(|page| page.number).collect();
                prop_assert_eq!(numbers.len(), record.pages().len());
                prop_assert_eq!(&wire::decode::<Record>(&wire::encode(&record)?, "record")?, &record);
            }
        }

        #[test]
        fn any_bytes_are_refused_or_readable(bytes in vec(0..12u8, 0..24)) {
            if let Ok(record) = Record::from_parts(bytes.into(), Vec::new()) {
                prop_assert!(record.edges().count() <= record.size());
            }
        }
    }

    #[test]
    fn pages_that_would_mislead_a_search_or_an_edit_are_refused() {
        let decode = |pages: &[(u64, &'static [u8])]| {
            let mut head = vec![0, pages.len() as u8];
            pages.iter().for_each(|(number, _)| varint::put(&mut head, *number));
            let pages = pages.iter().map(|&(number, run)| Page { number, run: run.into() });
            Record::from_parts(head.into(), pages.collect())
        };
        let (five, six) = (&b"\x08\0\x01\x05"[..], &b"\x08\0\x01\x06"[..]);
        assert_eq!(decode(&[(1, five), (0, six)]).unwrap().edges().count(), 2);
        let damaged: [&[_]; 8] = [
            &[(0, six), (1, five)],
            &[(0, five), (1, five)],
            &[(0, five), (0, six)],
            &[(0, five), (1, b"")],
            &[(u64::MAX, five)],
            &[(0, b"\x08\0\x02\x05\0")],
            &[(0, b"\x0c\0\x01\x05\x08\0\x01\x05")],
            &[(0, b"\x09\0\x04\x01b\x01a")],
        ];
        for pages in damaged {
            assert!(decode(pages).is_err(), "{pages:?}");
        }
    }

    #[test]
    fn one_more_edge_on_a_hub_rewrites_one_page() {
        let edits: Vec<_> = (0..100_000).map(|id| out(2, End::Vertex(Id(id * 2)))).collect();
        let hub = Record::new("urn:hub").edited(&edits, &mut Vec::new());
        let grown = hub.edited(&[out(2, End::Vertex(Id(77_777)))], &mut Vec::new());
        assert!(hub.pages().len() > 40);
        assert_eq!(hub.pages().iter().zip(grown.pages()).filter(|(old, new)| old != new).count(), 1);
    }

    #[test]
    fn links_only_keeps_the_edges_between_vertices_and_nothing_else() {
        let edits = [out(2, End::Vertex(Id(5))), out(2, End::Literal(&TEXT)), out(4, End::Vertex(Id(6)))];
        let links = Record::new("urn:v").edited(&edits, &mut Vec::new()).links_only();
        assert_eq!(links.edges().collect::<Vec<_>>(), [edits[0].edge, edits[2].edge]);
        assert_eq!((links.name(), links.size()), ("", 10));
    }

    #[test]
    fn trimming_leaves_a_large_literal_behind() {
        let edits = [out(2, End::Vertex(Id(5))), out(3, End::Literal(&TEXT)), out(4, End::Vertex(Id(6)))];
        let record = Record::new("urn:v").edited(&edits, &mut Vec::new());
        let trimmed = record.trimmed(|group| group.predicate != Id(3));
        assert_eq!(trimmed.edges().collect::<Vec<_>>(), [edits[0].edge, edits[2].edge]);
        assert_eq!(trimmed.name(), "urn:v");
        let small = trimmed.trimmed(|group| group.predicate == Id(4));
        assert_eq!(small.edges().collect::<Vec<_>>(), [edits[2].edge]);
    }
}
