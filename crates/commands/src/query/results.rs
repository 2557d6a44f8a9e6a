//! Prints a query's answer as a table, or as CSV for spreadsheets.

use anyhow::{Context, Result};
use oxrdf::{Term, vocab::xsd};
use shoal_client::{
    Body, output,
    output::counted,
    table::{Align, ColumnLayout},
};
use sparesults::{QueryResultsFormat, QueryResultsParser, ReaderQueryResultsParserOutput};

use super::terms::Shortener;
use crate::quads::QuadReader;

/// The first rows set the columns' widths. The rest are printed as they arrive.
const MEASURED_ROWS: usize = 1000;
const UNREADABLE: &str = "cannot read the results";

pub enum Answer {
    Boolean(bool),
    Rows(Rows),
}

pub struct Rows {
    header: Vec<String>,
    noun: &'static str,
    rows: Box<dyn Iterator<Item = Result<Vec<Option<Term>>>>>,
}

impl Answer {
    pub fn from_json(json: Body) -> Result<Self> {
        let parser = QueryResultsParser::from_format(QueryResultsFormat::Json);
        Ok(match parser.for_reader(json).context(UNREADABLE)? {
            ReaderQueryResultsParserOutput::Boolean(answer) => Self::Boolean(answer),
            ReaderQueryResultsParserOutput::Solutions(solutions) => Self::Rows(Rows {
                header: solutions.variables().iter().map(ToString::to_string).collect(),
                noun: "row",
                rows: Box::new(solutions.map(|solution| Ok(solution.context(UNREADABLE)?.values().to_vec()))),
            }),
        })
    }

    pub fn from_n_triples(triples: Body) -> Self {
        let rows = QuadReader::new(triples).map(|triple| {
            let triple = triple.context(UNREADABLE)?;
            Ok(vec![Some(triple.subject.into()), Some(triple.predicate.into()), Some(triple.object)])
        });
        let header = ["subject", "predicate", "object"].map(str::to_owned).into();
        Self::Rows(Rows { header, noun: "triple", rows: Box::new(rows) })
    }

    pub fn print(self, print_rows: impl FnOnce(Rows) -> Result<()>) -> Result<()> {
        match self {
            Self::Boolean(answer) => output::line(answer),
            Self::Rows(rows) => print_rows(rows),
        }
    }
}

impl Rows {
    pub fn print_table(self, shortener: &Shortener) -> Result<()> {
        let cell = |term: &Option<Term>| term.as_ref().map(|term| shortener.term(term)).unwrap_or_default();
        let mut rows = self.rows.map(|row| -> Result<Vec<_>> { Ok(row?.iter().map(cell).collect()) });
        let mut first = vec![self.header];
        for row in rows.by_ref().take(MEASURED_ROWS) {
            first.push(row?);
        }

        let layout = ColumnLayout::fitting(&first, |_| Align::Left);
        let mut printed = 0;
        for row in first.into_iter().map(Ok).chain(rows) {
            output::line(layout.row(&row?))?;
            if printed == 0 {
                output::line(layout.rule())?;
            }
            printed += 1;
        }
        output::line(format_args!("({})", counted(printed - 1, self.noun)))
    }

    /// Prints CSV in which no cell is a formula. The byte-order mark tells spreadsheets that it is UTF-8.
    pub fn print_spreadsheet(self) -> Result<()> {
        let header: Vec<_> = self.header.iter().map(|name| name.trim_start_matches('?')).collect();
        output::line(format_args!("\u{FEFF}{}", header.join(",")))?;
        for row in self.rows {
            let cells = row?.into_iter().map(|term| term.as_ref().map(spreadsheet_cell).unwrap_or_default());
            output::document_line(&cells.collect::<Vec<_>>().join(","))?;
        }
        Ok(())
    }
}

fn spreadsheet_cell(term: &Term) -> String {
    let text = match term {
        Term::Literal(literal) if literal.datatype() != xsd::STRING && is_number(literal.value()) => {
            return literal.value().to_owned();
        }
        Term::Literal(literal) => literal.value(),
        Term::NamedNode(iri) => iri.as_str(),
        Term::BlankNode(node) => return node.to_string(),
    };
    let may_be_formula = text.starts_with(['\t', '\r', '\n'])
        || text.trim_start().starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠']);
    format!("\"{}{}\"", if may_be_formula { "'" } else { "" }, text.replace('"', "\"\""))
}

fn is_number(text: &str) -> bool {
    text.parse::<f64>().is_ok_and(f64::is_finite)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_formula_stays_text_and_a_number_stays_a_number() {
        let cell = |term: &str| spreadsheet_cell(&term.parse().unwrap());
        assert_eq!(cell("\"=1+1\""), "\"'=1+1\"");
        assert_eq!(cell("\" @a\"@en"), "\"' @a\"");
        assert_eq!(cell(&format!("\"-1+1\"^^{}", xsd::INTEGER)), "\"'-1+1\"");
        assert_eq!(cell("\"a\\\",=1\""), "\"a\"\",=1\"");
        assert_eq!([cell("-1.5"), cell("\"-1\"")], ["-1.5", "\"'-1\""]);
    }
}
