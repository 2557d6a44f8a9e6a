//! Reads the structure of one of Redis's append-only files, to tell a torn last write from damage.
//!
//! Redis itself gets this wrong in two ways. It refuses a file that ends in zeros, as a power cut leaves it. It also
//! mistakes a damaged length that runs past the file's end for a torn write, and cuts off every write after it.

use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom};

const MAX_HEADER_BYTES: u64 = 32;
const BLOCK_BYTES: u64 = 64 << 10;

/// The state of an append-only file. Each offset counts from the file's start.
#[derive(Debug, PartialEq, Eq)]
pub enum AofState {
    /// The file is whole, or ends in a torn write that Redis drops by itself.
    Loadable,
    /// The file ends in zeros. Its last finished command or transaction ends at `keep`.
    ZeroTail { keep: u64 },
    /// The length at this offset runs past the data's end, although whole commands follow it.
    Overrun(u64),
    /// The bytes at this offset are not part of a command.
    Malformed(u64),
}

pub fn examine(mut file: impl Read + Seek) -> io::Result<AofState> {
    let size = file.seek(SeekFrom::End(0))?;
    // A whole command ends in a line break, so zeros that a finished value ends in are never counted here.
    let end = start_of_final_zeros(&mut file, size)?;
    file.rewind()?;
    let mut reader = Reader { file: BufReader::new(file), at: 0, end, line: Vec::new() };
    let scan = reader.scan()?;
    Ok(match scan.stop {
        StopReason::Malformed(at) => AofState::Malformed(at),
        StopReason::InValue(at) if reader.finds_commands()? => AofState::Overrun(at),
        _ if end < size => AofState::ZeroTail { keep: scan.finished },
        _ => AofState::Loadable,
    })
}

fn start_of_final_zeros(file: &mut (impl Read + Seek), mut end: u64) -> io::Result<u64> {
    let mut block = Vec::new();
    while end > 0 {
        let start = end.saturating_sub(BLOCK_BYTES);
        block.resize((end - start) as usize, 0);
        file.seek(SeekFrom::Start(start))?;
        file.read_exact(&mut block)?;
        if let Some(last) = block.iter().rposition(|byte| *byte != 0) {
            return Ok(start + last as u64 + 1);
        }
        end = start;
    }
    Ok(0)
}

/// Why no further command could be read.
enum StopReason {
    /// The data ends between commands, or in a header that is valid so far.
    End,
    /// The data ends in the value whose length is at this offset. The reader is left at the value's start.
    InValue(u64),
    Malformed(u64),
    Failed(io::Error),
}

impl From<io::Error> for StopReason {
    fn from(error: io::Error) -> Self {
        Self::Failed(error)
    }
}

enum Command {
    Multi,
    Exec,
    Other,
}

struct Scan {
    stop: StopReason,
    /// The end of the last whole command, if there is one.
    last_command: Option<u64>,
    /// The end of the last command that leaves no transaction open.
    finished: u64,
    has_exec: bool,
}

struct Reader<R> {
    file: BufReader<R>,
    at: u64,
    end: u64,
    line: Vec<u8>,
}

impl<R: Read + Seek> Reader<R> {
    /// Reads commands for as long as there are whole ones.
    fn scan(&mut self) -> io::Result<Scan> {
        let (mut last_command, mut finished, mut has_exec, mut is_open) = (None, self.at, false, false);
        loop {
            match self.command() {
                Ok(Command::Multi) => is_open = true,
                Ok(Command::Exec) => (is_open, has_exec) = (false, true),
                Ok(Command::Other) => {}
                Err(StopReason::Failed(error)) => return Err(error),
                Err(stop) => return Ok(Scan { stop, last_command, finished, has_exec }),
            }
            last_command = Some(self.at);
            if !is_open {
                finished = self.at;
            }
        }
    }

    /// Whether any later line starts commands that finish a transaction, or that go on to the data's end.
    fn finds_commands(&mut self) -> io::Result<bool> {
        while self.at < self.end {
            self.at += self.file.by_ref().take(self.end - self.at).skip_until(b'\n')? as u64;
            let line = self.at;
            let Scan { stop, last_command, has_exec, .. } = self.scan()?;
            if has_exec || (last_command.is_some() && !matches!(stop, StopReason::Malformed(_))) {
                return Ok(true);
            }
            self.go_to(last_command.unwrap_or(line))?;
        }
        Ok(false)
    }

    fn command(&mut self) -> Result<Command, StopReason> {
        let (start, mut command) = (self.at, Command::Other);
        let words = self.header(b'*')?;
        if words == 0 {
            return Err(StopReason::Malformed(start));
        }
        for word in 0..words {
            let (header, length) = (self.at, self.header(b'$')?);
            let value = self.at;
            if length > self.end - value {
                return Err(StopReason::InValue(header));
            }
            if word == 0 && length <= MAX_HEADER_BYTES {
                command = match self.read(length)? {
                    name if name.eq_ignore_ascii_case(b"MULTI") => Command::Multi,
                    name if name.eq_ignore_ascii_case(b"EXEC") => Command::Exec,
                    _ => Command::Other,
                };
            } else {
                self.go_to(value + length)?;
            }
            match self.read(2)? {
                b"\r\n" => {}
                b"" | b"\r" => {
                    self.go_to(value)?;
                    return Err(StopReason::InValue(header));
                }
                _ => return Err(StopReason::Malformed(value + length)),
            }
        }
        Ok(command)
    }

