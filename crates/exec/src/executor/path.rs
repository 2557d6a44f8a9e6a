//! Paths with `*`, `+` or `?`. The steps from all starts are taken together, a frontier at a time and from
//! each vertex once. Which start reaches which node is then worked out in memory.

use shoal_algebra::{Column, PatternTerm, QueryError, VariableLengthPath};
use shoal_model::{
    Id,
    hash::{HashMap, HashSet},
};

use super::{Executor, TableResult};
use crate::{
    MemoryCharge, QueryContext,
    blocking::block_if_large,
    executor::pushdown::{InputBindings, Pushdown},
    table::{Cell, Row, Table, Value},
};

/// A constant can lead to much of the graph, so up to this many input bindings are the better start.
const FEW_INPUTS: usize = 256;
/// The memory of a node, in two maps, two sets and two lists, each of which may be half empty.
const NODE_BYTES: usize = 400;
/// The memory of a start, in a set that may be half empty.
const START_BYTES: usize = 96;

/// A term, with its graph if the path's graph is a variable.
type PathNode = (Option<Id>, Cell);

#[derive(Default)]
struct ExploredGraph {
    numbers: HashMap<PathNode, u32>,
    nodes: Vec<PathNode>,
    successors: Vec<Vec<u32>>,
    charge: MemoryCharge,
}

/// Where the search for a path starts and ends.
struct PathSearch<'a> {
    path: &'a VariableLengthPath,
    /// The index of the end that the search starts from.
    near: usize,
    /// `None` stands for every node.
    starts: Option<HashSet<Cell>>,
    target: Option<Cell>,
    graph: Option<Column>,
    /// Whether an end is a constant, written in the query or substituted by an `EXISTS`.
    has_constant: bool,
}

impl Executor<'_> {
    pub(super) async fn path_rows(&mut self, path: &VariableLengthPath, pushdown: Pushdown) -> TableResult {
        let search = self.plan_search(path, &pushdown);
        let _starts = self.context.reserve(search.starts.as_ref().map_or(0, HashSet::len) * START_BYTES)?;
        let mut explored = ExploredGraph { charge: self.context.charge(), ..ExploredGraph::default() };
        self.explore(&search, pushdown.limit, &mut explored).await?;
        self.add_empty_paths(&search, &pushdown, &mut explored).await?;
        let work = explored
            .nodes
            .len()
            .saturating_mul(search.starts.as_ref().map_or(explored.nodes.len(), HashSet::len));
        let pairs = block_if_large(work, || explored.pairs(&search, pushdown.limit, self.context))?;

        let mut rows = Table::of_len(pairs.len()).counted(self.context)?;
        let node = |number: u32| &explored.nodes[number as usize];
        for (end, side) in [(search.near, 0), (1 - search.near, 1)] {
            if let Some(column) = path.ends[end].variable() {
                rows.set_cells(column, pairs.iter().map(|pair| Some(node(pair[side]).1.clone())));
            }
        }
        if let Some(column) = search.graph {
            rows.set_cells(column, pairs.iter().map(|pair| node(pair[0]).0.map(Cell::Vertex)));
        }
        Ok(rows)
    }

    fn plan_search<'a>(&mut self, path: &'a VariableLengthPath, pushdown: &Pushdown) -> PathSearch<'a> {
        let constants = [self.constant(&path.ends[0]), self.constant(&path.ends[1])];
        let starts = |end: usize| match (&constants[end], path.ends[end].variable()) {
            (Some(constant), _) => Some((FEW_INPUTS, HashSet::from_iter([constant.clone()]))),
            (None, column) => {
                let inputs = pushdown.inputs_within(&[column?], self.context);
                let rows =
                    inputs.as_ref().map(|inputs| &*inputs.rows).or_else(|| self.substitutes(path, end))?;
                Some((rows.len(), rows.rows().filter_map(|row| rows.cell(row, column?)).collect()))
            }
        };
        let best = (0..2).filter_map(|end| Some((end, starts(end)?))).min_by_key(|(_, (cost, _))| *cost);
        let (near, starts) = best.map_or((0, None), |(end, (_, starts))| (end, Some(starts)));
        let graph = path.graph.as_ref().and_then(PatternTerm::variable);
        let has_constant =
            (0..2).any(|end| constants[end].is_some() || self.substitutes(path, end).is_some());
        PathSearch { path, near, starts, target: constants[1 - near].clone(), graph, has_constant }
    }

    /// The outer rows of the `EXISTS` around the path, if they bind this end.
    fn substitutes(&self, path: &VariableLengthPath, end: usize) -> Option<&Table> {
        let column = path.ends[end].variable().filter(|_| path.is_outer[end])?;
        self.outer.last().filter(|rows| rows.is_always_bound(column))
    }

    async fn explore(
        &mut self,
        search: &PathSearch<'_>,
        limit: Option<usize>,
        explored: &mut ExploredGraph,
    ) -> Result<(), QueryError> {
        let PathSearch { path, graph, .. } = search;
        let (near, far) = (path.step_ends[search.near], path.step_ends[1 - search.near]);
        let has_one_start = graph.is_none() && search.starts.as_ref().is_some_and(|starts| starts.len() == 1);
        let (mut frontier, mut reached) = (search.starts.clone(), HashSet::default());
        loop {
            let columns = [near, far].into_iter().chain(*graph).collect();
            let inputs = input_bindings(near, frontier.as_ref(), self.context)?;
            let steps = self.run(&path.step, Pushdown::distinct(columns, inputs)).await?;
            let mut next = HashSet::default();
            self.context.collect_checked(steps.rows().map(|row| {
                let Some((from, to)) = node(&steps, row, near, *graph).zip(node(&steps, row, far, *graph))
                else {
                    return;
                };
                // A step that may be empty leads from any term to itself, even from one that the graph lacks.
                let is_empty = path.nodes.is_some() && from == to;
                if !is_empty && frontier.as_ref().is_none_or(|frontier| frontier.contains(&from.1)) {
                    if reached.insert(to.1.clone()) && !search.is_start(&to.1) {
                        next.insert(to.1.clone());
                    }
                    explored.connect(from, to);
                }
            }))?;
            self.context.check_memory(0)?;
            let has_enough = match &search.target {
                Some(target) => reached.contains(target),
                None => path.ends[0] != path.ends[1] && limit.is_some_and(|limit| reached.len() >= limit),
            };
            if next.is_empty() || !path.repeats || has_one_start && has_enough {
                return Ok(());
            }
            frontier = Some(next);
        }
    }

    /// Adds the nodes that only the empty path matches. It leads from a constant to itself, but from a
    /// variable's value only if that is a node of the graph.
    async fn add_empty_paths(
        &mut self,
        search: &PathSearch<'_>,
        pushdown: &Pushdown,
        explored: &mut ExploredGraph,
    ) -> Result<(), QueryError> {
        let PathSearch { path, graph, has_constant, .. } = search;
        let Some(nodes) = &path.nodes else { return Ok(()) };
        // Input bindings that pair each start with its graph save trying every start in every graph.
        if let (true, Some(graph), Some(near)) = (has_constant, *graph, path.ends[search.near].variable())
            && let Some(InputBindings { rows, columns }) =
                pushdown.inputs_within(&[near, graph], self.context)
            && columns.len() == 2
        {
            let starts = rows.rows().filter_map(|row| node(&rows, row, near, Some(graph)));
            let starts = starts.filter(|(graph, _)| graph.is_some_and(|graph| self.has_named_graph(graph)));
            return self.context.collect_checked(starts.map(|start| _ = explored.number(start))).map(drop);
        }
        let mut unconfirmed = search.starts.clone();
        if let Some(starts) = &mut unconfirmed {
            if *has_constant || graph.is_none() && path.is_known_node[search.near] {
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
        let pushdown = Pushdown::distinct(
            [column].into_iter().chain(*graph).collect(),
            input_bindings(column, unconfirmed.as_ref(), self.context)?,
        );
        let found = self.run(nodes, pushdown).await?;
        let nodes = found.rows().filter_map(|row| node(&found, row, column, *graph));
        self.context.collect_checked(nodes.map(|node| _ = explored.number(node)))?;
        self.context.check_memory(0)
    }
}

fn input_bindings(
    column: Column,
    cells: Option<&HashSet<Cell>>,
    context: &QueryContext,
) -> Result<Option<InputBindings>, QueryError> {
    let Some(cells) = cells else { return Ok(None) };
    let rows = Table::of_cells(column, cells.iter().cloned()).counted(context)?;
    Ok(Some(InputBindings { rows: rows.into(), columns: vec![column] }))
}

fn node(rows: &Table, row: Row, column: Column, graph: Option<Column>) -> Option<PathNode> {
    Some((graph.and_then(|graph| rows.get(row, graph).as_vertex()), rows.cell(row, column)?))
}

impl PathSearch<'_> {
    fn is_start(&self, cell: &Cell) -> bool {
        self.starts.as_ref().is_none_or(|starts| starts.contains(cell))
    }
}

