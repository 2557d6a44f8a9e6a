//! The tokens that clients send.

use std::path::Path;

use base64::{
    Engine,
    engine::general_purpose::{STANDARD, URL_SAFE_NO_PAD},
};
use ring::digest::{Digest, SHA256, digest};
use subtle::{Choice, ConstantTimeEq};

use crate::{
    Reloading, TrustError,
    files::{READ_TOKENS, WRITE_TOKENS},
    reloading::in_folder,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Grant {
    Read,
    Write,
}

/// The accepted tokens. Their digests are compared in constant time, so timing does not reveal even a token's length.
pub struct Tokens {
    read: Vec<Digest>,
    write: Vec<Digest>,
}

/// Makes a token of 256 random bits. The prefix lets secret scanners recognise it, and keeps it from looking like an
/// option.
pub fn new_token() -> String {
    format!("shoal_{}", URL_SAFE_NO_PAD.encode(rand::random::<[u8; 32]>()))
}

impl Tokens {
    /// Each text has one token on each line.
    pub fn new(read: &[u8], write: &[u8]) -> Self {
        let digests = |text| lines(text).map(|token| digest(&SHA256, token)).collect();
        Self { read: digests(read), write: digests(write) }
    }

    /// Checks that there are tokens of both kinds, that all can be sent in a header, and that none is of both kinds.
    pub fn check(read: &[u8], write: &[u8]) -> Result<(), TrustError> {
        for (name, text) in [(READ_TOKENS, read), (WRITE_TOKENS, write)] {
            if lines(text).next().is_none() {
                return Err(TrustError::NoToken(name));
            } else if !lines(text).flatten().all(u8::is_ascii_graphic) {
                return Err(TrustError::UnsendableToken(name));
            }
        }
        if lines(read).any(|token| lines(write).any(|other| token == other)) {
            return Err(TrustError::SharedToken);
        }
        Ok(())
    }

    /// Reads the tokens in `folder`, and reloads them. Later changes are not validated, so that emptying a file
    /// revokes its tokens.
    pub fn follow(folder: &Path) -> Result<Reloading<Self, 2>, TrustError> {
        let tokens =
            Reloading::open(folder, [READ_TOKENS, WRITE_TOKENS], |[read, write]| Ok(Self::new(read, write)))?;
        let first = tokens.current();
        if first.read.is_empty() && first.write.is_empty() {
            return Err(in_folder(folder)(TrustError::NoToken(WRITE_TOKENS)));
        }
        Ok(tokens)
    }

    /// What the value of an `Authorization` header allows. A token of both kinds only reads.
    pub fn grant(&self, authorization: &[u8]) -> Option<Grant> {
        let sent = digest(&SHA256, &token_in(authorization)?);
        let is_among = |known: &[Digest]| {
            let matches = known.iter().map(|token| token.as_ref().ct_eq(sent.as_ref()));
            bool::from(matches.fold(Choice::from(0), |found, next| found | next))
        };
        match (is_among(&self.read), is_among(&self.write)) {
            (true, _) => Some(Grant::Read),
            (false, true) => Some(Grant::Write),
            (false, false) => None,
        }
    }
}

fn lines(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    text.split(|byte| *byte == b'\n').map(<[u8]>::trim_ascii).filter(|line| !line.is_empty())
}

/// Extracts the token from an `Authorization` header. With Basic it is the password, or the user's name if there is
/// no password.
fn token_in(authorization: &[u8]) -> Option<Vec<u8>> {
    let (scheme, value) = str::from_utf8(authorization).ok()?.trim().split_once(' ')?;
    if scheme.eq_ignore_ascii_case("bearer") {
        Some(value.trim().into())
    } else if scheme.eq_ignore_ascii_case("basic") {
        let pair = String::from_utf8(STANDARD.decode(value.trim()).ok()?).ok()?;
        let (user, password) = pair.split_once(':')?;
        Some(if password.is_empty() { user } else { password }.into())
    } else {
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn grant(header: &str) -> Option<Grant> {
        Tokens::new(b"old\r\n\nnew\nboth", b" w:1 \nboth\n").grant(header.as_bytes())
    }

    fn basic(pair: &str) -> Option<Grant> {
        grant(&format!("Basic {}", STANDARD.encode(pair)))
    }

    #[test]
    fn every_line_is_a_token_that_goes_as_bearer_or_basic() {
        assert_eq!([grant("Bearer old"), grant("bearer  new"), basic("new:")], [Some(Grant::Read); 3]);
        assert_eq!([grant("Bearer w:1"), basic("anyone:w:1"), basic(":w:1")], [Some(Grant::Write); 3]);
        assert_eq!(grant("Bearer both"), Some(Grant::Read));
    }

    #[test]
    fn nothing_else_is_a_token() {
        for header in ["", "Bearer", "Bearer ", "Bearer ol", "Bearer OLD", "old", "Digest old", "Basic old"] {
            assert_eq!(grant(header), None, "{header}");
        }
        assert_eq!([basic(":"), basic("old"), basic("old:wrong")], [None; 3]);
    }

    #[test]
    fn a_check_names_the_key_and_never_the_token() {
        let message = |read: &str, write: &str| {
            Tokens::check(read.as_bytes(), write.as_bytes()).err().map(|error| error.to_string())
        };
        assert_eq!(message(&new_token(), &new_token()), None);
        assert_eq!(message("a", " \n").unwrap(), "there is no token under `write`");
        assert!(message("hush hush", "b").is_some_and(|it| it.contains("`read`") && !it.contains("hush")));
        assert!(message("a\nb", "b").unwrap().contains("both"));
    }
}
