//! Labels for blank nodes that are the same each time a document is read.
//!
//! The parsers give an anonymous node a random hexadecimal label, which is replaced here by a number.
//! A document's own labels can look just the same, so each reader reports those that it passes.

use std::{
    collections::{HashMap, HashSet},
    mem,
    ops::RangeInclusive,
};

use oxrdf::{BlankNode, BlankNodeRef, GraphName, NamedOrBlankNode, Quad, Term};

/// Starts every label that is made for a batch of N-Triples or N-Quads.
const PREFIX: &str = "anon-";
pub const MAX_RANDOM_DIGITS: usize = 32;
/// The lengths that a random 128-bit number has in hexadecimal, without leading zeros.
const RANDOM_DIGITS: RangeInclusive<usize> = 16..=MAX_RANDOM_DIGITS;
/// Bounds the memory of a reader that cannot call [`BlankLabels::forget_all_but`].
const MAX_STREAMED_LABELS: usize = 1 << 16;

/// The default makes labels that are valid in N-Triples, and escapes any of the document's that are
/// not, or that could collide with them.
#[derive(Default)]
pub struct BlankLabels {
    /// The document's own labels that look random.
    written: HashSet<String>,
    numbers: HashMap<String, u64>,
    count: u64,
    /// Set by [`Self::streamed`].
    nonce: Option<String>,
    /// Set by [`Self::for_document`].
    document_id: Option<String>,
}

impl BlankLabels {
    /// Keeps the document's own labels, which other documents may share, and calls anonymous nodes
    /// `NONCE:1`, `NONCE:2` and so on. Turtle allows no colon in a label, so none can collide.
    ///
    /// Past [`MAX_STREAMED_LABELS`], further anonymous nodes keep the parser's random labels.
    pub fn streamed(nonce: &str) -> Self {
        Self { nonce: Some(nonce.to_owned()), ..Self::default() }
    }

    /// As the default, but puts `document_id` in the label of each anonymous node, so that documents which
    /// share their own labels do not share those nodes.
    pub fn for_document(document_id: String) -> Self {
        Self { document_id: Some(document_id), ..Self::default() }
    }

    /// Notes that the document has a label at the start of `text`.
    pub fn note_written(&mut self, text: &[u8]) {
        let digits = text.iter().take_while(|byte| is_digit(**byte)).count();
        if RANDOM_DIGITS.contains(&digits) && !self.is_full() {
            self.written.insert(String::from_utf8_lossy(&text[..digits]).into_owned());
        }
    }

    /// Notes whatever follows a `_:` in `text`. Noting too much, such as part of a string, does no harm.
    pub fn note_all_written(&mut self, text: &[u8]) {
        for colon in memchr::memchr_iter(b':', text) {
            if text[..colon].ends_with(b"_") {
                self.note_written(&text[colon + 1..]);
            }
        }
    }

    /// Frees memory. Call it only where no anonymous node so far can occur again, except `kept`.
    pub fn forget_all_but(&mut self, kept: Option<&str>) {
        let (mut written, mut numbers) = (mem::take(&mut self.written), mem::take(&mut self.numbers));
        self.written.extend(kept.and_then(|label| written.take(label)));
        self.numbers.extend(kept.and_then(|label| numbers.remove_entry(label)));
    }

    pub fn relabel(&mut self, quad: &mut Quad) {
        if let NamedOrBlankNode::BlankNode(node) = &mut quad.subject {
            self.relabel_node(node);
        }
        if let Term::BlankNode(node) = &mut quad.object {
            self.relabel_node(node);
        }
        if let GraphName::BlankNode(node) = &mut quad.graph_name {
            self.relabel_node(node);
        }
    }

    fn relabel_node(&mut self, node: &mut BlankNode) {
        let parsed = node.as_str();
        let label = match (self.number(parsed), &self.nonce) {
            (Some(number), Some(nonce)) => format!("{nonce}:{number}"),
            (Some(number), None) => match &self.document_id {
                Some(id) => format!("{PREFIX}{id}-{number}"),
                None => format!("{PREFIX}{number}"),
            },
            (None, None) if needs_escaping(parsed) => {
                let hex: String = parsed.bytes().map(|byte| format!("{byte:02x}")).collect();
                format!("{PREFIX}x{hex}")
            }
            (None, _) => return,
        };
        *node = BlankNode::new_unchecked(label);
    }

    /// The number of the node with this label, if it is anonymous.
    fn number(&mut self, parsed: &str) -> Option<u64> {
        let looks_random = RANDOM_DIGITS.contains(&parsed.len()) && parsed.bytes().all(is_digit);
        if !looks_random || self.written.contains(parsed) {
            return None;
        }
        if let Some(number) = self.numbers.get(parsed) {
            return Some(*number);
        }
        // Once the tables are full, this may be a label of the document's own that was not noted.
        if self.is_full() {
            return None;
        }
        self.count += 1;
        self.numbers.insert(parsed.to_owned(), self.count);
        Some(self.count)
    }

    fn is_full(&self) -> bool {
        self.nonce.is_some() && self.written.len() + self.numbers.len() >= MAX_STREAMED_LABELS
    }
}

/// RDF/XML and JSON-LD allow labels that N-Triples does not.
fn needs_escaping(label: &str) -> bool {
    label.starts_with(PREFIX) || label.contains([':', '.']) || BlankNodeRef::new(label).is_err()
}

fn is_digit(byte: u8) -> bool {
    matches!(byte, b'0'..=b'9' | b'a'..=b'f')
}
