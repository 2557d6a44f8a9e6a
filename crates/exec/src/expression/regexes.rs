//! Translates XPath's regular expressions and replacement strings into those of the `regex` crate.

use std::{collections::VecDeque, sync::Arc};

use parking_lot::Mutex;
use regex::{Regex, RegexBuilder};
use shoal_algebra::QueryError;

use crate::QueryContext;

/// The limit on a compiled expression. Each repetition of a class such as `\w` takes about 50 KB.
const REGEX_BYTES: usize = 24 << 20;
const MAX_NESTING: u32 = 250;
/// The memory that parsing takes before anything is compiled: for each byte of a pattern, and for each
/// Unicode class.
const PARSED_BYTES: usize = 256;
const CLASS_BYTES: usize = 8 << 10;
/// If a result cannot be longer than this, its matches are not counted to get a better bound.
const SHORT_RESULT: usize = 16 << 10;
/// Only the last few patterns are cached, because patterns can come from the data.
const KEPT: usize = 8;
const NAME_START: &str = r"\p{L}_:";
const NAME: &str = r"\p{L}\p{N}\p{M}_:.\-";

/// `None` stands for an invalid pattern, which fails only its expression.
type Compiled = Option<Arc<Regex>>;

/// The compiled regular expressions of one query on one shard.
#[derive(Debug, Default)]
pub struct Regexes(Mutex<VecDeque<(String, String, Compiled)>>);

impl Regexes {
    /// Compiles a pattern, or finds it in the cache. A valid pattern that cannot be run fails the query,
    /// rather than match nothing.
    pub fn get(&self, pattern: &str, flags: &str, context: &QueryContext) -> Result<Compiled, QueryError> {
        if let Some((.., known)) = self.0.lock().iter().find(|(p, f, _)| p == pattern && f == flags) {
            return Ok(known.clone());
        }
        context.check_memory(bytes_to_parse(pattern))?;
        let compiled = compile(pattern, flags)?;
        let mut kept = self.0.lock();
        kept.truncate(KEPT - 1);
        kept.push_front((pattern.to_owned(), flags.to_owned(), compiled.clone()));
        Ok(compiled)
    }
}

fn bytes_to_parse(pattern: &str) -> usize {
    let is_class = |pair: &&[u8]| pair[0] == b'\\' && b"wWpPiIcC".contains(&pair[1]);
    pattern.len() * PARSED_BYTES + pattern.as_bytes().windows(2).filter(is_class).count() * CLASS_BYTES
}

fn compile(pattern: &str, flags: &str) -> Result<Compiled, QueryError> {
    if !flags.chars().all(|flag| "smixq".contains(flag)) {
        return Ok(None);
    }
    let translated =
        if flags.contains('q') { regex::escape(pattern) } else { translate(pattern, flags.contains('x'))? };
    let built = RegexBuilder::new(&translated)
        .dot_matches_new_line(flags.contains('s'))
        .multi_line(flags.contains('m'))
        .case_insensitive(flags.contains('i'))
        .size_limit(REGEX_BYTES)
        .nest_limit(MAX_NESTING)
        .build();
    match built {
        Err(regex::Error::CompiledTooBig(_)) => Err(QueryError::Limit(format!(
            "a regular expression passed the limit of {REGEX_BYTES} bytes when compiled"
        ))),
        Err(error) if error.to_string().contains("maximum number of nested") => Err(QueryError::Limit(
            format!("a regular expression passed the limit of {MAX_NESTING} levels of nesting"),
        )),
        Err(error) if error.to_string().contains("look-around") => Err(lacks("look-ahead or look-behind")),
        other => Ok(other.ok().map(Arc::new)),
    }
}

fn lacks(feature: &str) -> QueryError {
    QueryError::Refused(format!("Shoal's regular expressions run in linear time, and have no {feature}"))
}

