//! Standard output and error. Nothing here panics on a closed pipe, and control characters in data are escaped on a
//! terminal.

use std::{
    borrow::Cow,
    fmt::Display,
    io::{self, BufRead, BufReader, IsTerminal, Read, Write},
    sync::LazyLock,
};

use anyhow::Result;

const COPY_BYTES: usize = 64 << 10;

/// Standard output was closed, as `| head` does. That ends a command, but is no failure.
#[derive(Debug, thiserror::Error)]
#[error("standard output was closed")]
pub struct StdoutClosed;

/// Writes a line of results to standard output.
pub fn line(text: impl Display) -> Result<()> {
    write(format!("{text}\n").as_bytes())
}

/// Writes a line of a document: as it is, unless standard output is a terminal.
pub fn document_line(text: &str) -> Result<()> {
    static ON_TERMINAL: LazyLock<bool> = LazyLock::new(|| io::stdout().is_terminal());
    line(if *ON_TERMINAL { escape_keeping_layout(text) } else { text.into() })
}

/// Writes a message to standard error. It may quote a file or a server, so it is escaped.
pub fn note(text: impl Display) {
    // One write, so that another process's output cannot land in the middle of the line.
    let _ = io::stderr().write_all(format!("{}\n", escape_keeping_layout(&text.to_string())).as_bytes());
}

/// Copies a document to standard output: byte for byte, unless that is a terminal.
pub fn copy(document: impl Read) -> Result<()> {
    let mut document = BufReader::with_capacity(COPY_BYTES, document);
    let on_terminal = io::stdout().is_terminal();
    let mut chunk = Vec::new();
    loop {
        chunk.clear();
        let mut next = document.by_ref().take(COPY_BYTES as u64);
        if on_terminal {
            next.read_until(b'\n', &mut chunk)?;
            write(escape_keeping_layout(&String::from_utf8_lossy(&chunk).replace("\r\n", "\n")).as_bytes())?;
        } else {
            next.read_to_end(&mut chunk)?;
            write(&chunk)?;
        }
        if chunk.is_empty() {
            return Ok(());
        }
    }
}

fn write(bytes: &[u8]) -> Result<()> {
    let mut stdout = io::stdout().lock();
    stdout.write_all(bytes).and_then(|()| stdout.flush()).map_err(|error| match error.kind() {
        io::ErrorKind::BrokenPipe => StdoutClosed.into(),
        _ => anyhow::Error::new(error).context("cannot write to standard output"),
    })
}

/// Escapes every character that would move the cursor, change colours or reorder text.
pub fn escape(text: &str) -> Cow<'_, str> {
    escape_where(text, is_terminal_control)
}

fn escape_keeping_layout(text: &str) -> Cow<'_, str> {
    escape_where(text, |character| is_terminal_control(character) && !matches!(character, '\n' | '\t'))
}

fn is_terminal_control(character: char) -> bool {
    character.is_control() || matches!(character, '\u{2028}'..='\u{202E}' | '\u{2066}'..='\u{2069}')
}

fn escape_where(text: &str, is_unsafe: impl Fn(char) -> bool) -> Cow<'_, str> {
    if !text.chars().any(&is_unsafe) {
        return text.into();
    }
    let mut escaped = String::with_capacity(text.len());
    for character in text.chars() {
        match character {
            _ if !is_unsafe(character) => escaped.push(character),
            '\n' | '\r' | '\t' => escaped.extend(character.escape_default()),
            _ => escaped.push_str(&format!("\\u{:04X}", u32::from(character))),
        }
    }
    escaped.into()
}

/// Formats `1234567` as `1,234,567`.
pub fn count(number: u64) -> String {
    indicatif::HumanCount(number).to_string()
}

/// Formats a number with its noun: `1 line`, `2,000 lines`.
pub fn counted(number: u64, noun: &str) -> String {
    format!("{} {noun}{}", count(number), if number == 1 { "" } else { "s" })
}

/// A share from 0 to 1 as a percentage, or a dash when there was nothing to measure.
pub fn percent(share: Option<f64>) -> String {
    share.map_or_else(|| "-".to_owned(), |share| format!("{:.1}%", share * 100.0))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn control_characters_are_spelled_out_and_other_text_is_kept() {
        assert_eq!(escape("\x1b[2Jé\n\u{9b}\u{202e}海"), "\\u001B[2Jé\\n\\u009B\\u202E海");
    }

    #[test]
    fn a_remark_keeps_its_lines_but_cannot_overwrite_them() {
        assert_eq!(escape_keeping_layout("a\n\tb\rc"), "a\n\tb\\rc");
    }
}
