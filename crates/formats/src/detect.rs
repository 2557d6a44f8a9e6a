//! Recognises a format from a file's name and the start of its text.

use crate::{
    Error, Format, LineFormat, NQuadsReader, Position,
    format::extension,
    readers::turtle,
    tables::{self, Layout},
    text::{Stream, peek::peek, without_compression},
};

const SAMPLE_BYTES: usize = 64 << 10;

/// A file's name in lower case, without the extension of its compression. The functions below take
/// names in this form.
pub fn normalized_name(name: &str) -> String {
    without_compression(&name.to_lowercase()).to_owned()
}

/// Looks at the start of the text. Returns the format, and the whole text again.
pub fn by_stream(name: Option<&str>, text: Stream) -> Result<(Format, Stream), Error> {
    let mut sample = Vec::new();
    let text = peek(text, SAMPLE_BYTES, &mut sample)
        .map_err(|error| Error::at(Position::START.after(&sample), error))?;
    Ok((by_content(name, &sample)?, text))
}

/// `sample` is the first `SAMPLE_BYTES` of the text.
fn by_content(name: Option<&str>, sample: &[u8]) -> Result<Format, Error> {
    let text = String::from_utf8_lossy(sample);
    let root = |name: &&str| {
        text.trim_start().starts_with('<') && text.contains(&format!("<{} ", name.to_lowercase()))
    };
    if let Some(name) =
        ["GraphML", "GEXF"].into_iter().find(root).filter(|_| !text.contains("rdf-syntax-ns#"))
    {
        return Err(Error::new(format!("{name} cannot be read: export the graph as CSV or an edge list")));
    }
    let table = || {
        tables::sniff(name, &text).map(|layout| match layout {
            Layout::EdgeList => Format::Edges,
            Layout::Csv => Format::Csv,
        })
    };
    let rdf = || rdf_by_content(&text, sample.len() < SAMPLE_BYTES);
    let extension = name.map_or("", extension);
    let format = match Format::hinted_by(extension) {
        Some(Format::RdfXml) => rdf().or(Some(Format::RdfXml)),
        Some(format) => Some(format),
        None if ["adjlist", "adj"].contains(&extension) => {
            return Err(Error::new("an adjacency list cannot be read: save it with one edge a row"));
        }
        None if text.trim().is_empty() => Some(Format::NQuads),
        None => {
            rdf().or_else(table).or_else(|| content_lines(&text).next().is_none().then_some(Format::NQuads))
        }
    };
    format.ok_or_else(|| Error::new("the format is not recognised: name it with --format"))
}

fn content_lines(text: &str) -> impl Iterator<Item = &str> {
    text.split(['\n', '\r']).map(str::trim).filter(|line| !line.is_empty() && !line.starts_with('#'))
}

fn rdf_by_content(text: &str, is_whole: bool) -> Option<Format> {
    let first = content_lines(text).next()?;
    let marks: String = text.chars().filter(|character| !character.is_whitespace()).take(3).collect();
    if ["{\"", "[{"].iter().any(|start| marks.starts_with(start)) || ["{}", "[]"].contains(&&*marks) {
        return Some(Format::JsonLd);
    }
    let first_tag = text.trim_start().strip_prefix('<').and_then(|rest| rest.split('>').next());
    let is_xml = |tag: &str| tag.starts_with(['?', '!']) || tag.split_whitespace().skip(1).any(is_namespace);
    if first_tag.is_some_and(is_xml) {
        return Some(Format::RdfXml);
    }
    let has_term = first.starts_with('<') || first.starts_with("_:");
    let is_turtle = turtle::starts_as_trig(text);
    if has_term {
        let mut lines: Vec<_> = content_lines(text).collect();
        lines.truncate(lines.len() - usize::from(!is_whole));
        let mut reader = NQuadsReader::new(LineFormat::NQuads);
        let good = lines.iter().filter(|line| reader.read_line(line.as_bytes(), 1).is_ok()).count();
        // If neither grammar fits, the file counts as N-Quads with bad lines when most of its lines are good.
        if good == lines.len() || (!is_turtle && good * 2 >= lines.len()) {
            return Some(Format::NQuads);
        }
    }
    let words: Vec<_> = first.split_whitespace().take(2).map(str::to_ascii_lowercase).collect();
    let has_keyword = match &words[..] {
        [word, ..] if word.starts_with("@prefix") || word.starts_with("@base") => true,
        [word, next] => ["prefix", "base", "graph"].contains(&&**word) && next.contains([':', '<']),
        _ => false,
    };
    // TriG includes Turtle.
    (has_term || has_keyword || (is_turtle && first.starts_with(['[', '(', '{']))).then_some(Format::TriG)
}

fn is_namespace(attribute: &str) -> bool {
    attribute.starts_with("xmlns")
}
