//! Most clients ask for JSON, so it has a writer of its own. Variable names, IRIs, blank node labels and
//! language tags were checked by a parser, and hold nothing to escape.

use std::io;

use bytes::Bytes;
use oxrdf::{TermRef, vocab::xsd};
use shoal_exec::Solutions;

use super::CHUNK_BYTES;

/// Writes the rows from `next_row` on, up to a full chunk. Also returns whether the chunk is the last.
pub fn json_chunk(solutions: &Solutions, next_row: &mut usize) -> io::Result<(Bytes, bool)> {
    let estimate = 128 + solutions.row_count().saturating_mul(solutions.variables().len() * 96);
    let mut out = Vec::with_capacity(estimate.min(CHUNK_BYTES + 4096));
    if *next_row == 0 {
        out.extend(br#"{"head":{"vars":"#);
        serde_json::to_writer(&mut out, &solutions.variables().collect::<Vec<_>>())?;
        out.extend(br#"},"results":{"bindings":["#);
    }
    while *next_row < solutions.row_count() {
        out.extend_from_slice(if *next_row == 0 { b"{" } else { b",{" });
        for (index, binding) in solutions.terms(*next_row).enumerate() {
            let (variable, term) = binding.map_err(io::Error::other)?;
            write_all(&mut out, [if index == 0 { "\"" } else { ",\"" }, variable, r#"":{"type":""#]);
            write_json_term(&mut out, term)?;
        }
        out.push(b'}');
        *next_row += 1;
        if out.len() >= CHUNK_BYTES {
            return Ok((out.into(), false));
        }
    }
    out.extend(b"]}}");
    Ok((out.into(), true))
}

#[inline]
fn write_all<const N: usize>(out: &mut Vec<u8>, pieces: [&str; N]) {
    pieces.iter().for_each(|piece| out.extend_from_slice(piece.as_bytes()));
}

fn write_json_term(out: &mut Vec<u8>, term: TermRef<'_>) -> io::Result<()> {
    match term {
        TermRef::NamedNode(iri) => write_all(out, [r#"uri","value":""#, iri.as_str(), "\"}"]),
        TermRef::BlankNode(node) => write_all(out, [r#"bnode","value":""#, node.as_str(), "\"}"]),
        TermRef::Literal(literal) => {
            out.extend(br#"literal","value":"#);
            serde_json::to_writer(&mut *out, literal.value())?;
            match literal.language() {
                Some(language) => write_all(out, [r#","xml:lang":""#, language, "\"}"]),
                None if literal.datatype() == xsd::STRING => out.push(b'}'),
                None => write_all(out, [r#","datatype":""#, literal.datatype().as_str(), "\"}"]),
            }
        }
    }
    Ok(())
}
