//! JSON-LD. Its parser is given no way to fetch anything.

mod dropped;
mod pieces;

use std::io::BufRead;

use json_event_parser::{JsonEvent, LowLevelJsonParser};
use oxjsonld::{JsonLdErrorCode, JsonLdParser, JsonLdSyntaxError};

pub use self::dropped::Dropped;
use self::pieces::Piece;
use super::{Sink, blank_nodes::BlankLabels, validate::check_terms};
use crate::{Error, Options};

/// The parser recurses into nested values, and along terms that are defined by other terms.
const MAX_DEPTH: usize = 128;
const MAX_CONTEXT_KEYS: usize = 50_000;
/// This stack is enough for both limits. Only the part that is used takes memory.
const STACK_BYTES: usize = 512 << 20;

pub fn read(
    text: impl BufRead,
    base: Option<&str>,
    options: &Options,
    mut labels: BlankLabels,
    sink: &mut dyn Sink,
) -> Result<Dropped, Error> {
    let limit = options.statement_limit();
    let (mut any_statement, mut dropped) = (false, Dropped::default());
    // The strict parser drops what has a bad IRI or label and says nothing, so the terms are checked here.
    let parser = JsonLdParser::new().lenient();
    let parser = base.into_iter().try_fold(parser, JsonLdParser::with_base_iri).map_err(Error::new)?;
    let end = stacker::grow(STACK_BYTES, || {
        pieces::for_each(text, limit, |piece| {
            labels.forget_all_but(None);
            inspect(&piece, &mut labels)?;
            // Nothing of a piece is stored unless all of it can be read.
            let (mut quads, mut good) = (parser.clone().for_slice(piece.document), Vec::new());
            for quad in quads.by_ref() {
                let quad = quad.map_err(|error| explain(&error))?;
                any_statement = true;
                match check_terms(quad.as_ref()) {
                    Ok(()) => good.push(quad),
                    Err(error) => sink.reject(error, format!("{quad} .").as_bytes())?,
                }
            }
            quads.take_dropped().for_each(|part| dropped.add(part));
            good.iter_mut().try_for_each(|quad| {
                labels.relabel(quad);
                sink.push(quad.as_ref())
            })
        })
    })?;
    if let Some(key) = dropped.any_unmapped_key()
        && !any_statement
    {
        let message = format!("this JSON is not JSON-LD: no @context maps its keys to IRIs, such as {key:?}");
        return Err(Error::new(message));
    }
    sink.end_document(end.last_line());
    Ok(dropped)
}

/// Checks, without parsing its nodes, that a large document can be read in pieces.
pub fn check_shape(text: impl BufRead, options: &Options) -> Result<(), Error> {
    pieces::for_each(text, options.statement_limit(), |_| Ok(())).map(drop)
}

/// Checks the JSON and its limits, and notes its blank node labels.
fn inspect(piece: &Piece<'_>, labels: &mut BlankLabels) -> Result<(), Error> {
    let (mut parser, mut offset) = (LowLevelJsonParser::new(), 0);
    let (mut depth, mut context_depth, mut context_keys) = (0, None, 0);
    loop {
        let step = parser.parse_next(&piece.document[offset..], true);
        offset += step.consumed_bytes;
        let Some(event) = step.event else { continue };
        let event = event.map_err(|error| {
            Error::at(piece.locate(error.location().start.offset as usize), error.message())
        })?;
        if let JsonEvent::String(text) | JsonEvent::ObjectKey(text) = &event
            && let Some(label) = text.strip_prefix("_:")
        {
            labels.note_written(label.as_bytes());
        }
        match event {
            JsonEvent::Eof => return Ok(()),
            JsonEvent::StartArray | JsonEvent::StartObject => depth += 1,
            JsonEvent::EndArray | JsonEvent::EndObject => depth -= 1,
            JsonEvent::ObjectKey(_) if context_depth.is_some_and(|context| depth > context) => {
                context_keys += 1
            }
            JsonEvent::ObjectKey(key) => {
                (context_depth, context_keys) = ((key == "@context").then_some(depth), 0)
            }
            _ => {}
        }
        context_depth.take_if(|context| depth < *context);
        if depth > MAX_DEPTH {
            return Err(Error::at(
                piece.locate(offset),
                format!("the JSON nests more than {MAX_DEPTH} deep"),
            ));
        }
        if context_keys > MAX_CONTEXT_KEYS {
            return Err(Error::at(
                piece.locate(offset),
                format!("a context has over {MAX_CONTEXT_KEYS} keys"),
            ));
        }
    }
}

fn explain(error: &JsonLdSyntaxError) -> Error {
    match error.code() {
        Some(JsonLdErrorCode::LoadingRemoteContextFailed | JsonLdErrorCode::LoadingDocumentFailed) => {
            Error::new(
                "the document names a remote @context, and none is fetched: put the context in its place",
            )
        }
        _ => Error::new(error).shortened(),
    }
}
