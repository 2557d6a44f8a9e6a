//! Documents that are fed in pieces, as the server reads them.

use std::{
    collections::HashSet,
    sync::{Arc, mpsc},
};

use oxrdf::{Quad, Term};

use super::*;
use crate::{Declared, Format, StreamError, StreamOptions, StreamReader};

const TURTLE: &str = "text/turtle";
const ANONYMOUS_IN_XML: &str = "<r:Description r:nodeID='x'><p r:parseType='Resource'/></r:Description>";

fn open<Permit: Send + 'static>(
    media_type: &str,
    nonce: &str,
    permit: Option<Permit>,
) -> Result<StreamReader, StreamError> {
    let declared = Declared::default();
    StreamReader::new(
        StreamOptions { media_type, base: None, declared, max_statement_bytes: 1 << 20, nonce, graph: None },
        || permit,
    )
}

fn read_fed(mut reader: StreamReader, text: &str, piece_bytes: usize) -> Result<Vec<Quad>, StreamError> {
    let pieces = text.as_bytes().chunks(piece_bytes).map(|bytes| (bytes, false));
    let mut quads = Vec::new();
    for (bytes, is_last) in pieces.chain([(&[][..], true)]) {
        reader.feed(bytes, is_last)?;
        while let Some(quad) = reader.next_quad()? {
            quads.push(quad.into_owned());
        }
    }
    Ok(quads)
}

fn stream(media_type: &str, text: &str, piece_bytes: usize) -> Result<Vec<Quad>, StreamError> {
    read_fed(open(media_type, "n", Some(()))?, text, piece_bytes)
}

fn as_text(quads: &[Quad]) -> String {
    quads.iter().map(|quad| format!("{quad} .\n")).collect()
}

#[test]
fn every_format_gives_the_quads_that_its_file_gives_however_it_is_cut() {
    let rows: String = (0..20_000).map(|row| format!("{row},{}\n", row + 1)).collect();
    let tables = [("csv", format!("source,target\n{rows}")), ("edges", rows)];
    for (extension, text) in one_triple("é").into_iter().chain(tables) {
        let format = Format::ALL.into_iter().find(|format| format.names().contains(&extension)).unwrap();
        let expected = read(&format!("a.{extension}"), &text, "").text().replace("# a dump\n", "");
        for piece_bytes in [3, 7, 1 << 20] {
            let quads = stream(format.media_type(), &format!("\u{feff}{text}"), piece_bytes).unwrap();
            assert!(as_text(&quads) == expected, "{extension} in pieces of {piece_bytes}");
        }
    }
}

#[test]
fn only_the_formats_whose_parsers_pull_need_a_thread() {
    for format in Format::ALL {
        let is_fed = matches!(format, Format::NTriples | Format::NQuads | Format::Turtle | Format::TriG);
        match open(format.media_type(), "", None::<()>) {
            Ok(reader) => assert!(is_fed && !reader.has_thread()),
            Err(error) => assert!(!is_fed && matches!(error, StreamError::NoThread)),
        }
    }
}

#[test]
fn a_thread_gives_its_permit_back_when_it_is_done_or_abandoned() {
    let permit = Arc::new(());
    read_fed(open("text/csv", "", Some(permit.clone())).unwrap(), "id\n1\n", 9).unwrap();
    assert_eq!(Arc::strong_count(&permit), 1);

    for rows in [0, 1, 100_000] {
        let (permit, released) = mpsc::channel::<()>();
        let mut reader = open("text/csv", "", Some(permit)).unwrap();
        if rows > 0 {
            reader.feed(format!("source,target\n{}", "1,2\n".repeat(rows)).as_bytes(), false).unwrap();
            reader.next_quad().unwrap();
        }
        drop(reader);
        assert!(released.recv().is_err());
    }
}

#[test]
fn anonymous_nodes_are_numbered_apart_from_written_labels_and_from_other_documents() {
    let id = "abcdef0123456789abcdef0123456789";
    let text = format!("_:{id} <a:p> [ <a:q> _:anon-1 ] .\n[] {{ _:1 <a:p> _:{id}. }}");
    let expected = format!("_:n:1 <a:q> _:anon-1 .\n_:{id} <a:p> _:n:1 .\n_:1 <a:p> _:{id} _:n:2 .\n");
    for piece_bytes in 1..text.len() {
        assert_eq!(as_text(&stream("application/trig", &text, piece_bytes).unwrap()), expected);
    }
    let other = read_fed(open("application/trig", "m", Some(())).unwrap(), &text, 9).unwrap();
    assert_eq!(as_text(&other), expected.replace("_:n:", "_:m:"));
    assert!(stream(TURTLE, "_:n:1 <a:p> <a:o> .", 9).is_err());
}