impl ExploredGraph {
    fn number(&mut self, node: PathNode) -> u32 {
        *self.numbers.entry(node).or_insert_with_key(|node| {
            self.nodes.push(node.clone());
            self.successors.push(Vec::new());
            self.charge.add(NODE_BYTES);
            self.nodes.len() as u32 - 1
        })
    }

    fn connect(&mut self, from: PathNode, to: PathNode) {
        let (from, to) = (self.number(from), self.number(to));
        self.successors[from as usize].push(to);
        self.charge.add(size_of::<u32>());
    }

    /// Pairs each start with each node that it reaches and that matches the path's other end.
    fn pairs(
        &self,
        search: &PathSearch<'_>,
        limit: Option<usize>,
        context: &QueryContext,
    ) -> Result<Vec<[u32; 2]>, QueryError> {
        let VariableLengthPath { ends, nodes, repeats, .. } = search.path;
        let has_literals = self.nodes.iter().any(|(_, cell)| matches!(cell, Cell::Literal(_)));
        let end_bytes = size_of::<Value>() + if has_literals { size_of::<Cell>() } else { 0 };
        let (mut pairs, mut reached) = (Vec::new(), Vec::new());
        let mut last_reached_from = vec![u32::MAX; self.nodes.len()];
        for start in
            (0..self.nodes.len() as u32).filter(|start| search.is_start(&self.nodes[*start as usize].1))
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
            if nodes.is_some() {
                visit(start, &mut reached);
            }
            let (mut from, mut expanded) = (Some(start), reached.len());
            while let Some(node) = from {
                self.successors[node as usize].iter().for_each(|next| visit(*next, &mut reached));
                from = reached.get(expanded).copied().filter(|_| *repeats);
                expanded += 1;
            }
            let matches_end = |end: &u32| match &search.target {
                Some(target) => self.nodes[*end as usize].1 == *target,
                None => ends[0] != ends[1] || *end == start,
            };
            pairs.extend(reached.drain(..).filter(matches_end).map(|end| [start, end]));
        }
        Ok(pairs)
    }
}
