//! The header that names what JSON-LD's own rules left out of a request's documents.

use axum::http::{HeaderName, HeaderValue};
use percent_encoding::{AsciiSet, CONTROLS, utf8_percent_encode};
use shoal_formats::Dropped;

const DROPPED: HeaderName = HeaderName::from_static("shoal-dropped");
const ESCAPED: &AsciiSet = &CONTROLS.add(b'%');
/// Some proxies refuse a reply whose headers pass 4 KiB.
const MAX_BYTES: usize = 2 << 10;

/// The header's text is percent-encoded UTF-8. There is no header if nothing was dropped.
pub fn dropped_header(dropped: &Dropped) -> Option<[(HeaderName, HeaderValue); 1]> {
    if dropped.is_empty() {
        return None;
    }
    let mut text = String::new();
    for character in dropped.to_string().chars() {
        if text.len() >= MAX_BYTES {
            text.push_str("...");
            break;
        }
        text.extend(utf8_percent_encode(character.encode_utf8(&mut [0; 4]), ESCAPED));
    }
    Some([(DROPPED, HeaderValue::try_from(text).ok()?)])
}