/// A document with one statement, from the node labelled `x` to an anonymous node, and then `padding`.
fn with_anonymous_node(padding: &str) -> [(&'static str, String); 3] {
    [
        ("application/rdf+xml", xml(ANONYMOUS_IN_XML) + padding),
        ("application/ld+json", format!(r#"{{"@id": "_:x", "a:p": {{}}}}{padding}"#)),
        (Format::Edges.media_type(), format!("@prefix : <a:> .\n_:x :p [] .\n{padding}")),
    ]
}

/// Reads such a document in a shared scope, and returns its anonymous node.
fn anonymous_node(media_type: &str, text: &str, nonce: &str, graph: Option<&str>) -> Term {
    let declared = Declared::default();
    let options = StreamOptions { media_type, base: None, declared, max_statement_bytes: 1000, nonce, graph };
    let mut quads = read_fed(StreamReader::new(options, || Some(())).unwrap(), text, 9).unwrap();
    assert_eq!((quads.len(), quads[0].subject.to_string()), (1, "_:x".to_owned()), "{media_type}");
    quads.remove(0).object
}

#[test]
fn documents_in_one_scope_share_their_labels_but_not_their_anonymous_nodes() {
    for ((media_type, text), (_, other)) in with_anonymous_node("").into_iter().zip(with_anonymous_node("\n"))
    {
        let node = anonymous_node(media_type, &text, "m", None);
        assert_ne!(anonymous_node(media_type, &other, "n", None), node, "another text in {media_type}");
        assert_ne!(
            anonymous_node(media_type, &text, "n", Some("a:g")),
            node,
            "another graph in {media_type}"
        );
        assert_eq!(anonymous_node(media_type, &text, "n", None), node, "the same request in {media_type}");
    }
}

#[test]
fn documents_that_are_too_long_to_hash_are_read_whole_and_share_no_anonymous_node() {
    let text = xml(&format!("{}{ANONYMOUS_IN_XML}", "<r:Description r:about='a:s'/>\n".repeat(100)));
    let [first, second] = ["m", "n"].map(|nonce| anonymous_node("application/rdf+xml", &text, nonce, None));
    assert_ne!(first, second);
}

#[test]
fn nodes_keep_their_identity_past_the_number_of_labels_that_is_remembered() {
    let id = "abcdef0123456789abcdef0123456789";
    let text = format!("[ <a:p> ({}) ; <a:q> _:{id} ] .", "1 ".repeat(70_000));
    let quads = stream(TURTLE, &text, 4096).unwrap();
    let subjects: HashSet<_> = quads.iter().map(|quad| Term::from(quad.subject.clone())).collect();
    assert_eq!(subjects.len(), 70_001);
    assert_eq!(quads.iter().filter(|quad| subjects.contains(&quad.object)).count(), 70_000);
    assert_eq!(quads.last().unwrap().object.to_string(), format!("_:{id}"));
}

#[test]
fn an_error_names_its_place_or_its_cause() {
    let untagged = xml(&format!("<r:Description><p r:datatype='{RDF}langString'>v</p></r:Description>"));
    for (media_type, text, start) in [
        (
            "application/n-triples",
            "<a:s> <a:p> <a:o> .\n<a:s> <a:p> oops .\n",
            "syntax error at line 2, column 13: ",
        ),
        (TURTLE, "<a:s> <a:p>\n  oops .\n", "syntax error at line 2, column 3: "),
        (TURTLE, &"(".repeat(100_001), "the data passed the limit of 100000 levels"),
        ("text/csv", "source,target\n4,5\n6,\n", "syntax error: line 3, column 3: "),
        ("application/rdf+xml", &untagged, "syntax error: a literal of type rdf:langString"),
        ("image/png", "", "cannot read Content-Type \"image/png\": send application/n-triples, "),
    ] {
        let message = stream(media_type, text, 1 << 20).unwrap_err().to_string();
        assert!(message.starts_with(start), "{message}");
    }
}
