//! Passes the rows of an edge list or a CSV file to a sink.

use std::io::BufRead;

use oxrdf::{GraphNameRef, NamedNode};

use super::Sink;
use crate::{
    Error, Options, Position,
    tables::{self, DEFAULT_BASE, Layout, Reader},
};

pub fn read(text: impl BufRead, layout: Layout, options: &Options, sink: &mut dyn Sink) -> Result<(), Error> {
    let base = options.base.as_ref().map_or(DEFAULT_BASE, NamedNode::as_str);
    for row in Reader::new(text, layout, base, &options.tables).map_err(|error| located(&error))? {
        match row {
            Ok(row) => {
                for triple in &row.triples {
                    sink.push(triple.as_ref().in_graph(GraphNameRef::DefaultGraph))?;
                }
                sink.end_line(row.line)?;
            }
            Err(error) => match error.rejected() {
                Some(row) => sink.reject(located(&error), row.as_bytes())?,
                None => return Err(located(&error)),
            },
        }
    }
    Ok(())
}

fn located(error: &tables::Error) -> Error {
    Error { position: Some(Position::new(error.line, error.column)), message: error.message.clone() }
}
