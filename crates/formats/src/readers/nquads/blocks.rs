//! Cuts a text into blocks of whole lines, without parsing it.

use std::{io::Read, mem, ops::RangeInclusive};

use memchr::{memchr_iter, memchr2, memrchr2};

use crate::{Error, Options, Position, text::Stream};

pub struct Block {
    pub text: Vec<u8>,
    /// The numbers of the block's lines. The last line of a text counts even if nothing ends it.
    pub lines: RangeInclusive<u64>,
}

pub struct Blocks {
    text: Stream,
    block_bytes: usize,
    max_line_bytes: usize,
    /// The bytes that were read from `text` and are in no block yet.
    pending: Vec<u8>,
    ended: bool,
    /// The number of lines in the blocks so far.
    lines: u64,
}

impl Blocks {
    pub fn new(text: Stream, options: &Options) -> Self {
        let max_line_bytes = options.statement_limit();
        let block_bytes = max_line_bytes.min(options.batch_bytes as usize);
        Self { text, block_bytes, max_line_bytes, pending: Vec::new(), ended: false, lines: 0 }
    }

    /// Returns as many lines as fit in a batch, or one line that is longer.
    pub fn read(&mut self) -> Result<Option<Block>, Error> {
        let length = self.next_length(self.block_bytes, self.max_line_bytes)?;
        let rest = self.pending.split_off(length);
        let text = mem::replace(&mut self.pending, rest);
        let Some(last_byte) = text.last() else { return Ok(None) };
        let lone_returns = memchr_iter(b'\r', &text).filter(|at| text.get(at + 1) != Some(&b'\n'));
        let is_unended = !matches!(last_byte, b'\n' | b'\r');
        let first_line = self.lines + 1;
        self.lines +=
            (memchr_iter(b'\n', &text).count() + lone_returns.count() + usize::from(is_unended)) as u64;
        Ok(Some(Block { text, lines: first_line..=self.lines }))
    }

    fn next_length(&mut self, size: usize, limit: usize) -> Result<usize, Error> {
        let mut searched = 0;
        loop {
            let wanted = (searched + size).min(limit);
            // One more byte shows whether a CR at the end is followed by LF.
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
