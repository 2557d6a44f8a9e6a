//! The placement table: which shard owns each vertex.

use std::sync::{Arc, LazyLock};

use crate::{Corrupt, Id, ShardId};

/// The ids on a page. They are few, because a page is stored whole whenever one vertex on it is made or moved.
const PAGE: usize = 512;
/// Pages are grouped, so that a change copies one short list of pages and not the list of all.
const PAGES_PER_GROUP: usize = 256;
/// The table's entry for a vertex that has been forgotten.
pub(crate) const NO_OWNER: ShardId = ShardId(u16::MAX);

type Page = Arc<[ShardId; PAGE]>;
type Group = Arc<[Option<Page>; PAGES_PER_GROUP]>;

/// This one page replaces every page whose vertices are all forgotten, and is stored as no bytes.
static EMPTY_PAGE: LazyLock<Page> = LazyLock::new(|| Arc::new([NO_OWNER; PAGE]));

/// The owner of every id, in pages that snapshots share until one changes.
#[derive(Clone, Debug, Default)]
pub struct Placement {
    groups: Arc<Vec<Group>>,
    next_id: u64,
}

impl Placement {
    /// The id that the next new vertex gets. Every id below it has an owner, or has been forgotten.
    pub fn next_id(&self) -> Id {
        Id(self.next_id)
    }

    #[inline]
    pub fn owner(&self, id: Id) -> Option<ShardId> {
        let page = self.page(id.0 as usize / PAGE).filter(|_| id.0 < self.next_id)?;
        Some(page[id.0 as usize % PAGE]).filter(|owner| *owner != NO_OWNER)
    }

    pub(crate) fn push(&mut self, owner: ShardId) -> Id {
        let id = self.next_id();
        self.next_id += 1;
        self.set(id, owner);
        id
    }

    pub(crate) fn set(&mut self, id: Id, owner: ShardId) {
        if id.0 >= self.next_id {
            return;
        }
        let page = self.page_mut(id.0 as usize / PAGE).get_or_insert_with(|| Arc::new([ShardId(0); PAGE]));
        Arc::make_mut(page)[id.0 as usize % PAGE] = owner;
        if owner == NO_OWNER && page.iter().rev().all(|owner| *owner == NO_OWNER) {
            *page = EMPTY_PAGE.clone();
        }
    }

    #[inline]
    fn page(&self, number: usize) -> Option<&Page> {
        self.groups.get(number / PAGES_PER_GROUP)?[number % PAGES_PER_GROUP].as_ref()
    }

    fn page_mut(&mut self, number: usize) -> &mut Option<Page> {
        let (groups, group) = (Arc::make_mut(&mut self.groups), number / PAGES_PER_GROUP);
        while groups.len() <= group {
            groups.push(Arc::new([const { None }; PAGES_PER_GROUP]));
        }
        &mut Arc::make_mut(&mut groups[group])[number % PAGES_PER_GROUP]
    }

    fn groups_not_shared_with(&self, other: &Self) -> impl Iterator<Item = usize> {
        let count = if Arc::ptr_eq(&self.groups, &other.groups) { 0 } else { self.groups.len() };
        (0..count).filter(|at| !is_shared(self.groups.get(*at), other.groups.get(*at)))
    }

    /// The numbers of this table's pages that may differ in `other`, or are missing there.
    pub fn pages_not_shared_with(&self, other: &Self) -> impl Iterator<Item = usize> {
        self.groups_not_shared_with(other)
            .flat_map(|group| group * PAGES_PER_GROUP..(group + 1) * PAGES_PER_GROUP)
            .filter(|number| {
                self.page(*number).is_some() && !is_shared(self.page(*number), other.page(*number))
            })
    }

