//! RDF/XML and JSON-LD, and what all formats have in common.

use super::*;

#[test]
fn blank_nodes_get_the_same_labels_each_time_even_beside_labels_that_look_random() {
    let id = "abcdef0123456789abcdef0123456789";
    let expected = dataset("_:x <a:p> _:a .\n_:x <a:q> _:b .\n_:y <a:p> _:x .\n_:y <a:q> _:c .");
    let elements = format!(
        "<r:Description r:nodeID='{id}'><p r:parseType='Resource'/><q r:parseType='Resource'/></r:Description>
         <r:Description r:nodeID='anon-1'><p r:nodeID='{id}'/><q r:parseType='Resource'/></r:Description>"
    );
    let nodes = format!(
        r#"[{{"@id":"_:{id}","a:p":{{}},"a:q":{{}}}}, {{"@id":"_:a b","a:p":{{"@id":"_:{id}"}},"a:q":{{}}}}]"#
    );
    let turtle = format!("_:{id} <a:p> []; <a:q> [] .\n_:anon-1 <a:p> _:{id}; <a:q> [] .");
    for (name, text) in [("a.ttl", turtle), ("a.rdf", xml(&elements)), ("a.jsonld", nodes)] {
        let first = read(name, &text, "");
        assert_eq!(first.dataset(), expected, "{name}");
        for flags in ["", "--batch-bytes 1", "--lenient"] {
            assert_eq!(read(name, &text, flags).text(), first.text(), "{name}");
        }
    }
}

#[test]
fn a_literal_of_50_mb_is_read_in_every_format_unless_the_limit_is_lower() {
    let value = "0123456789".repeat(5_000_000);
    for (extension, text) in one_triple(&value).into_iter().chain([("csv", format!("~id,p\ns,{value}\n"))]) {
        let name = format!("a.{extension}");
        let body = read(&name, &text, "").batches.pop().unwrap().body;
        assert!(body.split(|byte| *byte == b'"').nth(1) == Some(value.as_bytes()), "{name}");
        if extension != "csv" {
            read(&name, &text, "--max-statement-bytes 100000").assert_fails("--max-statement-bytes");
        }
    }
}

#[test]
fn a_document_that_is_cut_short_is_an_error() {
    for (extension, text) in &one_triple("text")[4..] {
        for length in 0..text.trim_end().len() {
            assert!(
                read(&format!("a.{extension}"), &text[..length], "").error.is_some(),
                "{}",
                &text[..length]
            );
        }
    }
}

#[test]
fn xml_entities_are_expanded_within_bounds() {
    let body = xml("<r:Description r:about='a:s'><p>&e9;\r\n</p></r:Description>");
    let with = |copies: usize| {
        let entity =
            |level: usize| format!("<!ENTITY e{level} '{}'>", format!("&e{};", level - 1).repeat(copies));
        let entities: String = (1..10).map(entity).collect();
        read("a.rdf", format!("<!DOCTYPE r:RDF [<!ENTITY e0 'ha'>{entities}]>{body}"), "")
    };
    assert_eq!(with(1).text(), "<a:s> <a:p> \"ha\\n\" .\n");
    with(10).assert_fails("entities expand");
    read("a.rdf", format!("<!DOCTYPE r:RDF [<!ENTITY e9 SYSTEM 'other.txt'>]>{body}"), "")
        .assert_fails("external");
}

#[test]
fn a_bad_iri_in_a_document_is_an_error_or_a_reject_and_is_never_dropped() {
    let elements = xml("<r:Description r:about='a:s'>\n  <p r:resource='a:b c'/><p>1</p></r:Description>");
    read("a.rdf", &elements, "").assert_fails("line 3, column 3");
    let nodes = r#"{"@id": "a:s", "a:p": [{"@id": "a:b c"}, "1"]}"#.to_owned();
    read("a.jsonld", &nodes, "").assert_fails("a:b c");
    for (name, text) in [("a.rdf", elements), ("a.jsonld", nodes)] {
        let outcome = read(name, text, "--lenient");
        assert_eq!(outcome.text(), "<a:s> <a:p> \"1\" .\n");
        assert_eq!(outcome.rejects[0].text, b"<a:s> <a:p> <a:b c> .");
    }
}

