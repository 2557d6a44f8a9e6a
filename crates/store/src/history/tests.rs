use shoal_model::{CatalogChange, ShardId};

use super::*;

const OLD_VERTICES: u64 = 10;

/// A shard on which each write makes a vertex, changes the one before it, and changes one of the first ten.
struct Writes {
    history: History,
    latest: Arc<ShardVersion>,
}

impl Writes {
    fn new() -> Self {
        let mut catalog = Catalog::default();
        catalog.apply(&CatalogChange::NewVertices(vec![ShardId(0); OLD_VERTICES as usize]));
        let latest =
            Arc::new(ShardVersion { point: LogPoint::default(), catalog, counts: Counts::default() });
        Self { history: History::starting_at(latest.clone()), latest }
    }

    fn position(&self) -> Position {
        self.latest.point.position
    }

    fn write(&mut self, count: usize, max_bytes: usize) {
        for _ in 0..count {
            let (position, mut catalog) = (self.position() + 1, self.latest.catalog.clone());
            let new = catalog.placement().next_id();
            catalog.apply(&CatalogChange::NewVertices(vec![ShardId(0)]));
            let point = LogPoint { position, ..LogPoint::default() };
            self.latest = Arc::new(ShardVersion { point, catalog, counts: Counts::default() });
            let replaced = |id: u64| {
                let old = Some(Record::new(&format!("before {position}"))).filter(|_| id < new.0);
                Replaced { id: Id(id), old, bytes: 20 }
            };
            self.history.push(AppliedEntry {
                view: self.latest.clone(),
                replaced: [position % OLD_VERTICES, new.0 - 1, new.0].map(replaced).into(),
                forgotten: [(format!("left at {position}"), Id(new.0 - 1))].into_iter().collect(),
                catalog_changes: 0,
                counter_changes: 0,
            });
            self.history.prune(0, position, max_bytes);
        }
    }

    /// The position of the write that replaced the version which a reader at `position` gets.
    fn read(&self, id: u64, position: Position) -> Result<Option<Position>, StoreError> {
        let view = self.history.view_at(position)?;
        let record = self.history.overwritten(Id(id), &view).flatten();
        Ok(record.map(|record| record.name().strip_prefix("before ").unwrap().parse().unwrap()))
    }

    fn assert_whole_at(&self, position: Position) {
        for id in 0..OLD_VERTICES {
            let next_change = (position + 1..=self.position()).find(|at| at % OLD_VERTICES == id);
            assert_eq!(self.read(id, position).unwrap(), next_change);
            assert_eq!(
                self.history.changed_after(position).any(|changed| changed.0 == id),
                next_change.is_some()
            );
        }
        let newest = OLD_VERTICES + position - 1;
        assert_eq!(self.read(newest, position).unwrap(), Some(position + 1));
        let (names, name) =
            (self.history.forgotten_after(position).unwrap(), format!("left at {}", position + 1));
        assert_eq!(names.iter().find_map(|names| names.get(&name)), Some(&Id(newest)));
    }
}

#[test]
fn a_reader_gets_the_version_that_its_position_had() {
    let mut writes = Writes::new();
    writes.write(30, usize::MAX);
    (1..30).for_each(|position| writes.assert_whole_at(position));
    assert_eq!(writes.history.overwritten(Id(20), &writes.history.view_at(5).unwrap()), Some(None));
    assert_eq!(writes.history.overwritten(Id(20), &writes.latest), None);
}

#[test]
fn a_pruned_position_is_too_old_and_never_current_data() {
    let mut writes = Writes::new();
    writes.write(6, usize::MAX);
    let pinned = writes.history.view_at(2).unwrap();
    writes.history.prune(writes.history.oldest_pin(), 6, usize::MAX);
    assert!(matches!(writes.read(0, 1), Err(StoreError::TooOld { wanted: 1, oldest: 2 })));
    writes.assert_whole_at(pinned.point.position);

    writes.history.prune(writes.history.oldest_pin(), 6, 10);
    assert!(writes.read(0, 2).is_err() && writes.history.forgotten_after(2).is_err());
    assert_eq!((writes.history.bytes(), writes.history.versions.len()), (0, 0));
}

#[test]
fn a_change_that_is_not_applied_yet_is_never_pruned() {
    let mut writes = Writes::new();
    writes.write(6, usize::MAX);
    writes.history.prune(9, 4, 0);
    writes.assert_whole_at(4);
}

#[test]
fn long_readers_here_and_elsewhere_outlast_any_number_of_writes_to_the_same_records() {
    const MAX_BYTES: usize = 200_000;
    let mut writes = Writes::new();
    writes.write(15, MAX_BYTES);
    let here = writes.latest.clone();
    writes.write(500, MAX_BYTES);
    writes.history.set_pinned_elsewhere(vec![515]);
    writes.write(5000, MAX_BYTES);

    assert!(writes.history.bytes() <= MAX_BYTES);
    [here.point.position, 515, writes.position() - 3].into_iter().for_each(|at| writes.assert_whole_at(at));
    for given_up in [16, 514, 516, 3000] {
        assert!(matches!(writes.read(0, given_up), Err(StoreError::TooOld { .. })));
        assert!(writes.history.forgotten_after(given_up).is_err());
    }
    assert!(writes.history.versions.len() < 100 && writes.history.forgotten.len() < 100);

    writes.history.prune(Position::MAX, writes.position(), MAX_BYTES);
    let History { bytes, versions, forgotten, .. } = &writes.history;
    assert_eq!((*bytes, versions.len(), forgotten.len()), (0, 0, 0));
}

#[test]
fn the_copied_part_of_the_placement_table_is_charged_and_an_entry_that_changes_nothing_is_cheap() {
    let mut writes = Writes::new();
    writes.write(1, usize::MAX);
    let after_a_write = writes.history.bytes();
    assert!(after_a_write > 3000);
    let ShardVersion { point, catalog, counts } = &*writes.latest;
    let view = ShardVersion {
        point: LogPoint { position: 2, ..*point },
        catalog: catalog.clone(),
        counts: counts.clone(),
    };
    let (replaced, forgotten) = Default::default();
    writes.history.push(AppliedEntry {
        view: Arc::new(view),
        replaced,
        forgotten,
        catalog_changes: 0,
        counter_changes: 0,
    });
    assert!(writes.history.bytes() - after_a_write < 1000);
}
