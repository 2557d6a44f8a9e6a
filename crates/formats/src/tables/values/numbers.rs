//! Numbers with either decimal mark, and with or without groups of thousands.

use crate::tables::Decimal;

/// The number in XSD's spelling, if the text is one under this decimal mark.
fn read_as(text: &str, mark: Decimal) -> Option<String> {
    let (mark, other) = if mark == Decimal::Point { ('.', ',') } else { (',', '.') };
    let digits = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
    let (sign, text) = match text.strip_prefix(['-', '−']) {
        Some(rest) => ("-", rest),
        None => ("", text.strip_prefix('+').unwrap_or(text)),
    };
    let (mantissa, exponent) = text.split_at(text.find(['e', 'E']).unwrap_or(text.len()));
    let power = exponent.get(1..).map(|power| power.strip_prefix(['+', '-']).unwrap_or(power));
    let (whole, fraction) = mantissa.split_once(mark).unwrap_or((mantissa, ""));
    if whole.len() + fraction.len() == 0
        || !digits(fraction)
        || power.is_some_and(|p| p.is_empty() || !digits(p))
    {
        return None;
    }
    let groups = || whole.split([other, ' ', '\u{a0}', '\u{202f}', '\'', '’']);
    let grouped =
        groups().next().is_some_and(|first| (1..=3).contains(&first.len()) && !first.starts_with('0'))
            && groups().skip(1).all(|group| group.len() == 3)
            && groups().all(digits);
    if !(digits(whole) || (grouped && exponent.is_empty())) {
        return None;
    }
    let point = if fraction.is_empty() { "" } else { "." };
    Some([sign].into_iter().chain(groups()).chain([point, fraction, exponent]).collect())
}

pub fn is_number(text: &str) -> bool {
    read_as(text, Decimal::Point).is_some() || read_as(text, Decimal::Comma).is_some()
}

fn is_ambiguous(text: &str) -> bool {
    read_as(text, Decimal::Point).is_some() && read_as(text, Decimal::Comma).is_some()
}

/// Reads one file's numbers, all with the same decimal mark.
pub struct NumberParser {
    mark: Option<Decimal>,
    /// Whether the mark was given rather than learnt.
    declared: bool,
    /// Whether the point in `1.234` counts as the decimal mark when no other number shows the mark.
    point_is_usual: bool,
    assumed_point: bool,
}

impl NumberParser {
    pub fn new(mark: Option<Decimal>, point_is_usual: bool) -> Self {
        Self { mark, declared: mark.is_some(), point_is_usual, assumed_point: false }
    }

    /// Takes the mark from the first number that can be read in only one way.
    pub fn learn(&mut self, text: &str) {
        if self.mark.is_none() && text.contains(['.', ',']) {
            self.mark = match (read_as(text, Decimal::Point), read_as(text, Decimal::Comma)) {
                (Some(_), None) => Some(Decimal::Point),
                (None, Some(_)) if !self.assumed_point => Some(Decimal::Comma),
                _ => None,
            };
        }
    }

    /// Returns the number in XSD's spelling, or what is wrong with it.
    /// `whole` is for a column of integers,
    /// where `1.000` is as likely a thousand as one.
    pub fn read(&mut self, text: &str, whole: bool) -> Result<String, &'static str> {
        const OTHER_MARK: &str =
            "has a different decimal mark from the file's other numbers, or from --decimal";
        self.learn(text);
        if let Some(mark) = self.mark {
            // One stray `1,5` must not turn every `1.234` into a thousand where points are usual.
            let (usual, sign) =
                if self.point_is_usual { (Decimal::Point, '.') } else { (Decimal::Comma, ',') };
            if !self.declared && mark != usual && text.contains(sign) && is_ambiguous(text) {
                return Err(AMBIGUOUS);
            }
            return read_as(text, mark)
                .ok_or_else(|| if is_number(text) { OTHER_MARK } else { NOT_A_NUMBER });
        }
        match (read_as(text, Decimal::Point), read_as(text, Decimal::Comma)) {
            (Some(point), Some(comma)) if point == comma => Ok(point),
            (Some(point), _) if self.point_is_usual && !whole && text.contains('.') => {
                self.assumed_point = true;
                Ok(point)
            }
            (Some(_), _) => Err(AMBIGUOUS),
            (None, Some(_)) => Err(OTHER_MARK),
            (None, None) => Err(NOT_A_NUMBER),
        }
    }
}

const AMBIGUOUS: &str =
    "may have a decimal mark or a thousands mark; give --decimal point or --decimal comma";
const NOT_A_NUMBER: &str = "is not a number; if it means \"no value\", name it with --null";
