//! Reading requests: parameters, media types and bodies.

use std::{error::Error, time::Duration};

use axum::{
    body::{Body, BodyDataStream},
    http::{
        HeaderMap, Uri,
        header::{ACCEPT, CONTENT_ENCODING, CONTENT_TYPE},
    },
};
use futures::StreamExt;
use percent_encoding::percent_decode;
use shoal_cluster::{Failure, FailureKind, read::Staleness};

use crate::Config;

const DISCARD_TIME: Duration = Duration::from_secs(5);

#[derive(Default)]
pub struct Parameters(Vec<(String, String)>);

impl Parameters {
    pub fn of(uri: &Uri) -> Result<Self, Failure> {
        let mut parameters = Self::default();
        parameters.add(uri.query().unwrap_or_default().as_bytes()).map(|()| parameters)
    }

    /// Adds those of a query string or a form. Bytes that are not UTF-8 are an error, where the
    /// usual decoders would put other characters in their place.
    pub fn add(&mut self, encoded: &[u8]) -> Result<(), Failure> {
        let decode = |part: &[u8]| {
            let spaced: Vec<_> = part.iter().map(|byte| if *byte == b'+' { b' ' } else { *byte }).collect();
            text(percent_decode(&spaced).collect())
        };
        for pair in encoded.split(|byte| *byte == b'&').filter(|pair| !pair.is_empty()) {
            let mut parts = pair.splitn(2, |byte| *byte == b'=');
            let mut next = || decode(parts.next().unwrap_or_default());
            self.0.push((next()?, next()?));
        }
        Ok(())
    }

    pub fn push(&mut self, name: &str, value: String) {
        self.0.push((name.to_owned(), value));
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.0.iter().map(|(name, _)| name.as_str())
    }

    pub fn has(&self, name: &str) -> bool {
        self.names().any(|key| key == name)
    }

    pub fn all<'a>(&'a self, name: &str) -> impl Iterator<Item = &'a str> {
        self.0.iter().filter(move |(key, _)| key == name).map(|(_, value)| value.as_str())
    }

    /// Seconds, or a duration with its unit. Other stores' clients send nothing or 0 for no limit.
    pub fn timeout(&self) -> Result<Option<Duration>, Failure> {
        let Some(text) = self.get("timeout")?.filter(|text| !text.is_empty()) else { return Ok(None) };
        let seconds = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
        let timeout = seconds.or_else(|| humantime::parse_duration(text).ok()).ok_or_else(|| {
            FailureKind::BadRequest
                .because(format!("timeout is {text:?}, not seconds or a duration such as 500ms"))
        })?;
        Ok(Some(timeout).filter(|timeout| !timeout.is_zero()))
    }

    /// What the request asks for with `stale`, or else what the cluster is set to.
    pub fn staleness(&self, config: &Config) -> Result<Staleness, Failure> {
        match self.get("stale")? {
            Some("true") => Ok(Staleness::Allowed),
            Some("false") => Ok(Staleness::NotRequested),
            // Web forms send the fields that were left empty.
            None | Some("") if config.refuse_stale_reads => Ok(Staleness::NotRequested),
            None | Some("") => Ok(Staleness::Allowed),
            Some(other) => {
                Err(FailureKind::BadRequest.because(format!("stale is {other:?}, not true or false")))
            }
        }
    }

    pub fn get(&self, name: &str) -> Result<Option<&str>, Failure> {
        let mut values = self.all(name);
        match (values.next(), values.next()) {
            (value, None) => Ok(value),
            _ => {
                Err(FailureKind::BadRequest.because(format!("the parameter {name} is given more than once")))
            }
        }
    }
}

pub fn text(bytes: Vec<u8>) -> Result<String, Failure> {
    String::from_utf8(bytes)
        .map_err(|error| FailureKind::BadRequest.because(format!("the request is not UTF-8: {error}")))
}

/// The body's media type in lower case, without its parameters.
pub fn media_type(headers: &HeaderMap) -> Result<String, Failure> {
    if let Some(encoding) = headers.get(CONTENT_ENCODING).filter(|encoding| *encoding != "identity") {
        return Err(FailureKind::UnsupportedMediaType
            .because(format!("Content-Encoding {encoding:?} is not supported")));
    }
    let value = headers.get(CONTENT_TYPE).and_then(|value| value.to_str().ok()).unwrap_or_default();
    Ok(value.split(';').next().unwrap_or_default().trim().to_ascii_lowercase())
}

