//! Follows just enough of Turtle and TriG to find where statements end, and how deep brackets nest.

#[derive(Clone, Copy, PartialEq)]
pub enum Ending {
    FullStop,
    OpeningBrace,
    ClosingBrace,
    EndOfText,
}

#[derive(Clone, Copy)]
enum ScanState {
    Code,
    CodeEscape,
    /// After a full stop, which may be part of a name or a number.
    Dot,
    Comment,
    /// After this many opening quotes.
    Opening(u8, u8),
    /// In an IRI or a one-line string, with the byte that closes it.
    Short(u8),
    ShortEscape(u8),
    /// In a long string, after this many of its closing quotes.
    Long(u8, u8),
    LongEscape(u8),
    /// After a statement, in the rest of its line.
    Trailing(Ending),
    TrailingComment(Ending),
    TrailingReturn(Ending),
    Ended(Ending),
}

pub struct Scanner {
    state: ScanState,
    has_graphs: bool,
    /// The last byte that was not white space.
    last_mark: u8,
    depth: usize,
    greatest_depth: usize,
}

impl Scanner {
    pub fn new(has_graphs: bool) -> Self {
        Self { state: ScanState::Code, has_graphs, last_mark: 0, depth: 0, greatest_depth: 0 }
    }

    /// Scans `text` until a statement ends, and returns how many of its bytes that statement has. The
    /// rest of the line counts as part of a statement, unless another begins there.
    pub fn find_end(&mut self, text: &[u8]) -> Option<(usize, Ending)> {
        let end = text.iter().enumerate().find_map(|(at, byte)| Some((at, self.ends_before(*byte)?)))?;
        (self.state, self.last_mark) = (ScanState::Code, 0);
        Some(end)
    }

    /// Says how the last statement ends, once there is no more text.
    pub fn finish(&mut self) -> Ending {
        // The first LF ends the last line. An end is only found at the byte after that.
        let ending = self.find_end(b"\n\n").map_or(Ending::EndOfText, |(_, ending)| ending);
        self.state = ScanState::Code;
        ending
    }

    /// The greatest number of brackets that were open at once.
    pub fn greatest_depth(&self) -> usize {
        self.greatest_depth
    }

    fn ends_before(&mut self, byte: u8) -> Option<Ending> {
        match self.next(self.state, byte) {
            Ok(state) => self.state = state,
            Err(ending) => return Some(ending),
        }
        if !byte.is_ascii_whitespace() {
            self.last_mark = byte;
        }
        None
    }

    /// Returns the state after `byte`, or `Err` if `byte` belongs to the next statement.
    fn next(&mut self, state: ScanState, byte: u8) -> Result<ScanState, Ending> {
        use ScanState::*;
        Ok(match (state, byte) {
            (Code, b'.') => Dot,
            (Code, b'(' | b'[') => {
                self.depth += 1;
                self.greatest_depth = self.greatest_depth.max(self.depth);
                Code
            }
            (Code, b')' | b']') => {
                self.depth = self.depth.saturating_sub(1);
                Code
            }
            (Code, b'#') => Comment,
            (Code, b'\\') => CodeEscape,
            (Code, b'<') => Short(b'>'),
            (Code, b'"' | b'\'') => Opening(byte, 1),
            (Code, b'{') if self.has_graphs => Trailing(Ending::OpeningBrace),
            (Code, b'}') if self.has_graphs => Trailing(Ending::ClosingBrace),
            (Code | CodeEscape, _) | (Comment, b'\n' | b'\r') => Code,
            (Comment, _) => Comment,

            (Dot, b' ' | b'\t' | b'\n' | b'\r' | b'#' | b'<' | b'[' | b'(' | b'@') => {
                return self.next(Trailing(Ending::FullStop), byte);
            }
            (Opening(quote, 1), _) if byte == quote => Opening(quote, 2),
            (Opening(quote, 1), _) => return self.next(Short(quote), byte),
            (Opening(quote, _), _) if byte == quote => Long(quote, 0),
            (Dot | Opening(..), _) => return self.next(Code, byte),

            // A line end in an IRI or a short string is an error, which must not swallow the lines below.
            (Short(_) | ShortEscape(_), b'\n' | b'\r') if self.last_mark == b'.' => {
                return self.next(Trailing(Ending::FullStop), byte);
            }
            (Short(_) | ShortEscape(_), b'\n' | b'\r') => Code,
            (Short(closer), b'\\') => ShortEscape(closer),
            (Short(closer), _) if byte == closer => Code,
            (Short(closer) | ShortEscape(closer), _) => Short(closer),

            (Long(quote, _), b'\\') => LongEscape(quote),
            (Long(quote, 2), _) if byte == quote => Code,
            (Long(quote, state), _) if byte == quote => Long(quote, state + 1),
            (Long(quote, _) | LongEscape(quote), _) => Long(quote, 0),

            (Trailing(ending) | TrailingComment(ending) | TrailingReturn(ending), b'\n') => Ended(ending),
            (Trailing(ending) | TrailingComment(ending), b'\r') => TrailingReturn(ending),
            (Trailing(ending), b' ' | b'\t') => Trailing(ending),
            (Trailing(ending), b'#') | (TrailingComment(ending), _) => TrailingComment(ending),
            (Trailing(ending) | TrailingReturn(ending) | Ended(ending), _) => return Err(ending),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_brackets_of_the_syntax_count() {
        for text in [
            "<a:(#'>",
            r#""(\"(""#,
            "'(\"'",
            "\"\"",
            "''''(''\\'('''",
            "\"\"\"(\n\"\"(\"\"\"",
            "# (' \\\n",
            r"a:\(",
            "[()]",
        ] {
            let mut scanner = Scanner::new(true);
            format!("({text}[").bytes().for_each(|byte| assert!(scanner.find_end(&[byte]).is_none()));
            assert_eq!(scanner.depth, 2, "{text}");
        }
    }
}
