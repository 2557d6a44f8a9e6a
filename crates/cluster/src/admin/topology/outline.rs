//! A record without its text, as the planners see it.

use shoal_model::{Catalog, Direction, End, Id, Record};
use shoal_planners::excerpt::{List, Outline};

/// More edges than this of one vertex tell a planner nothing new.
pub(super) const LONG_LIST: usize = 4096;
/// The least that a list takes in a record beside its ends.
const LIST_OVERHEAD: usize = 3;

/// With at most `most` edges in each list.
pub(super) fn of(id: Id, record: &Record, catalog: &Catalog, most: usize) -> Outline {
    let mut outline = Outline { id: id.0, bytes: record.size() as u64, ..Outline::default() };
    let mut text = record.name().len();
    for (group, _) in record.groups() {
        let (predicate, outgoing) = (group.predicate.0, group.direction == Direction::Out);
        let ends = group.ends().filter_map(|end| if let End::Vertex(id) = end { Some(id.0) } else { None });
        if group.holds_literals {
            let lengths =
                group.ends().map(|end| if let End::Literal(bytes) = end { bytes.len() + 1 } else { 0 });
            text += LIST_OVERHEAD + lengths.sum::<usize>();
            outline.attributes.push(predicate);
        } else if !catalog.graphs().is_visible(group.graph) {
            continue;
        } else if group.predicate == Id::RDF_TYPE {
            outline.classes.extend(ends.take(most.saturating_sub(outline.classes.len())));
        } else {
            match outline
                .lists
                .last_mut()
                .filter(|list| (list.predicate, list.outgoing) == (predicate, outgoing))
            {
                Some(list) => list.ends.extend(ends.take(most.saturating_sub(list.ends.len()))),
                None => outline.lists.push(List { predicate, outgoing, ends: ends.take(most).collect() }),
            }
        }
    }
    outline.attributes.dedup();
    outline.ids_only_bytes = record.size().saturating_sub(text) as u64;
    outline
}
