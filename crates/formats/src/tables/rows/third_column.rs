//! The third column of an edge list that has no header: weights, labels or NetworkX's attributes.

use crate::tables::{
    DateOrder, Error,
    error::excerpt,
    schema::{
        column::{Column, Role},
        headerless::has_numeric_ids,
    },
    syntax::{cells::starts_like_comment, record::Record},
    values::{dates, not_finite, numbers::is_number},
};

/// Above this, a double no longer tells neighbouring integers apart.
const MAX_EXACT: u128 = 1 << 53;

#[derive(Default)]
pub struct ThirdColumnGuesser {
    /// Whether the column began with a number, once it has had a value.
    is_weight: Option<bool>,
    was_absent: bool,
    looked_like_vertex: bool,
    had_fraction: bool,
}

impl ThirdColumnGuesser {
    /// In an adjacency list, rows differ in length and every cell is a vertex.
    pub fn check_not_adjacency(&mut self, record: &Record, value: Option<&str>) -> Result<(), Error> {
        let like_ids = |text: &str| {
            if has_numeric_ids(record) {
                text.bytes().all(|byte| byte.is_ascii_digit())
            } else {
                !is_number(text)
            }
        };
        self.was_absent |= record.get(2).is_empty();
        self.looked_like_vertex =
            self.looked_like_vertex || value.is_some_and(|text| !text.starts_with('{') && like_ids(text));
        self.had_fraction = self.had_fraction
            || (has_numeric_ids(record) && value.is_some_and(|text| !like_ids(text) && is_number(text)));
        if self.was_absent && self.looked_like_vertex && !self.had_fraction {
            let message = "only some rows have a third cell, so this may be an adjacency list, \
                           which must be saved with one edge a row; \
                           if the cell is a label or a weight, give --third-column label or weight";
            return Err(record.fatal(2, message));
        }
        Ok(())
    }

    /// Numbers are weights and words are labels, as long as a file keeps to one of them.
    pub fn column(&mut self, text: &str) -> Result<Column, String> {
        let number = is_number(text);
        if starts_like_comment(text) {
            return Err(format!(
                "{} may be a comment or a label; give --third-column ignore or label",
                excerpt(text)
            ));
        }
        if !number && looks_like_date(text) {
            return Err(format!(
                "{} looks like a date or a time; give --columns source,target,when:date, or --third-column",
                excerpt(text)
            ));
        }
        if text.parse::<i128>().is_ok_and(|whole| whole.unsigned_abs() > MAX_EXACT) {
            return Err(format!(
                "{} has more digits than a weight keeps; give --columns source,target,value:long, \
                 or --third-column",
                excerpt(text)
            ));
        }
        let weight = number || (self.is_weight != Some(false) && not_finite(text).is_some());
        if *self.is_weight.get_or_insert(weight) != weight {
            return Err(format!(
                "the third column has both numbers and words, such as {}; \
                 give --third-column label, weight or ignore, or --null for a word that means \"no value\"",
                excerpt(text)
            ));
        }
        Ok(if weight { Column::weight() } else { Column::new(Role::Label) })
    }
}

fn looks_like_date(text: &str) -> bool {
    let digits_and_marks = text.starts_with(|first: char| first.is_ascii_digit())
        && text.bytes().all(|byte| byte.is_ascii_digit() || b"-/.:TZ ".contains(&byte));
    digits_and_marks
        || (text.ends_with(|last: char| last.is_ascii_digit())
            && dates::date_time(text, Some(DateOrder::Dmy), None).is_ok())
}
