//! Which shard each vertex of a backup goes to, when the cluster has another number of shards.
//!
//! Neighbours that shared a shard are joined into groups. All groups are lined up, one old shard after
//! another, and the line is cut into stretches of equal size.

use shoal_model::{
    Id, Membership, ShardId,
    backup::{Object, Piece, Quad, Role},
};

/// A cell takes about 24 bytes. A graph with more vertices than this has several in each cell.
const MAX_CELLS: u64 = 4 << 20;
/// Groups are kept this much smaller than a shard, so that cutting one in two matters little.
const GROUPS_PER_SHARD: u64 = 8;

/// Maps vertices to cells. A cell is what one old shard had of a range of ids. Close ids were loaded together, so
/// they are often neighbours.
#[derive(Clone, Copy)]
struct Grid {
    ids_per_run: u64,
    runs: u64,
}

impl Grid {
    fn cell(self, id: Id, owner: ShardId) -> usize {
        (u64::from(owner.0) * self.runs + (id.0 / self.ids_per_run).min(self.runs - 1)) as usize
    }
}

/// Learns the groups in one pass over a backup.
pub struct GroupFinder {
    grid: Grid,
    shards: u16,
    /// `bytes` and `parents` are indexed by cell. A group is named after its first cell, which is its own parent.
    bytes: Vec<u64>,
    parents: Vec<u32>,
    /// The size of each group, in cells that have a vertex.
    sizes: Vec<u32>,
    cells_in_use: u64,
}

pub struct NewOwners {
    grid: Grid,
    owners: Vec<ShardId>,
}

impl GroupFinder {
    /// Starts on a backup of `vertices` vertices from `from` shards, which is restored to `to` shards.
    pub fn new(vertices: u64, from: u16, to: u16) -> Self {
        Self::within(MAX_CELLS, vertices, from, to)
    }

    fn within(max_cells: u64, vertices: u64, from: u16, to: u16) -> Self {
        let (ids, from) = (vertices.saturating_add(1), u64::from(from.clamp(1, Membership::MAX_SHARDS)));
        let ids_per_run = ids.div_ceil(max_cells / from);
        let grid = Grid { ids_per_run, runs: ids.div_ceil(ids_per_run) };
        let cells = (grid.runs * from) as usize;
        let (bytes, parents, sizes) = (vec![0; cells], (0..cells as u32).collect(), vec![1; cells]);
        Self { grid, shards: to.max(1), bytes, parents, sizes, cells_in_use: 0 }
    }

    /// Takes in one piece. All vertices must come before any quad.
    pub fn visit(&mut self, piece: &Piece) {
        match piece {
            Piece::Vertices { first, vertices } => {
                for (id, vertex) in (first.0..).zip(vertices).filter(|(_, it)| it.role != Role::Forgotten) {
                    if let Some(bytes) = self.bytes.get_mut(self.grid.cell(Id(id), vertex.owner)) {
                        self.cells_in_use += u64::from(*bytes == 0);
                        *bytes += vertex.bytes.clamp(1, u32::MAX.into());
                    }
                }
            }
            // `rdf:type` edges join nothing, since no query visits a class to learn a vertex's type.
            Piece::Quads(quads) => quads
                .iter()
                .filter(|quad| quad.predicate != Id::RDF_TYPE)
                .for_each(|quad| _ = self.join(quad)),
        }
    }

    fn join(&mut self, quad: &Quad) -> Option<()> {
        let (Object::Vertex(object), Some(owner)) = (&quad.object, quad.within) else { return None };
        let (a, b) =
            (self.group(self.grid.cell(quad.subject, owner))?, self.group(self.grid.cell(*object, owner))?);
        let size = self.sizes[a] + self.sizes[b];
        if a != b && u64::from(size) * GROUPS_PER_SHARD * u64::from(self.shards) <= self.cells_in_use {
            (self.parents[a.max(b)], self.sizes[a.min(b)]) = (a.min(b) as u32, size);
        }
        Some(())
    }

    fn group(&mut self, mut cell: usize) -> Option<usize> {
        loop {
            let parent = *self.parents.get(cell)? as usize;
            if parent == cell {
                return Some(cell);
            }
            self.parents[cell] = self.parents[parent];
            cell = parent;
        }
    }

