//! What went wrong, and where in the text.

use std::{fmt, io};

use oxttl::TurtleSyntaxError;

/// Parsers quote the offending token, which can be as long as the file.
const MAX_MESSAGE_CHARS: usize = 400;

#[derive(Debug, thiserror::Error)]
#[error("{}{message}", position.map(|position| format!("{position}: ")).unwrap_or_default())]
pub struct Error {
    pub position: Option<Position>,
    pub message: String,
}

impl Error {
    pub fn new(message: impl fmt::Display) -> Self {
        Self { position: None, message: message.to_string() }
    }

    pub(crate) fn at(position: Position, message: impl fmt::Display) -> Self {
        Self { position: Some(position), ..Self::new(message).shortened() }
    }

    /// `unseen_lines` is the number of earlier lines that the parser was not given.
    pub(crate) fn from_parser(error: &TurtleSyntaxError, unseen_lines: u64) -> Self {
        let start = error.location().start;
        let position = Position::new(unseen_lines + start.line + 1, start.column + 1);
        Self { position: Some(position), ..Self::new(error.message()) }
    }

    pub(crate) fn shortened(self) -> Self {
        Self { message: self.message.chars().take(MAX_MESSAGE_CHARS).collect(), ..self }
    }

    pub(crate) fn too_long(position: Position, limit: usize) -> Self {
        let hint = "is a quote left open? If not, raise --max-statement-bytes";
        Self::at(position, format!("no statement ends within {limit} bytes: {hint}"))
    }
}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        Self::new(error)
    }
}

/// Lines and columns count from 1, and columns are characters. A line ends with LF, CR LF or CR.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Position {
    pub line: u64,
    pub column: u64,
    after_return: bool,
}

impl Position {
    pub(crate) const START: Self = Self::new(1, 1);

    pub(crate) const fn new(line: u64, column: u64) -> Self {
        Self { line, column, after_return: false }
    }

    /// The position at which `text` ends, if it starts at this one.
    pub(crate) fn after(mut self, text: &[u8]) -> Self {
        for &byte in text {
            match byte {
                b'\n' if self.after_return => {}
                b'\n' | b'\r' => self = Self::new(self.line + 1, 1),
                0x80..0xC0 => {}
                _ => self.column += 1,
            }
            self.after_return = byte == b'\r';
        }
        self
    }

    /// The last line that has anything before this position.
    pub(crate) fn last_line(self) -> u64 {
        self.line - u64::from(self.column == 1)
    }
}

impl fmt::Display for Position {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "line {}, column {}", self.line, self.column)
    }
}
