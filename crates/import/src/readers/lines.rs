//! N-Triples and N-Quads. A line is a statement, so the text is cut at line ends and, unless
//! something in it has to change, sent unparsed.

use std::{io::Read, mem};

use memchr::{memchr_iter, memchr2, memrchr2};

use crate::{
    Error, Position, Syntax,
    peek::Stream,
    sink::Sink,
    syntax::{parse, split},
};

pub fn read(text: Stream, sink: &mut Sink<'_>) -> Result<(), Error> {
    let (options, syntax) = (sink.options, sink.syntax);
    let verbatim = !options.lenient && (syntax == Syntax::NTriples || options.graph.is_none());
    let mut blocks = Blocks { text, pending: Vec::new(), ended: false, lines: 0 };
    loop {
        let first_line = blocks.lines + 1;
        let block = blocks.next(options.batch_bytes as usize, options.statement_limit())?;
        if block.is_empty() {
            return Ok(());
        }
        if verbatim {
            sink.push_verbatim(block, blocks.lines)?;
            continue;
        }
        for (number, line) in (first_line..=blocks.lines).zip(split(&block)) {
            match parse(syntax, line, Position::new(number, 1)) {
                Ok(quads) => quads.iter().try_for_each(|quad| sink.push(quad.as_ref(), None))?,
                Err(error) => sink.reject(error, line)?,
            }
            sink.end_line(number)?;
        }
    }
}

struct Blocks {
    text: Stream,
    /// Read, and not yet taken.
    pending: Vec<u8>,
    ended: bool,
    /// How many were taken. The last one counts even if nothing ends it.
    lines: u64,
}

impl Blocks {
    /// As many whole lines as fit in `size`, or one that is longer. Empty at the end of the text.
    fn next(&mut self, size: usize, limit: usize) -> Result<Vec<u8>, Error> {
        let length = self.next_length(size.min(limit), limit)?;
        let rest = self.pending.split_off(length);
        let block = mem::replace(&mut self.pending, rest);
        let lone_returns = memchr_iter(b'\r', &block).filter(|at| block.get(at + 1) != Some(&b'\n'));
        let unended = block.last().is_some_and(|byte| !matches!(byte, b'\n' | b'\r'));
        self.lines +=
            (memchr_iter(b'\n', &block).count() + lone_returns.count() + usize::from(unended)) as u64;
        Ok(block)
    }

    fn next_length(&mut self, size: usize, limit: usize) -> Result<usize, Error> {
        let mut searched = 0;
        loop {
            let wanted = (searched + size).min(limit);
            // The byte after a CR tells whether the line's end goes on.
            self.fill(wanted + 1)?;
            if self.pending.len() <= wanted && searched == 0 {
                return Ok(self.pending.len());
            }
            let end = wanted.min(self.pending.len());
            let is_cut_in_two = self.pending.get(end - 1..=end) == Some(b"\r\n");
            let found = match searched {
                0 => memrchr2(b'\n', b'\r', &self.pending[..end - usize::from(is_cut_in_two)]),
                _ => memchr2(b'\n', b'\r', &self.pending[searched..end]).map(|at| searched + at),
            };
            match found {
                Some(at) => return Ok(at + 1 + usize::from(self.pending[at..].starts_with(b"\r\n"))),
                None if self.pending.len() <= wanted => return Ok(self.pending.len()),
                None if wanted == limit => {
                    return Err(Error::too_long(Position::new(self.lines + 1, 1), limit));
                }
                None => searched = wanted,
            }
        }
    }

    fn fill(&mut self, length: usize) -> Result<(), Error> {
        let missing = length.saturating_sub(self.pending.len());
        if !self.ended {
            self.pending.reserve(missing);
            let read = self.text.by_ref().take(missing as u64).read_to_end(&mut self.pending);
            let here = |error| Error::at(Position::new(self.lines + 1, 1).after(&self.pending), error);
            self.ended = read.map_err(here)? < missing;
        }
        Ok(())
    }
}
