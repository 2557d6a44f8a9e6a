//! Finds ids that a spreadsheet or a data frame has rewritten as numbers, or that mark a missing value.

use std::borrow::Cow;

use crate::tables::{Ids, values::numbers::is_number};

const NO_VALUE: [&str; 8] = ["NaN", "\\N", "#N/A", "#DIV/0!", "#REF!", "#VALUE!", "#NAME?", "#NUM!"];
/// Words that mean a missing value among numbers, in any letter case. Among words they may be ids: `NA`
/// is Namibia.
const NO_NUMBER: [&str; 8] = ["NULL", "NA", "N/A", "<NA>", "NaN", "None", "nil", "undefined"];
pub const MISSING: &str =
    "stands for a missing value; --lenient skips such rows, and --ids verbatim keeps them";
/// Above this, a double no longer tells neighbouring integers apart.
const EXACT_BELOW: f64 = (1_u64 << 53) as f64;

/// Whether a row starts with a spreadsheet's error value, which looks like a comment.
pub fn starts_with_error_value(row: &str) -> bool {
    NO_VALUE.iter().any(|value| value.starts_with('#') && row.starts_with(value))
}

pub fn means_no_number(id: &str) -> bool {
    NO_NUMBER.iter().any(|word| word.eq_ignore_ascii_case(id))
}

/// Whether these are numbers, but for missing values and a stray word such as a repeated header.
pub fn are_numbers<'a>(ids: impl Iterator<Item = &'a str>) -> bool {
    let present = ids.filter(|id| !id.is_empty() && !means_no_number(id) && !NO_VALUE.contains(id));
    let (numbers, words): (Vec<_>, Vec<_>) = present.partition(|id| is_number(id));
    numbers.len() > words.len() * 9
}

/// The digits of a number such as `1.003` or `12,345,678`.
fn ungrouped(id: &str) -> Option<String> {
    let mut groups = id.split(['.', ',', ' ', '\u{a0}', '\u{202f}', '\'']);
    let first = groups
        .next()
        .filter(|first| first.len() <= 3 && first.len() < id.len() && !first.starts_with('0'))?;
    let is_grouped = is_digits(first) && groups.all(|group| group.len() == 3 && is_digits(group));
    is_grouped.then(|| id.chars().filter(char::is_ascii_digit).collect())
}

pub fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// Returns the id to use, or the end of a sentence that says why it is ambiguous. `among_integers` tells
/// whether other ids of the file are plain digits.
pub fn normalize(id: &str, choice: Option<Ids>, among_integers: bool) -> Result<Cow<'_, str>, &'static str> {
    if choice == Some(Ids::Verbatim) {
        return Ok(id.into());
    }
    if NO_VALUE.contains(&id) {
        return Err(MISSING);
    }
    if among_integers && let Some(digits) = ungrouped(id) {
        let doubt = "may be a whole number with its thousands marked; give --ids whole or --ids verbatim";
        return if choice.is_some() { Ok(digits.into()) } else { Err(doubt) };
    }
    let floating = id.ends_with(".0") || id.contains("e+") || id.contains("E+");
    match (floating.then(|| id.parse::<f64>().ok()).flatten(), choice) {
        (None, _) => Ok(id.into()),
        (Some(number), Some(Ids::Whole)) if number.fract() == 0.0 && number.abs() < EXACT_BELOW => {
            Ok(number.to_string().into())
        }
        (Some(_), Some(_)) => Err("is not exactly a whole number; --ids verbatim keeps it as written"),
        (Some(_), None) => {
            Err("may be a whole number saved as a fraction; give --ids whole or --ids verbatim")
        }
    }
}
