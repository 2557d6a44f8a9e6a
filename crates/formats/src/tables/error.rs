//! What is wrong with a table, and where.

/// It displays only its message, and leaves the position for the caller to add.
#[derive(Debug, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    /// The line, counted from 1.
    pub line: u64,
    /// The column in characters, counted from 1.
    pub column: u64,
    pub message: String,
    row: Option<String>,
}

impl Error {
    pub(crate) fn fatal(line: u64, column: u64, message: impl Into<String>) -> Self {
        Self { line, column, message: message.into(), row: None }
    }

    pub(crate) fn in_row(self, row: &str) -> Self {
        Self { row: Some(row.to_owned()), ..self }
    }

    /// The row's text, if only that row is bad and reading may go on.
    pub fn rejected(&self) -> Option<&str> {
        self.row.as_deref()
    }
}

/// Quotes, escapes and shortens a user's text for a message.
pub(crate) fn excerpt(text: &str) -> String {
    match text.char_indices().nth(60) {
        Some((end, _)) => format!("{:?}…", &text[..end]),
        None => format!("{text:?}"),
    }
}
