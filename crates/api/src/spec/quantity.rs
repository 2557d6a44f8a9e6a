//! Quantities, as Kubernetes writes them.

const UNITS: [(&str, f64); 12] = [
    ("", 1.0),
    ("m", 1e-3),
    ("k", 1e3),
    ("M", 1e6),
    ("G", 1e9),
    ("T", 1e12),
    ("P", 1e15),
    ("Ki", (1u64 << 10) as f64),
    ("Mi", (1u64 << 20) as f64),
    ("Gi", (1u64 << 30) as f64),
    ("Ti", (1u64 << 40) as f64),
    ("Pi", (1u64 << 50) as f64),
];

pub fn parse(text: &str) -> Option<f64> {
    let number = text.trim_end_matches(char::is_alphabetic);
    let (_, unit) = UNITS.iter().find(|(suffix, _)| *suffix == &text[number.len()..])?;
    Some(number.parse::<f64>().ok()? * unit)
}

/// Parses a quantity that is a valid size: one without a sign, an exponent or the suffix `m`.
pub fn bytes(text: &str) -> Option<f64> {
    parse(text)
        .filter(|_| is_plain_number(text.trim_end_matches(char::is_alphabetic)) && !text.ends_with('m'))
}

pub(crate) fn is_plain_number(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_digit() || byte == b'.')
}