    /// Reads the number in a line such as `*3` or `$12`.
    fn header(&mut self, mark: u8) -> Result<u64, StopReason> {
        let start = self.at;
        self.line.clear();
        let mut rest = self.file.by_ref().take(MAX_HEADER_BYTES.min(self.end - start));
        self.at += rest.read_until(b'\n', &mut self.line)? as u64;
        let Some((&first, rest)) = self.line.split_first() else { return Err(StopReason::End) };
        let (digits, ending) = rest.split_at(rest.iter().take_while(|byte| byte.is_ascii_digit()).count());
        let number = str::from_utf8(digits).ok().and_then(|digits| digits.parse().ok());
        match (number, ending) {
            (Some(number), b"\r\n") if first == mark => Ok(number),
            (_, b"" | b"\r") if first == mark && self.at == self.end => Err(StopReason::End),
            _ => Err(StopReason::Malformed(start)),
        }
    }

    fn read(&mut self, length: u64) -> io::Result<&[u8]> {
        self.line.resize(length.min(self.end - self.at) as usize, 0);
        self.file.read_exact(&mut self.line)?;
        self.at += self.line.len() as u64;
        Ok(&self.line)
    }

    fn go_to(&mut self, offset: u64) -> io::Result<()> {
        self.file.seek_relative(offset as i64 - self.at as i64)?;
        self.at = offset;
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn set(value: &str) -> String {
        format!("*3\r\n$3\r\nSET\r\n$1\r\nk\r\n${}\r\n{value}\r\n", value.len())
    }

    fn transaction(value: &str) -> String {
        format!("*1\r\n$5\r\nMULTI\r\n{}*1\r\n$4\r\nEXEC\r\n", set(value))
    }

    fn state(text: &str, zeros: usize) -> AofState {
        examine(io::Cursor::new(text.to_owned() + &"\0".repeat(zeros))).unwrap()
    }

    #[test]
    fn a_file_that_is_torn_anywhere_keeps_its_finished_writes() {
        let writes = [set("ends in zeros\0\0\0"), transaction("\0\0"), set("a\r\n*b\r\n"), transaction("v")];
        let (whole, mut ends) = (writes.concat(), vec![0]);
        ends.extend((1..=writes.len()).map(|count| writes[..count].concat().len()));
        for length in 0..=whole.len() {
            let (torn, keep) = (&whole[..length], *ends.iter().rfind(|end| **end <= length).unwrap() as u64);
            for zeros in [1, 2, whole.len()] {
                assert_eq!(state(torn, zeros), AofState::ZeroTail { keep }, "{torn:?}");
            }
            let expected =
                if torn.ends_with('\0') { AofState::ZeroTail { keep } } else { AofState::Loadable };
            assert_eq!(state(torn, 0), expected, "{torn:?}");
        }
        let keep = whole.len() as u64;
        assert_eq!(state(&whole, 3 * BLOCK_BYTES as usize + 1), AofState::ZeroTail { keep });
    }

    #[test]
    fn zeros_before_data_are_damage() {
        let (write, at) = (transaction("v"), transaction("v").len() as u64);
        for zeros in [0, 100] {
            assert_eq!(state(&format!("{write}\0\0\0{write}"), zeros), AofState::Malformed(at));
            assert_eq!(state(&format!("{write}\0\0\0x"), zeros), AofState::Malformed(at));
            // Redis itself does not look at the line break after a value.
            let blanked = write.replace("v\r\n", "\0\0\0");
            assert!(matches!(state(&blanked, zeros), AofState::Malformed(_)));
        }
    }

    #[test]
    fn a_length_that_runs_over_whole_writes_is_damage_with_or_without_zeros() {
        for write in [transaction, set] {
            let whole = write("v") + &write("w") + "*3\r\n$";
            let (before, after) = whole.split_once("$1\r\nv").unwrap();
            for length in [after.len(), after.len() + 1, after.len() + 2, 900] {
                for zeros in [0, 10, 4096] {
                    let found = state(&format!("{before}${length}\r\nv{after}"), zeros);
                    let is_damage = matches!(found, AofState::Malformed(_)) && length <= after.len();
                    assert!(
                        is_damage || found == AofState::Overrun(before.len() as u64),
                        "{length}: {found:?}"
                    );
                }
            }
        }
    }

    #[test]
    fn a_torn_value_that_quotes_a_command_is_no_damage() {
        let write = set(&format!("say\r\n{}to Redis, and so on", set("v")));
        assert_eq!(state(&write[..write.len() - 5], 9), AofState::ZeroTail { keep: 0 });
    }
}
