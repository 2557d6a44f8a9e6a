//! How deep the parser can recurse on a text, found in one pass before it runs.

use super::{
    prologue::described_terms,
    tokens::{iri_length, string_length},
};

/// An upper bound on the depth: one level for each bracket, for each operator of the longest chain, and for
/// each term after `DESCRIBE`. Counting stops once the brackets have passed `limit`.
pub fn of(text: &str, limit: usize) -> usize {
    let (mut brackets, mut chain, mut longest_chain, mut at) = (0, 0, 0, 0);
    while let Some(rest @ [byte, after @ ..]) = text.as_bytes().get(at..).filter(|_| brackets <= limit) {
        let mut length = 1;
        match byte {
            b'"' | b'\'' => length = string_length(rest, *byte),
            b'#' => {
                length += after.iter().position(|byte| matches!(byte, b'\n' | b'\r')).unwrap_or(after.len())
            }
            b'\\' => length = 2,
            b'<' if after.starts_with(b"<") => brackets += 1,
            b'<' => length += iri_length(after).map_or(0, |length| length + 1),
            b'(' | b'[' | b'{' => brackets += 1,
            b'|' | b'&' | b'+' | b'-' | b'*' | b'/' | b'!' => {
                chain += 1;
                longest_chain = longest_chain.max(chain);
            }
            b'.' if after.first().is_none_or(u8::is_ascii_whitespace) => chain = 0,
            _ => {}
        }
        at += length;
    }
    brackets + longest_chain + described_terms(text)
}
