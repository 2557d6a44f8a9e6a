//! Extracts the query from a line of an access log, in the common or combined format, or from a bare URL.

use percent_encoding::percent_decode_str;

use super::skipped::{Reason, Skip};

const METHODS: [&str; 7] = ["GET ", "POST ", "HEAD ", "PUT ", "DELETE ", "PATCH ", "OPTIONS "];

pub fn query_in(line: &str) -> Result<String, Skip> {
    let (request, status) = split(line).ok_or(Reason::Broken.because("not JSON, a request or a URL"))?;
    // 304 says that the client has the answer already.
    if let Some(status) = status.filter(|status| !matches!(status, 200..=299 | 304)) {
        return Err(Reason::Failed.because(format_args!("status {status}")));
    }
    let target = request.rsplit_once(" HTTP/").map_or(&*request, |(target, _)| target);
    let parameters = target.split_once('?').filter(|_| !target.starts_with("query="));
    let parameters = parameters.map_or(target, |(_, parameters)| parameters);
    let value = |name| parameters.split('&').find_map(|pair| pair.strip_prefix(name));
    match (value("query="), value("update=")) {
        (_, Some(_)) => Err(Reason::Update.into()),
        (None | Some(""), None) => Err(Reason::NoQuery.into()),
        (Some(query), None) => match percent_decode_str(&query.replace('+', " ")).decode_utf8() {
            Ok(query) => Ok(query.into_owned()),
            Err(_) => Err(Reason::Broken.because("the query is not UTF-8")),
        },
    }
}

/// Returns the line's request, and its status if it has one.
fn split(line: &str) -> Option<(String, Option<u16>)> {
    let is_bare = |text: &str| {
        ["http://", "https://", "/", "?", "query="]
            .iter()
            .chain(&METHODS)
            .any(|start| text.starts_with(start))
    };
    if is_bare(line) {
        return Some((line.to_owned(), None));
    }
    let Some((before, quoted)) = line.split_once('"') else {
        // A URL without its scheme.
        return (line.contains('?') && !line.contains(' ')).then(|| (line.to_owned(), None));
    };
    let (request, after) = unquote(quoted)?;
    if before.is_empty() && after.is_empty() {
        return is_bare(&request).then_some((request, None));
    }
    let status = after.split_whitespace().next()?.parse().ok()?;
    Some((request, Some(status)))
}

/// The text up to the closing quote, and what follows it. Apache writes `\"` for a quote, and both it
/// and nginx write `\x22` for other bytes, which becomes `%22` here.
fn unquote(mut rest: &str) -> Option<(String, &str)> {
    let mut text = String::new();
    loop {
        let (plain, marked) = rest.split_at(rest.find(['"', '\\'])?);
        text += plain;
        let mut characters = marked.chars();
        if characters.next()? == '"' {
            return Some((text, characters.as_str()));
        }
        text.push(match characters.next()? {
            'x' => '%',
            'n' => '\n',
            'r' => '\r',
            't' => '\t',
            other => other,
        });
        rest = characters.as_str();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn logged(request: &str, status: u16) -> String {
        format!(r#"::1 - ann [10/Oct/2025:13:55:36 -0700] "{request} HTTP/1.1" {status} 23"#)
    }

    #[test]
    fn the_query_is_found_in_each_form_of_line() {
        let target = "/sparql?subquery=x&query=ASK+%7B?s%20?p+%22%C3%A9%2B%22%7D&format=json";
        for line in [
            logged(&format!("GET {target}"), 200),
            logged(&format!("GET {target}"), 304) + r#" "http://h/?query=other" "curl/8""#,
            logged(r#"GET /?query=ASK+{?s+?p+\"\xC3\xA9%2B\x22}"#, 200),
            format!("https://example.org{target}"),
            format!("\"http://example.org{target}\""),
            format!("example.org{target}"),
            format!("GET {target} HTTP/2.0"),
            target.replace("/sparql?subquery=x&", ""),
        ] {
            assert_eq!(query_in(&line), Ok("ASK {?s ?p \"é+\"}".into()), "{line}");
        }
    }

    #[test]
    fn other_lines_get_their_reason() {
        for (line, reason) in [
            (logged("GET /sparql?query=ASK%7B%7D", 500), Reason::Failed),
            (logged("POST /sparql?update=CLEAR+ALL", 204), Reason::Update),
            (logged("POST /sparql", 200), Reason::NoQuery),
            (logged("GET /a.css", 200) + r#" "http://h/?query=ASK%7B%7D" "-""#, Reason::NoQuery),
            (logged("GET /sparql?query=%E9", 200), Reason::Broken),
            (r#"::1 - - [10/Oct/2025:13:55:36 -0700] "GET /sparql?query=ASK%7B%7D"#.into(), Reason::Broken),
            ("the server was restarted".into(), Reason::Broken),
        ] {
            assert_eq!(query_in(&line).unwrap_err().reason, reason, "{line}");
        }
    }
}