/// The offer that the client likes best. Among equals, the earliest. A reply is labelled with the first
/// name of its format, so the other names count only where the client spells them out.
pub fn negotiate<T: Copy + PartialEq>(headers: &HeaderMap, offers: &[(&str, T)]) -> Result<T, Failure> {
    let ranges: Vec<_> = accepted_ranges(headers).collect();
    let quality = |offer: &str| {
        let specificity = |range: &str| match range.strip_suffix('*') {
            Some("*/" | "") => Some(0),
            Some(prefix) => offer.starts_with(prefix).then_some(1),
            None => offer.eq_ignore_ascii_case(range).then_some(2),
        };
        let matching = ranges.iter().filter_map(|(range, quality)| Some((specificity(range)?, *quality)));
        matching
            .max()
            .map_or((u32::from(ranges.is_empty()), 0), |(specificity, quality)| (quality, specificity))
    };
    let is_meant = |(name, value): &&(&str, T)| {
        quality(name).1 == 2
            || offers.iter().find(|(_, other)| other == value).is_some_and(|(first, _)| first == name)
    };
    let best = offers
        .iter()
        .rev()
        .filter(is_meant)
        .map(|(name, value)| (quality(name), *value))
        .max_by_key(|(quality, _)| *quality);
    best.filter(|((quality, _), _)| *quality > 0).map(|(_, value)| value).ok_or_else(|| {
        let names: Vec<_> = offers.iter().map(|(name, _)| *name).collect();
        FailureKind::NotAcceptable.because(format!("the Accept header allows none of {}", names.join(", ")))
    })
}

fn accepted_ranges(headers: &HeaderMap) -> impl Iterator<Item = (&str, u32)> {
    let values = headers.get_all(ACCEPT).into_iter().filter_map(|value| value.to_str().ok());
    values.flat_map(|value| value.split(',')).filter(|range| !range.trim().is_empty()).map(parse_range)
}

/// A media range with its quality in thousandths.
fn parse_range(range: &str) -> (&str, u32) {
    let mut parts = range.split(';').map(str::trim);
    let name = parts.next().unwrap_or_default();
    let quality =
        parts.find_map(|part| part.strip_prefix(['q', 'Q'])?.strip_prefix('=')?.parse::<f32>().ok());
    (name, quality.map_or(1000, |quality| (quality * 1000.0).round() as u32))
}

/// Reads until `buffer` has at least `wanted` bytes, and tells whether the body has ended.
pub async fn fill(body: &mut BodyDataStream, buffer: &mut Vec<u8>, wanted: usize) -> Result<bool, Failure> {
    while buffer.len() < wanted {
        match body.next().await {
            Some(bytes) => buffer.extend_from_slice(&bytes.map_err(|error| broken(&error))?),
            None => return Ok(true),
        }
    }
    Ok(false)
}

fn broken(error: &axum::Error) -> Failure {
    failure_in(error)
        .unwrap_or_else(|| FailureKind::BadRequest.because(format!("the request's body broke off: {error}")))
}

/// The failure that ended a body, from under the errors that were wrapped around it.
pub fn failure_in(error: &axum::Error) -> Option<Failure> {
    let mut causes = std::iter::successors(error.source(), |cause| (*cause).source());
    causes.find_map(|cause| cause.downcast_ref::<Failure>().cloned())
}

/// Editors on Windows start a file with a byte-order mark.
pub fn without_mark(text: &str) -> &str {
    text.strip_prefix('\u{feff}').unwrap_or(text)
}

pub async fn whole(body: Body, limit: u64) -> Result<Vec<u8>, Failure> {
    let (mut body, mut content) = (body.into_data_stream(), Vec::new());
    let failure = match fill(&mut body, &mut content, limit as usize + 1).await {
        Ok(true) => return Ok(content),
        Ok(false) => Failure::too_large(limit),
        Err(failure) => failure,
    };
    drop(content);
    discard(&mut body).await;
    Err(failure)
}

/// Reads on for a while. Many clients look at the reply only once they have sent everything, and
/// would see a broken connection in place of the error.
pub async fn discard(body: &mut BodyDataStream) {
    _ = tokio::time::timeout(DISCARD_TIME, async { while let Some(Ok(_)) = body.next().await {} }).await;
}

#[cfg(test)]
mod tests {
    use super::*;

    fn chosen(accept: &[&'static str]) -> Option<u8> {
        let headers = accept.iter().map(|value| (ACCEPT, value.parse().unwrap())).collect();
        negotiate(
            &headers,
            &[("application/json", 1), ("application/xml", 2), ("text/csv", 3), ("text/json", 1)],
        )
        .ok()
    }

    #[test]
    fn the_best_liked_offer_wins() {
        assert_eq!(chosen(&[]), Some(1));
        assert_eq!(chosen(&["text/html, */*;q=0.8"]), Some(1));
        assert_eq!(chosen(&["*/*, application/xml"]), Some(2));
        assert_eq!(chosen(&["application/json;q=0.2", "text/*; q=0.5"]), Some(3));
        assert_eq!(chosen(&["application/json;q=0, application/*"]), Some(2));
        assert_eq!((chosen(&["text/json"]), chosen(&["text/*, text/csv;q=0"])), (Some(1), None));
        assert_eq!(chosen(&["image/png"]), None);
    }

    #[test]
    fn a_parameter_that_is_not_utf8_is_refused() {
        let mut parameters = Parameters::default();
        parameters.add(b"default&query=a+b%2B%C3%A9").unwrap();
        assert_eq!((parameters.get("query"), parameters.has("default")), (Ok(Some("a b+é")), true));
        assert!(parameters.add(b"update=%E9").is_err());
    }
}
