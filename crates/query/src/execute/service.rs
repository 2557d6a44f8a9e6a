//! `SERVICE`: one call to each endpoint, with the values that are known already. A pattern that
//! depends on the outer rows of an `EXISTS` takes a call for each of them.

use oxrdf::Term;
use shoal_model::term::{decode_literal, is_blank};

use super::{Demand, Execution, Rows};
use crate::{
    QueryError, ServiceRow,
    algebra::Service,
    expression::Operand,
    table::{Cell, Row, Table},
};

/// More would make a request that many services refuse.
const MOST_VALUES: usize = 1000;
const MOST_ENDPOINTS: usize = 100;
/// Stands for a blank node of this store, which equals no term of another.
const FOREIGN_BLANK_NODE: &str = "<urn:shoal:blank-node>";

impl Execution<'_> {
    pub(super) async fn service(&mut self, service: &Service, demand: Demand) -> Rows {
        let (known, endpoints) =
            (self.known_values(service, &demand).await?, self.endpoints(service, &demand).await?);
        let mut outer = Table::of_len(1);
        if let Some(tag) = service.tag {
            let columns: Vec<_> = service.outer.iter().map(|(_, column)| *column).collect();
            outer = self.outer_rows(&[&columns[..], &[tag]].concat());
            self.name(&outer, &columns).await?;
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
                let given =
                    outer.bound_columns().filter_map(|column| Some((column, outer.cell(row, column)?)));
                for (column, cell) in given.chain(service.endpoint.variable().zip(Some(endpoint.clone()))) {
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
            Some(self.spelled(cell).unwrap_or_else(|| FOREIGN_BLANK_NODE.into()))
        };
        let pieces = service.pattern.split(Service::MARK).enumerate();
        pieces
            .map(
                |(index, piece)| {
                    if index % 2 == 0 { piece.into() } else { value(piece).unwrap_or("UNDEF".into()) }
                },
            )
            .collect()
    }

    /// `None` for a blank node, since none of this store is in another.
    fn spelled(&self, cell: Cell) -> Option<String> {
        match cell {
            Cell::Vertex(id) => {
                self.names.get(id).filter(|name| !is_blank(name)).map(|iri| format!("<{iri}> "))
            }
            Cell::Literal(bytes) => decode_literal(&bytes).ok().map(|literal| format!("{literal} ")),
        }
    }

    async fn endpoints(&mut self, service: &Service, demand: &Demand) -> Result<Vec<Cell>, QueryError> {
        let Some(column) = service.endpoint.variable() else {
            return Ok(self.constant(&service.endpoint).into_iter().collect());
        };
        let unbound = || {
            QueryError::Refused("the variable after SERVICE has to be bound by the pattern before it".into())
        };
        let seeds = demand.seeds_within(&[column], self.context).ok_or_else(unbound)?;
        if seeds.rows.len() > MOST_ENDPOINTS {
            return Err(QueryError::Limit(format!("SERVICE passed the limit of {MOST_ENDPOINTS} endpoints")));
        }
        self.name(&seeds.rows, &[column]).await?;
        Ok(seeds.rows.rows().filter_map(|row| seeds.rows.cell(row, column)).collect())
    }

    /// A `VALUES` block, or nothing.
    async fn known_values(&mut self, service: &Service, demand: &Demand) -> Result<String, QueryError> {
        let columns: Vec<_> = service.variables.iter().map(|(_, column)| *column).collect();
        let seeds = demand
            .seeds_within(&columns, self.context)
            .filter(|seeds| service.takes_values && seeds.rows.len() <= MOST_VALUES);
        let Some(seeds) = seeds else { return Ok(String::new()) };
        self.name(&seeds.rows, &seeds.columns).await?;
        let row = |row| {
            let terms = seeds.columns.iter().map(|column| self.spelled(seeds.rows.cell(row, *column)?));
            terms.collect::<Option<String>>().map(|terms| format!("({terms})"))
        };
        let variables: Vec<_> =
            seeds.columns.iter().filter_map(|column| self.query.variables.get(*column)).cloned().collect();
        Ok(format!(
            "VALUES ({}) {{ {} }}",
            variables.join(" "),
            seeds.rows.rows().filter_map(row).collect::<String>()
        ))
    }

    async fn call(&self, endpoint: &Cell, query: String) -> Result<Vec<ServiceRow>, QueryError> {
        let iri = if let Cell::Vertex(id) = endpoint { self.names.get(*id) } else { None };
        let iri =
            iri.ok_or_else(|| QueryError::Refused("SERVICE needs an IRI, and was given a literal".into()))?;
        self.context.source.call_service(iri, query).await
    }

    async fn service_rows(&mut self, service: &Service, answer: Vec<ServiceRow>) -> Rows {
        let _answer = self.context.reserve(answer.iter().flatten().map(binding_bytes).sum())?;
        self.salt += 1;
        let salt = self.salt;
        let operand = |term: &Term| match term {
            Term::BlankNode(node) => Operand::named(&format!("_:{salt}::{}", node.as_str())),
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
