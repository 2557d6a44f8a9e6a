//! Paths with `*`, `+` or `?`. The steps from all starts are taken together, a frontier at a time and
//! each vertex once. Who reaches whom is then worked out here.

use shoal_model::{
    Id,
    hash::{HashMap, HashSet},
};

use super::{Demand, Execution, Rows, demand::Seeds};
use crate::{
    Charge, Context, QueryError,
    algebra::{Closure, PatternTerm},
    source::compute,
    table::{Cell, Column, Row, Table, Value},
};

/// A constant can lead to much of the graph, so up to this many seeds are the better start.
const FEW_SEEDS: usize = 256;
/// In two maps, two sets and two lists, each of which may be half empty.
const NODE_BYTES: usize = 400;
/// In a set that may be half empty.
const START_BYTES: usize = 96;

/// A term, and its graph if the path's is a variable.
type Node = (Option<Id>, Cell);

#[derive(Default)]
struct Explored {
    numbers: HashMap<Node, u32>,
    nodes: Vec<Node>,
    successors: Vec<Vec<u32>>,
    charge: Charge,
}

/// The direction in which a path is followed.
struct Course<'a> {
    path: &'a Closure,
    /// The end that it starts from.
    near: usize,
    /// `None` is every node.
    starts: Option<HashSet<Cell>>,
    target: Option<Cell>,
    graph: Option<Column>,
    /// One end is a constant, written in the query or put there by an `EXISTS`.
    has_constant: bool,
}

impl Execution<'_> {
    pub(super) async fn closure(&mut self, path: &Closure, demand: Demand) -> Rows {
        let course = self.course(path, &demand);
        let _starts = self.context.reserve(course.starts.as_ref().map_or(0, HashSet::len) * START_BYTES)?;
        let mut explored = Explored { charge: self.context.charge(), ..Explored::default() };
        self.explore(&course, demand.limit, &mut explored).await?;
        self.add_lone_starts(&course, &demand, &mut explored).await?;
        let work = explored
            .nodes
            .len()
            .saturating_mul(course.starts.as_ref().map_or(explored.nodes.len(), HashSet::len));
        let pairs = compute(work, || explored.pairs(&course, demand.limit, self.context))?;

        let mut rows = Table::of_len(pairs.len()).counted(self.context)?;
        let node = |number: u32| &explored.nodes[number as usize];
        for (end, side) in [(course.near, 0), (1 - course.near, 1)] {
            if let Some(column) = path.ends[end].variable() {
                rows.set_cells(column, pairs.iter().map(|pair| Some(node(pair[side]).1.clone())));
            }
        }
        if let Some(column) = course.graph {
            rows.set_cells(column, pairs.iter().map(|pair| node(pair[0]).0.map(Cell::Vertex)));
        }
        Ok(rows)
    }

    fn course<'a>(&mut self, path: &'a Closure, demand: &Demand) -> Course<'a> {
        let constants = [self.constant(&path.ends[0]), self.constant(&path.ends[1])];
        let starts = |end: usize| match (&constants[end], path.ends[end].variable()) {
            (Some(constant), _) => Some((FEW_SEEDS, HashSet::from_iter([constant.clone()]))),
            (None, column) => {
                let seeds = demand.seeds_within(&[column?], self.context);
                let rows =
                    seeds.as_ref().map(|seeds| &*seeds.rows).or_else(|| self.substitutes(path, end))?;
                Some((rows.len(), rows.rows().filter_map(|row| rows.cell(row, column?)).collect()))
            }
        };
        let best = (0..2).filter_map(|end| Some((end, starts(end)?))).min_by_key(|(_, (cost, _))| *cost);
        let (near, starts) = best.map_or((0, None), |(end, (_, starts))| (end, Some(starts)));
        let graph = path.graph.as_ref().and_then(PatternTerm::variable);
        let has_constant =
            (0..2).any(|end| constants[end].is_some() || self.substitutes(path, end).is_some());
        Course { path, near, starts, target: constants[1 - near].clone(), graph, has_constant }
    }

    /// The outer rows of the `EXISTS` around the path, if they bind this end.
    fn substitutes(&self, path: &Closure, end: usize) -> Option<&Table> {
        let column = path.ends[end].variable().filter(|_| path.is_outer[end])?;
        self.outer.last().filter(|rows| rows.is_always_bound(column))
    }

    async fn explore(
        &mut self,
        course: &Course<'_>,
        limit: Option<usize>,
        explored: &mut Explored,
    ) -> Result<(), QueryError> {
        let Course { path, graph, .. } = course;
        let (near, far) = (path.step_ends[course.near], path.step_ends[1 - course.near]);
        let has_one_start = graph.is_none() && course.starts.as_ref().is_some_and(|starts| starts.len() == 1);
        let (mut frontier, mut reached) = (course.starts.clone(), HashSet::default());
        loop {
            let columns = [near, far].into_iter().chain(*graph).collect();
            let seeds = seeds(near, frontier.as_ref(), self.context)?;
            let steps = self.run(&path.step, Demand::distinct(columns, seeds)).await?;
            let mut next = HashSet::default();
            self.context.gather(steps.rows().map(|row| {
                let Some((from, to)) = node(&steps, row, near, *graph).zip(node(&steps, row, far, *graph))
                else {
                    return;
                };
                // A step that may be empty leads from any term to itself, even from one that the graph lacks.
                let is_empty = path.nodes.is_some() && from == to;
                if !is_empty && frontier.as_ref().is_none_or(|frontier| frontier.contains(&from.1)) {
                    if reached.insert(to.1.clone()) && !course.is_start(&to.1) {
                        next.insert(to.1.clone());
                    }
                    explored.connect(from, to);
                }
            }))?;
            self.context.check_memory(0)?;
            let has_enough = match &course.target {
                Some(target) => reached.contains(target),
                None => path.ends[0] != path.ends[1] && limit.is_some_and(|limit| reached.len() >= limit),
            };
            if next.is_empty() || !path.repeats || has_one_start && has_enough {
                return Ok(());
            }
            frontier = Some(next);
        }
    }

    /// An empty path leads from a constant to itself, and from a variable only if it is in the graph.
    async fn add_lone_starts(
        &mut self,
        course: &Course<'_>,
        demand: &Demand,
        explored: &mut Explored,
    ) -> Result<(), QueryError> {
        let Course { path, graph, has_constant, .. } = course;
        let Some(nodes) = &path.nodes else { return Ok(()) };
        // Seeds that pair the starts with their graphs spare trying each start in every graph.
        if let (true, Some(graph), Some(near)) = (has_constant, *graph, path.ends[course.near].variable())
            && let Some(Seeds { rows, columns }) = demand.seeds_within(&[near, graph], self.context)
            && columns.len() == 2
        {
            let starts = rows.rows().filter_map(|row| node(&rows, row, near, Some(graph)));
            let starts = starts.filter(|(graph, _)| graph.is_some_and(|graph| self.has_named_graph(graph)));
            return self.context.gather(starts.map(|start| _ = explored.number(start))).map(drop);
        }
        let mut doubtful = course.starts.clone();
        if let Some(starts) = &mut doubtful {
            if *has_constant || graph.is_none() && path.is_known_node[course.near] {
                let graphs =
                    graph.map_or(vec![None], |_| self.named_graphs().into_iter().map(Some).collect());
                self.context.check_memory(graphs.len().saturating_mul(starts.len() * NODE_BYTES))?;
                graphs.into_iter().for_each(|graph| {
                    starts.iter().for_each(|start| _ = explored.number((graph, start.clone())))
                });
                return Ok(());
            }
            starts.retain(|start| !explored.numbers.contains_key(&(None, start.clone())));
            if starts.is_empty() {
                return Ok(());
            }
        }
        let column = path.step_ends[0];
        let demand = Demand::distinct(
            [column].into_iter().chain(*graph).collect(),
            seeds(column, doubtful.as_ref(), self.context)?,
        );
        let found = self.run(nodes, demand).await?;
        let nodes = found.rows().filter_map(|row| node(&found, row, column, *graph));
        self.context.gather(nodes.map(|node| _ = explored.number(node)))?;
        self.context.check_memory(0)
    }
}

