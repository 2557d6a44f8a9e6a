//! `SERVICE` makes one call to each endpoint, with the values that are already known. A pattern that depends
//! on the outer rows of an `EXISTS` takes one call for each of those rows.

use oxrdf::Term;
use shoal_algebra::{QueryError, Service};
use shoal_model::term::{decode_literal, is_blank};

use super::{Executor, TableResult};
use crate::{
    ServiceRow,
    executor::pushdown::Pushdown,
    expression::Operand,
    table::{Cell, Row, Table},
};

/// More rows of values would make a request that many services refuse.
const MAX_VALUES: usize = 1000;
const MAX_ENDPOINTS: usize = 100;
/// Stands for a blank node of this store, which equals no term of another.
const FOREIGN_BLANK_NODE: &str = "<urn:shoal:blank-node>";

impl Executor<'_> {
    pub(super) async fn service(&mut self, service: &Service, pushdown: Pushdown) -> TableResult {
        let (known, endpoints) =
            (self.known_values(service, &pushdown).await?, self.endpoints(service, &pushdown).await?);
        let mut outer = Table::of_len(1);
        if let Some(row_id) = service.row_id {
            let columns: Vec<_> = service.outer.iter().map(|(_, column)| *column).collect();
            outer = self.outer_rows(&[&columns[..], &[row_id]].concat());
            self.fetch_names_in(&outer, &columns).await?;
        }
        let mut rows = Table::default();
        for row in outer.rows() {
            let query = format!("SELECT * WHERE {{ {known} {} }}", self.filled_in(service, &outer, row));
            for endpoint in &endpoints {
                self.context.check_time()?;
                let mut answer = match self.call(endpoint, query.clone()).await {
                    Err(error) if service.silent && error != QueryError::TimedOut => Table::of_len(1),
                    outcome => self.service_rows(service, outcome?).await?,
                };
                let known_cells =
                    outer.bound_columns().filter_map(|column| Some((column, outer.cell(row, column)?)));
                for (column, cell) in
                    known_cells.chain(service.endpoint.variable().zip(Some(endpoint.clone())))
                {
                    answer.set_cells(column, answer.rows().map(|_| Some(cell.clone())));
                }
                rows.append(answer);
                self.context.check_memory(0)?;
            }
        }
        Ok(rows)
    }

    /// The service's pattern, with the values of one outer row.
    fn filled_in(&self, service: &Service, outer: &Table, row: Row) -> String {
        let value = |name: &str| {
            let (_, column) = service.outer.iter().find(|(own, _)| own == name)?;
            let cell = outer.cell(row, *column)?;
            Some(self.formatted(cell).unwrap_or_else(|| FOREIGN_BLANK_NODE.into()))
        };
        let pieces = service.pattern.split(Service::PLACEHOLDER_MARK).enumerate();
        pieces
            .map(
                |(index, piece)| {
                    if index % 2 == 0 { piece.into() } else { value(piece).unwrap_or("UNDEF".into()) }
                },
            )
            .collect()
    }

    /// The term in SPARQL syntax. `None` for a blank node, since no other store has this store's blank nodes.
    fn formatted(&self, cell: Cell) -> Option<String> {
        match cell {
            Cell::Vertex(id) => {
                self.names.get(id).filter(|name| !is_blank(name)).map(|iri| format!("<{iri}> "))
            }
            Cell::Literal(bytes) => decode_literal(&bytes).ok().map(|literal| format!("{literal} ")),
        }
    }

    async fn endpoints(&mut self, service: &Service, pushdown: &Pushdown) -> Result<Vec<Cell>, QueryError> {
        let Some(column) = service.endpoint.variable() else {
            return Ok(self.constant(&service.endpoint).into_iter().collect());
        };
        let unbound = || {
            QueryError::Refused("the variable after SERVICE has to be bound by the pattern before it".into())
        };
        let inputs = pushdown.inputs_within(&[column], self.context).ok_or_else(unbound)?;
        if inputs.rows.len() > MAX_ENDPOINTS {
            return Err(QueryError::Limit(format!("SERVICE passed the limit of {MAX_ENDPOINTS} endpoints")));
        }
        self.fetch_names_in(&inputs.rows, &[column]).await?;
        Ok(inputs.rows.rows().filter_map(|row| inputs.rows.cell(row, column)).collect())
    }

    /// A `VALUES` block with the input bindings, or an empty string if they cannot be sent.
    async fn known_values(&mut self, service: &Service, pushdown: &Pushdown) -> Result<String, QueryError> {
        let columns: Vec<_> = service.variables.iter().map(|(_, column)| *column).collect();
        let inputs = pushdown
            .inputs_within(&columns, self.context)
            .filter(|inputs| service.accepts_values && inputs.rows.len() <= MAX_VALUES);
        let Some(inputs) = inputs else { return Ok(String::new()) };
        self.fetch_names_in(&inputs.rows, &inputs.columns).await?;
        let row = |row| {
            let terms = inputs.columns.iter().map(|column| self.formatted(inputs.rows.cell(row, *column)?));
            terms.collect::<Option<String>>().map(|terms| format!("({terms})"))
        };
        let variables: Vec<_> = inputs
            .columns
            .iter()
            .filter_map(|column| self.query.plan().column_names.get(*column))
            .cloned()
            .collect();
        Ok(format!(
            "VALUES ({}) {{ {} }}",
            variables.join(" "),
            inputs.rows.rows().filter_map(row).collect::<String>()
        ))
    }

    async fn call(&self, endpoint: &Cell, query: String) -> Result<Vec<ServiceRow>, QueryError> {
        let iri = if let Cell::Vertex(id) = endpoint { self.names.get(*id) } else { None };
        let iri =
            iri.ok_or_else(|| QueryError::Refused("SERVICE needs an IRI, and was given a literal".into()))?;
        self.context.source.call_service(iri, query).await
    }

    async fn service_rows(&mut self, service: &Service, answer: Vec<ServiceRow>) -> TableResult {
        let _answer = self.context.reserve(answer.iter().flatten().map(binding_bytes).sum())?;
        self.blank_scope += 1;
        let blank_scope = self.blank_scope;
        let operand = |term: &Term| match term {
            Term::BlankNode(node) => Operand::named(&format!("_:{blank_scope}::{}", node.as_str())),
            other => Operand::from_term(other),
        };
        let mut rows = Table::of_len(answer.len()).counted(self.context)?;
        for (name, column) in &service.variables {
            let terms = answer
                .iter()
                .map(|row| row.iter().find(|(variable, _)| variable == name).map(|(_, term)| operand(term)));
            rows.set_new_cells(*column, self.cells(terms.collect(), false).await?)?;
        }
        Ok(rows)
    }
}

fn binding_bytes(binding: &(String, Term)) -> usize {
    let text = match &binding.1 {
        Term::NamedNode(iri) => iri.as_str(),
        Term::BlankNode(node) => node.as_str(),
        Term::Literal(literal) => literal.value(),
    };
    size_of_val(binding) + binding.0.len() + text.len()
}