    pub fn finish(mut self) -> NewOwners {
        // A parent comes before its children, so it has its group by then.
        (0..self.parents.len())
            .for_each(|cell| self.parents[cell] = self.parents[self.parents[cell] as usize]);
        let mut line: Vec<u32> = (0..self.parents.len() as u32).collect();
        line.sort_unstable_by_key(|cell| (self.parents[*cell as usize], *cell));
        let total = self.bytes.iter().map(|bytes| u128::from(*bytes)).sum::<u128>() + 1;
        let (mut owners, mut before) = (vec![ShardId(0); line.len()], 0);
        for cell in line {
            let bytes = u128::from(self.bytes[cell as usize]);
            owners[cell as usize] = ShardId(((before + bytes / 2) * u128::from(self.shards) / total) as u16);
            before += bytes;
        }
        NewOwners { grid: self.grid, owners }
    }
}

impl NewOwners {
    /// Gives the vertices of a piece their new owners.
    pub fn apply(&self, piece: &mut Piece) {
        let Piece::Vertices { first, vertices } = piece else { return };
        for (id, vertex) in (first.0..).zip(vertices) {
            vertex.owner = self.owners.get(self.grid.cell(Id(id), vertex.owner)).copied().unwrap_or_default();
        }
    }
}

#[cfg(test)]
mod tests {
    use shoal_model::backup::Vertex;

    use super::*;

    const COMMUNITIES: u64 = 600;
    const MEMBERS: u64 = 10;

    /// The largest shard over the mean, and the share of edges that are cut. Each community is a ring on one
    /// old shard, and `number` gives a member's place among all vertices.
    fn reshard(max_cells: u64, from: u16, to: u16, number: fn(u64, u64) -> u64) -> (f64, f64) {
        let vertex = Vertex { name: String::new(), role: Role::Plain, owner: ShardId(0), bytes: 0 };
        let (mut vertices, mut quads) = (vec![vertex; (COMMUNITIES * MEMBERS) as usize], Vec::new());
        for (community, member) in (0..COMMUNITIES * MEMBERS).map(|n| (n / MEMBERS, n % MEMBERS)) {
            let (near, far) = (number(community, member), number(community, (member + 1) % MEMBERS));
            let owner = ShardId((community % u64::from(from)) as u16);
            (vertices[near as usize].owner, vertices[near as usize].bytes) = (owner, 50 + community % 7 * 40);
            let (subject, object) = (Id(near + 1), Object::Vertex(Id(far + 1)));
            quads.push(Quad { subject, predicate: Id(2), object, graph: Id(0), within: Some(owner) });
        }
        let mut finder = GroupFinder::within(max_cells, vertices.len() as u64, from, to);
        assert!(finder.bytes.len() as u64 <= max_cells);
        let mut piece = Piece::Vertices { first: Id(1), vertices };
        finder.visit(&piece);
        finder.visit(&Piece::Quads(quads.clone()));
        finder.finish().apply(&mut piece);

        let Piece::Vertices { vertices, .. } = piece else { unreachable!() };
        let mut bytes = vec![0; to.into()];
        vertices.iter().for_each(|vertex| bytes[vertex.owner.index()] += vertex.bytes);
        let owner = |id: Id| vertices[id.0 as usize - 1].owner;
        let is_cut =
            |quad: &&Quad| matches!(quad.object, Object::Vertex(far) if owner(far) != owner(quad.subject));
        let largest = *bytes.iter().max().unwrap() as f64 * f64::from(to) / bytes.iter().sum::<u64>() as f64;
        (largest, quads.iter().filter(is_cut).count() as f64 / quads.len() as f64)
    }

    #[test]
    fn communities_stay_whole_and_shards_even_whatever_order_they_were_loaded_in() {
        for (from, to) in [(1, 4), (2, 5), (5, 3), (4, 1)] {
            let (imbalance, cut) =
                reshard(MAX_CELLS, from, to, |community, member| member * COMMUNITIES + community);
            assert!(imbalance < 1.01 && cut < 0.01, "{from} to {to}: {imbalance}, {cut}");
        }
    }

    #[test]
    fn a_graph_with_more_vertices_than_cells_keeps_what_was_loaded_together() {
        let (imbalance, cut) = reshard(500, 3, 5, |community, member| community * MEMBERS + member);
        assert!(imbalance < 1.05 && cut < 0.01, "{imbalance}, {cut}");
    }
}
