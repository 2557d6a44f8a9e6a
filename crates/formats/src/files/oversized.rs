//! Finds the literals that a cluster refuses for their size, in the body of a request that it refused.

use oxrdf::TermRef;

use crate::{Batch, Error, NQuadsReader, Position, Reject, text::split_lines};

impl Batch {
    /// Takes out each statement whose literal has more than `limit` bytes.
    pub fn remove_literals_above(&mut self, limit: usize) -> Vec<Reject> {
        let (mut kept, mut rejects) = (Vec::new(), Vec::new());
        for (index, text) in (0..).zip(split_lines(&self.body)) {
            let Some(message) = self.describe_if_oversized(text, limit) else {
                if !text.is_empty() {
                    kept.extend([text, b"\n"].concat());
                }
                continue;
            };
            let position = self.line_of(index).map(|line| Position::new(line, 1));
            rejects.push(Reject {
                error: Error { position, ..Error::new(message).shortened() },
                text: text.to_vec(),
            });
        }
        if !rejects.is_empty() {
            (self.body, self.verbatim_after, self.line_ends) = (kept, None, Vec::new());
        }
        rejects
    }

    fn describe_if_oversized(&self, statement: &[u8], limit: usize) -> Option<String> {
        if statement.len() <= limit {
            return None;
        }
        let mut reader = NQuadsReader::new(self.format);
        let quad = reader.read_line(statement, 1).ok()??;
        let TermRef::Literal(literal) = quad.object else { return None };
        let size = literal.value().len();
        (size > limit).then(|| {
            format!(
                "a literal of {size} bytes passed the cluster's limit of {limit} (--max-literal-bytes): \
                 the {} of {}",
                quad.predicate, quad.subject
            )
        })
    }

    /// The file's line on which the body's statement with this index ends.
    fn line_of(&self, index: u64) -> Option<u64> {
        if let Some(lines_before) = self.verbatim_after {
            return Some(lines_before + index + 1);
        }
        self.line_ends.iter().find(|end| end.statements > index).map(|end| end.line)
    }
}
