//! For each vertex, where the copy sets that have it lie.
//!
//! Sets can have millions of members, and every pod lists them all. Neighbouring ids therefore share
//! a sorted page, in which a member takes four bytes.

use std::sync::Arc;

use crate::{Form, Id, ShardId, SharedMap};

const IDS_PER_PAGE: u64 = 64;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Member {
    offset: u8,
    shard: ShardId,
    form: Form,
}

/// The pages by number, none of them empty. It is cheap to clone.
#[derive(Clone, Debug, Default)]
pub(crate) struct CopyHolders(SharedMap<u64, Arc<Vec<Member>>>);

fn page_and_offset(vertex: Id) -> (u64, u8) {
    (vertex.0 / IDS_PER_PAGE, (vertex.0 % IDS_PER_PAGE) as u8)
}

impl CopyHolders {
    pub fn add(&mut self, vertex: Id, shard: ShardId, form: Form) {
        let (number, offset) = page_and_offset(vertex);
        let (page, member) =
            (Arc::make_mut(self.0.entry(number).or_default()), Member { offset, shard, form });
        page.insert(page.partition_point(|other| *other <= member), member);
    }

    pub fn remove(&mut self, vertex: Id, shard: ShardId, form: Form) {
        let (number, offset) = page_and_offset(vertex);
        let Some(page) = self.0.get_mut(&number).map(Arc::make_mut) else { return };
        if let Ok(index) = page.binary_search(&Member { offset, shard, form }) {
            page.remove(index);
        }
        if page.is_empty() {
            self.0.remove(&number);
        }
    }

    /// The shard and form of each set that has the vertex, in ascending order.
    pub fn of(&self, vertex: Id) -> impl Iterator<Item = (ShardId, Form)> {
        let (page, offset) = self.page(vertex);
        let members = page[page.partition_point(|member| member.offset < offset)..].iter();
        members.take_while(move |member| member.offset == offset).map(|member| (member.shard, member.form))
    }

    /// The fullest form that the shard's sets ask for.
    #[inline]
    pub fn form(&self, vertex: Id, shard: ShardId) -> Option<Form> {
        let (page, offset) = self.page(vertex);
        let last =
            page[..page.partition_point(|member| (member.offset, member.shard) <= (offset, shard))].last()?;
        ((last.offset, last.shard) == (offset, shard)).then_some(last.form)
    }

    #[inline]
    fn page(&self, vertex: Id) -> (&[Member], u8) {
        let (number, offset) = page_and_offset(vertex);
        let page = if self.0.is_empty() { None } else { self.0.get(&number) };
        (page.map_or(&[], |page| page), offset)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_fullest_form_counts_until_its_last_set_goes_and_a_clone_stays_as_it_was() {
        let (mut holders, vertex, shard) = (CopyHolders::default(), Id(70), ShardId(1));
        for (id, shard) in [(69, 1), (71, 1), (6, 1), (70, 0), (70, 2)] {
            holders.add(Id(id), ShardId(shard), Form::Full);
        }
        let forms = [Form::Full, Form::Full, Form::IdsOnly];
        forms.into_iter().for_each(|form| holders.add(vertex, shard, form));
        let before = holders.clone();
        let left = forms.map(|form| {
            holders.remove(vertex, shard, form);
            holders.form(vertex, shard)
        });
        assert_eq!(left, [Some(Form::Full), Some(Form::IdsOnly), None]);
        assert_eq!((holders.of(vertex).count(), before.of(vertex).count()), (2, 5));
    }
}