fn seeds(
    column: Column,
    cells: Option<&HashSet<Cell>>,
    context: &Context,
) -> Result<Option<Seeds>, QueryError> {
    let Some(cells) = cells else { return Ok(None) };
    let rows = Table::of_cells(column, cells.iter().cloned()).counted(context)?;
    Ok(Some(Seeds { rows: rows.into(), columns: vec![column] }))
}

fn node(rows: &Table, row: Row, column: Column, graph: Option<Column>) -> Option<Node> {
    Some((graph.and_then(|graph| rows.get(row, graph).as_vertex()), rows.cell(row, column)?))
}

impl Course<'_> {
    fn is_start(&self, cell: &Cell) -> bool {
        self.starts.as_ref().is_none_or(|starts| starts.contains(cell))
    }
}

impl Explored {
    fn number(&mut self, node: Node) -> u32 {
        *self.numbers.entry(node).or_insert_with_key(|node| {
            self.nodes.push(node.clone());
            self.successors.push(Vec::new());
            self.charge.add(NODE_BYTES);
            self.nodes.len() as u32 - 1
        })
    }

    fn connect(&mut self, from: Node, to: Node) {
        let (from, to) = (self.number(from), self.number(to));
        self.successors[from as usize].push(to);
        self.charge.add(size_of::<u32>());
    }

    /// Each start with each node that it reaches and that suits the other end.
    fn pairs(
        &self,
        course: &Course<'_>,
        limit: Option<usize>,
        context: &Context,
    ) -> Result<Vec<[u32; 2]>, QueryError> {
        let Closure { ends, nodes, repeats, .. } = course.path;
        let has_literals = self.nodes.iter().any(|(_, cell)| matches!(cell, Cell::Literal(_)));
        let end_bytes = size_of::<Value>() + if has_literals { size_of::<Cell>() } else { 0 };
        let (mut pairs, mut reached) = (Vec::new(), Vec::new());
        let mut last_reached_from = vec![u32::MAX; self.nodes.len()];
        for start in
            (0..self.nodes.len() as u32).filter(|start| course.is_start(&self.nodes[*start as usize].1))
        {
            context.check_time()?;
            context.check_memory(pairs.len() * (size_of::<[u32; 2]>() + 2 * end_bytes))?;
            if limit.is_some_and(|limit| pairs.len() >= limit) {
                break;
            }
            let mut visit = |node: u32, reached: &mut Vec<u32>| {
                if std::mem::replace(&mut last_reached_from[node as usize], start) != start {
                    reached.push(node);
                }
            };
            nodes.iter().for_each(|_| visit(start, &mut reached));
            let (mut from, mut expanded) = (Some(start), reached.len());
            while let Some(node) = from {
                self.successors[node as usize].iter().for_each(|next| visit(*next, &mut reached));
                from = reached.get(expanded).copied().filter(|_| *repeats);
                expanded += 1;
            }
            let suits = |end: &u32| match &course.target {
                Some(target) => self.nodes[*end as usize].1 == *target,
                None => ends[0] != ends[1] || *end == start,
            };
            pairs.extend(reached.drain(..).filter(suits).map(|end| [start, end]));
        }
        Ok(pairs)
    }
}