    /// The memory that this table takes beyond what it shares with `other`.
    pub(crate) fn bytes_not_shared_with(&self, other: &Self) -> usize {
        if Arc::ptr_eq(&self.groups, &other.groups) {
            return 0;
        }
        self.groups.capacity() * size_of::<Group>()
            + self.groups_not_shared_with(other).count() * PAGES_PER_GROUP * size_of::<Page>()
            + self.pages_not_shared_with(other).count() * PAGE * size_of::<ShardId>()
    }

    /// A page in its stored form, if the table has one of this number.
    pub fn stored_page(&self, number: usize) -> Option<Vec<u8>> {
        let page = self.page(number)?;
        let owners = if Arc::ptr_eq(page, &EMPTY_PAGE) { &[][..] } else { &page[..] };
        Some(owners.iter().flat_map(|owner| owner.0.to_le_bytes()).collect())
    }

    pub fn from_pages(next_id: Id, stored: &[Vec<u8>]) -> Result<Self, Corrupt> {
        if stored.len() != (next_id.0 as usize).div_ceil(PAGE)
            || stored.iter().any(|page| ![0, PAGE * 2].contains(&page.len()))
        {
            return Err(Corrupt("placement table"));
        }
        let decode = |page: &[u8]| {
            if page.is_empty() {
                return EMPTY_PAGE.clone();
            }
            Arc::new(std::array::from_fn(|at| ShardId(u16::from_le_bytes([page[at * 2], page[at * 2 + 1]]))))
        };
        let mut placement = Self { groups: Arc::default(), next_id: next_id.0 };
        for (number, page) in stored.iter().enumerate() {
            *placement.page_mut(number) = Some(decode(page));
        }
        Ok(placement)
    }
}

fn is_shared<T>(a: Option<&Arc<T>>, b: Option<&Arc<T>>) -> bool {
    a.zip(b).is_some_and(|(a, b)| Arc::ptr_eq(a, b))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn stored(placement: &Placement) -> Vec<Vec<u8>> {
        (0..).map_while(|number| placement.stored_page(number)).collect()
    }

    #[test]
    fn a_page_of_forgotten_vertices_takes_no_room() {
        let mut placement = Placement::default();
        (0..1500).for_each(|_| _ = placement.push(ShardId(1)));
        (500..1400).for_each(|id| placement.set(Id(id), NO_OWNER));
        let stored = stored(&placement);
        assert_eq!(stored.iter().map(Vec::len).collect::<Vec<_>>(), [1024, 0, 1024]);
        let restored = Placement::from_pages(Id(1500), &stored).unwrap();
        assert!((0..1500).all(|id| restored.owner(Id(id)).is_none() == (500..1400).contains(&id)));
    }

    #[test]
    fn a_move_changes_one_page_and_no_earlier_snapshot() {
        let mut before = Placement::default();
        for id in 0..2000 {
            before.push(ShardId(id % 3));
        }
        let mut after = before.clone();
        after.set(Id(600), ShardId(300));
        assert_eq!((before.owner(Id(600)), after.owner(Id(600))), (Some(ShardId(0)), Some(ShardId(300))));
        assert_eq!(Vec::from_iter(after.pages_not_shared_with(&before)), [1]);

        let restored = Placement::from_pages(after.next_id(), &stored(&after)).unwrap();
        assert!((0..2001).all(|id| restored.owner(Id(id)) == after.owner(Id(id))));
        assert_eq!(restored.owner(Id(2000)), None);
    }

    #[test]
    fn a_new_vertex_among_two_million_copies_a_few_kilobytes() {
        let before = Placement::from_pages(Id(2_000_000), &vec![vec![1; PAGE * 2]; 3907]).unwrap();
        let mut after = before.clone();
        assert_eq!(before.bytes_not_shared_with(&after), 0);
        let id = after.push(ShardId(3));
        assert_eq!((before.owner(id), after.owner(id)), (None, Some(ShardId(3))));
        assert_eq!(after.owner(Id(1_999_999)), Some(ShardId(257)));
        assert!((1024..4096).contains(&before.bytes_not_shared_with(&after)));
    }
}