fn translate(pattern: &str, ignores_spaces: bool) -> Result<String, QueryError> {
    let (mut out, mut characters, mut classes) = (String::new(), pattern.chars().peekable(), 0_usize);
    while let Some(character) = characters.next() {
        match character {
            '\\' => match characters.next() {
                Some('1'..='9') if classes == 0 => return Err(lacks("back-references")),
                Some('i') => out += &format!("[{NAME_START}]"),
                Some('I') => out += &format!("[^{NAME_START}]"),
                Some('c') => out += &format!("[{NAME}]"),
                Some('C') => out += &format!("[^{NAME}]"),
                escaped => out.extend(['\\'].into_iter().chain(escaped)),
            },
            '-' if classes > 0 && characters.peek() == Some(&'[') => out += "--",
            // The `regex` crate takes `&&` and `~~` in a class for set operations.
            '&' | '~' if classes > 0 => out.extend(['\\', character]),
            ' ' | '\t' | '\n' | '\r' if ignores_spaces && classes == 0 => {}
            _ => {
                classes =
                    (classes + usize::from(character == '[')).saturating_sub(usize::from(character == ']'));
                out.push(character);
            }
        }
    }
    Ok(out)
}

/// An upper bound on the length of what [`replace`] returns.
pub fn longest_result(regex: &Regex, text: &str, replacement: &str) -> usize {
    let copied = text.len().saturating_mul(1 + replacement.matches('$').count());
    let with = |matches: usize| matches.saturating_mul(replacement.len()).saturating_add(copied);
    if with(text.len()) <= SHORT_RESULT { with(text.len()) } else { with(regex.find_iter(text).count()) }
}

/// Returns `None` if the pattern matches the empty string, or if the replacement has a stray `$` or `\`.
pub fn replace(regex: &Regex, text: &str, replacement: &str, is_literal: bool) -> Option<String> {
    if regex.is_match("") {
        return None;
    } else if is_literal {
        return Some(regex.replace_all(text, regex::NoExpand(replacement)).into_owned());
    }
    let (mut template, mut characters) = (String::new(), replacement.chars().peekable());
    while let Some(character) = characters.next() {
        match character {
            '\\' => {
                template += characters
                    .next()
                    .and_then(|next| [('\\', "\\"), ('$', "$$")].into_iter().find(|(c, _)| *c == next))?
                    .1
            }
            '$' => {
                // A group's number has as many digits as still name an existing group.
                let mut group = characters.next()?.to_digit(10)? as usize;
                while let Some(longer) =
                    characters.peek().and_then(|next| Some(group * 10 + next.to_digit(10)? as usize))
                    && longer < regex.captures_len()
                {
                    group = longer;
                    characters.next();
                }
                template += &format!("${{{group}}}");
            }
            other => template.push(other),
        }
    }
    Some(regex.replace_all(text, template).into_owned())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn patterns_mean_what_xpath_says() {
        let matches = |pattern, flags, text| compile(pattern, flags).unwrap().unwrap().is_match(text);
        assert!(
            matches(r"^\w{1,64}$", "", "abc") && matches(r"^\i\c*$", "", "a-1") && matches("[a&&b]", "", "&")
        );
        assert!(!matches("[a-z-[b]]", "", "b") && matches("[a-z-[b]]", "", "c"));
        assert!(matches("a [ ] #", "x", "a #") && !matches("a #b", "x", "a"));
        assert!(compile("(", "").unwrap().is_none());
    }

    #[test]
    fn what_cannot_be_run_is_refused_by_name() {
        for (pattern, named) in
            [(r"(a)\1", "back-references"), ("a(?=b)", "look-ahead"), (r"(\w{999}){999}", "limit")]
        {
            assert!(compile(pattern, "").unwrap_err().to_string().contains(named), "{pattern}");
        }
    }

    #[test]
    fn replacements_mean_what_xpath_says() {
        let replaced = |replacement| replace(&Regex::new("(b)").unwrap(), "abc", replacement, false);
        assert_eq!(
            ["$1x", r"\$\\", "$12", "$2"].map(|text| replaced(text).unwrap()),
            ["abxc", r"a$\c", "ab2c", "ac"]
        );
        assert_eq!(["$", r"\n"].map(replaced), [None, None]);
    }
}
