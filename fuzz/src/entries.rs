//! The log. The input is read as a frame, and as an entry in a frame whose hash is right.

use std::{collections::BTreeSet, sync::Arc};

use bytes::Bytes;
use shoal_model::{
    Catalog, CopySet, EdgeList, Edit, Entry, EntryBuilder, Form, Frame, FrameReader, Id, LogPoint, Record,
    RecordChange, Replicas, ShardId, Slot, wire,
};
use xxhash_rust::xxh3::xxh3_64;

use super::{backups, records::check_record};

pub fn seeds() -> Vec<Vec<u8>> {
    let record =
        Record::from_parts(Bytes::from_static(b"\x01a\x00\x0a\x00\x02\x01\x01"), Vec::new()).unwrap();
    let (vertices, starts) = (vec![Id(1)], vec![Id(1)]);
    let set = CopySet { id: 1, shard: ShardId(1), origin: "o".into(), form: Form::Full, vertices, starts };
    let mut builder = EntryBuilder::new(founded());
    builder.move_vertex(Id(1), record.clone(), ShardId(0));
    builder.change_copy_sets(&[], &[Arc::new(set)], &[(Id(1), record)].into_iter().collect(), 1).unwrap();
    builder.set_replicas(ShardId(0), Replicas { base: 2, extra: 1 });
    builder.move_slots(vec![Slot(3)], vec![("u:a".into(), Id(2))], ShardId(1), ShardId(0));
    let mut entries = vec![EntryBuilder::found(2).unwrap(), builder.finish().unwrap().0];
    entries.extend(backups::seeds().iter().flat_map(|backup| backups::restore(backup)));
    let mut seeds: Vec<_> = entries.iter().map(|entry| wire::encode(entry).unwrap().to_vec()).collect();
    seeds.extend(Frame::cut(&seeds[0].clone(), LogPoint::default()).map(|frame| frame.bytes));
    seeds
}

fn founded() -> Catalog {
    let mut catalog = Catalog::default();
    EntryBuilder::found(2).unwrap().catalog.iter().for_each(|change| catalog.apply(change));
    catalog
}

pub fn check(input: &[u8]) {
    check_frame(input.to_vec());
    check_frame([input, &xxh3_64(input).to_le_bytes()].concat());
    let Some(mut frame) = Frame::cut(input, LogPoint::default()).next() else { return };
    let entry = check_frame(frame.bytes.clone());
    assert_eq!(entry, wire::decode(input, "entry").ok());
    let at = xxh3_64(input) as usize % frame.bytes.len();
    frame.bytes[at] ^= 1;
    assert_eq!(check_frame(frame.bytes), None, "a flipped bit went unnoticed");
    entry.iter().for_each(check_entry);
}

fn check_frame(frame: Vec<u8>) -> Option<Entry> {
    let (frame, mut reader) = (Bytes::from(frame), FrameReader::after(LogPoint::default()));
    let entry = reader.push(&frame).ok()?;
    assert_eq!(reader.last().position, 1);
    assert!(reader.push(&frame).is_err(), "a frame was taken twice");
    entry
}

fn check_entry(entry: &Entry) {
    assert_eq!(wire::decode(&wire::encode(entry).unwrap(), "entry").as_ref(), Ok(entry));
    let mut catalog = founded();
    entry.catalog.iter().for_each(|change| catalog.apply(change));
    let mut copy = Catalog::default();
    catalog.changes().for_each(|change| copy.apply(&change));
    assert_eq!(
        (copy.membership(), copy.vocabulary_size()),
        (catalog.membership(), catalog.vocabulary_size())
    );
    for id in (0..=catalog.placement().next_id().0).map(Id) {
        assert_eq!((copy.owner(id), copy.copy_holders(id)), (catalog.owner(id), catalog.copy_holders(id)));
    }
    for shard in [0, 1].map(ShardId) {
        let changes = entry.changes_for(shard);
        assert_eq!(entry.only_for(shard).changes_for(shard), changes);
        for change in changes.iter().flatten() {
            match change {
                RecordChange::Adopt { record, .. } | RecordChange::Copy { record, .. } => {
                    check_record(record)
                }
                RecordChange::Edit { removed, added, .. } => {
                    [removed, added].into_iter().for_each(check_list)
                }
                _ => {}
            }
        }
    }
}

fn check_list(list: &EdgeList) {
    let (edges, none) = (list.iter().collect::<BTreeSet<_>>(), EdgeList::default());
    assert!(list.iter().eq(edges.iter().copied()), "the edges are out of order");
    let filled = Record::new("").edited(&Edit::all(&none, list), &mut Vec::new());
    assert!(filled.edges().eq(edges));
    assert_eq!(filled.edited(&Edit::all(list, &none), &mut Vec::new()), Record::new(""));
}