#[test]
fn a_context_elsewhere_is_not_fetched() {
    read("a.jsonld", r#"{"@context": "context.jsonld", "p": 1}"#, "").assert_fails("remote @context");
}

#[test]
fn deep_documents_are_read_or_refused_without_overflowing_the_stack() {
    let json = |depth| format!("{}1{}", "{\"a:p\":".repeat(depth), "}".repeat(depth));
    assert_eq!(read("a.jsonld", json(128), "").text().lines().count(), 128);
    read("a.jsonld", json(100_000), "").assert_fails("nests more than");
    read("a.rdf", xml(&"<n><p>".repeat(100_000)), "").assert_fails("nest more than");
    let chain: String = (0..49_000).map(|term| format!("\"t{term}\":\"t{}\",", term + 1)).collect();
    let text = format!(r#"{{"@context":{{{chain}"t49000":"a:p"}},"@id":"a:s","t0":"1"}}"#);
    assert_eq!(read("a.jsonld", text, "").text(), "<a:s> <a:p> \"1\" .\n");
}

#[test]
fn large_json_ld_is_read_in_pieces_that_mean_the_same() {
    let nodes: Vec<_> = (0..5000).map(|n| format!(r#"{{"@id":"a:s{n}","a:p":"],\"{n}"}}"#)).collect();
    let nodes = nodes.join(",\n");
    let quads =
        |graph| (0..5000).map(|n| format!("<a:s{n}> <a:p> \"],\\\"{n}\" {graph}.\n")).collect::<String>();
    // The limit shows that no more than a piece is held.
    let read = |text: String| read("a.jsonld", text, "--max-statement-bytes 10000");
    assert_eq!(read(format!("[{nodes}]")).text(), quads(""));
    let head = r#"{"@context": {"g": "a:g"}, "@id": "a:g", "@graph": ["#;
    assert_eq!(read(format!("{head}{nodes}] }}\n")).text(), quads("<a:g> "));
    read(format!("{head}{nodes},\n  oops]}}")).assert_fails("line 5001, column 3");
    read(format!("{head}{nodes}]")).assert_fails("cut short");
    read(format!("{head}{nodes}], \"a:p\": 1}}")).assert_fails("last of all @graph");

    // Enough nodes to fill a batch before the name comes.
    let nodes = [nodes.as_str(); 12].join(",");
    let late_name = format!(r#"{{"@context": {{}}, "@graph": [{nodes}], "@id": "a:g"}}"#);
    let outcome = super::read("a.jsonld", late_name, "--batch-bytes 1");
    outcome.assert_fails("last of all @graph");
    assert!(outcome.batches.is_empty());
}

#[test]
fn markup_is_made_canonical_but_a_typed_literal_stays_as_written() {
    let value = |property: &str| {
        let dataset = read("a.rdf", xml(&format!("<r:Description>{property}</r:Description>")), "").dataset();
        let oxrdf::TermRef::Literal(literal) = dataset.iter().next().unwrap().object else { panic!() };
        literal.value().to_owned()
    };
    assert_eq!(
        value("<p r:parseType='Literal'>1 &lt; <b z='2' r:a='1'><i/></b></p>"),
        format!(r#"1 &lt; <b xmlns="a:" xmlns:r="{RDF}" z="2" r:a="1"><i></i></b>"#)
    );
    assert_eq!(value(&format!("<p r:datatype='{RDF}XMLLiteral'>&lt;b/></p>")), "<b/>");
}

#[test]
fn unmapped_keys_are_dropped_with_what_they_hold_but_plain_json_and_graphml_are_named() {
    let document = r#"{"@context": {"name": "a:name"}, "@id": "a:s", "name": "x", "extra": {"name": "y"}}"#;
    assert_eq!(read("a.jsonld", document, "").text(), "<a:s> <a:name> \"x\" .\n");
    read("a.json", r#"{"directed": true, "nodes": [{"id": 1}]}"#, "").assert_fails("not JSON-LD");
    read("a.graphml", "<?xml version='1.0'?>\n<graphml xmlns='a:'/>", "").assert_fails("GraphML");
}
