//! Writes an answer a chunk at a time.

use std::{
    io,
    io::{BufWriter, Write},
    sync::Arc,
};

use bytes::Bytes;
use oxrdf::{LiteralRef, NamedOrBlankNodeRef, TermRef, TripleRef, Variable, VariableRef};
use parking_lot::Mutex;
use shoal_algebra::QueryError;
use shoal_exec::{Answer, Solutions};
use sparesults::WriterSolutionsSerializer;

use super::{CHUNK_BYTES, json::json_chunk};
use crate::{RdfWriter, ResultFormat};

/// The answer's bytes, written as they are asked for. Each chunk comes with whether it is the last.
pub fn serialize(
    answer: Answer,
    format: ResultFormat,
) -> impl Iterator<Item = Result<(Bytes, bool), QueryError>> + Send {
    let mut writer = Some(ChunkWriter { answer, format, next_row: 0, started: None });
    std::iter::from_fn(move || {
        let chunk = writer.as_mut()?.next_chunk().map_err(|error| match error.kind() {
            io::ErrorKind::InvalidInput => QueryError::Limit(error.to_string()),
            _ => QueryError::Internal(error.to_string()),
        });
        if !matches!(chunk, Ok((_, false))) {
            writer = None;
        }
        Some(chunk)
    })
}

struct ChunkWriter {
    answer: Answer,
    format: ResultFormat,
    next_row: usize,
    started: Option<(RowWriter, SharedBuffer)>,
}

impl ChunkWriter {
    fn next_chunk(&mut self) -> io::Result<(Bytes, bool)> {
        let solutions = match &self.answer {
            Answer::Boolean(value) => {
                return Ok((
                    self.format.for_results()?.serialize_boolean_to_writer(Vec::new(), *value)?.into(),
                    true,
                ));
            }
            Answer::Explanation(explanation) => return Ok((serde_json::to_vec(explanation)?.into(), true)),
            Answer::Solutions(solutions) | Answer::Triples(solutions) => solutions,
        };
        if self.format == ResultFormat::Json {
            return json_chunk(solutions, &mut self.next_row);
        }
        let (mut writer, buffer) =
            self.started.take().map_or_else(|| RowWriter::start(self.format, solutions), Ok)?;
        while self.next_row < solutions.row_count() {
            writer.write(solutions, self.next_row)?;
            self.next_row += 1;
            if buffer.0.lock().len() >= CHUNK_BYTES {
                let chunk = self.format.escape(buffer.take())?;
                self.started = Some((writer, buffer));
                return Ok((chunk, false));
            }
        }
        writer.finish()?;
        Ok((self.format.escape(buffer.take())?, true))
    }
}

enum RowWriter {
    Results(WriterSolutionsSerializer<BufWriter<SharedBuffer>>),
    Csv(WriterSolutionsSerializer<BufWriter<SharedBuffer>>),
    Triples(RdfWriter<BufWriter<SharedBuffer>>),
}

impl RowWriter {
    fn start(format: ResultFormat, solutions: &Solutions) -> io::Result<(Self, SharedBuffer)> {
        let buffer = SharedBuffer::default();
        let out = BufWriter::new(buffer.clone());
        if let ResultFormat::Rdf(format) = format {
            return Ok((Self::Triples(RdfWriter::new(format, out)?), buffer));
        }
        let variables = solutions.variables().map(Variable::new_unchecked).collect();
        let writer = format.for_results()?.serialize_solutions_to_writer(out, variables)?;
        Ok((if format == ResultFormat::Csv { Self::Csv(writer) } else { Self::Results(writer) }, buffer))
    }

    fn write(&mut self, solutions: &Solutions, row: usize) -> io::Result<()> {
        let terms = solutions
            .terms(row)
            .map(|bound| bound.map(|(name, term)| (VariableRef::new_unchecked(name), term)));
        let bindings = terms.collect::<Result<Vec<_>, _>>().map_err(io::Error::other)?;
        let writer = match self {
            Self::Results(writer) => return writer.serialize(bindings),
            Self::Csv(writer) => {
                return writer.serialize(bindings.into_iter().map(|(name, term)| (name, csv_cell(term))));
            }
            Self::Triples(writer) => writer,
        };
        let no_triple = || Err(io::Error::other("a row of the answer is not a triple"));
        let [(_, subject), (_, TermRef::NamedNode(predicate)), (_, object)] = bindings[..] else {
            return no_triple();
        };
        let subject: NamedOrBlankNodeRef<'_> = match subject {
            TermRef::NamedNode(iri) => iri.into(),
            TermRef::BlankNode(node) => node.into(),
            TermRef::Literal(_) => return no_triple(),
        };
        writer.write(TripleRef { subject, predicate, object })
    }

    fn finish(self) -> io::Result<()> {
        match self {
            Self::Results(writer) | Self::Csv(writer) => writer.finish()?.flush(),
            Self::Triples(writer) => writer.finish()?.flush(),
        }
    }
}

/// CSV shows an IRI as its text, which may hold a comma. The serializer quotes only literals.
fn csv_cell(term: TermRef<'_>) -> TermRef<'_> {
    match term {
        TermRef::NamedNode(iri) => LiteralRef::new_simple_literal(iri.as_str()).into(),
        other => other,
    }
}

/// A buffer that can be emptied while a serializer still owns it.
#[derive(Clone, Default)]
struct SharedBuffer(Arc<Mutex<Vec<u8>>>);

impl SharedBuffer {
    fn take(&self) -> Bytes {
        std::mem::take(&mut *self.0.lock()).into()
    }
}

impl Write for SharedBuffer {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.lock().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
