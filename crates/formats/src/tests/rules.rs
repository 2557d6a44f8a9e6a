//! The less common rules of RDF/XML, JSON-LD and language tags.

use super::*;

/// The value of the only triple of a description with this `property` element.
fn value(property: &str) -> String {
    let text =
        read("a.rdf", xml(&format!("<r:Description r:about='a:s'>{property}</r:Description>")), "").text();
    text.strip_prefix("<a:s> <a:p> ").and_then(|rest| rest.strip_suffix(" .\n")).unwrap().to_owned()
}

fn markup(text: &str) -> String {
    oxrdf::Literal::new_typed_literal(text, oxrdf::vocab::rdf::XML_LITERAL).to_string()
}

#[test]
fn an_unknown_parse_type_is_read_as_literal() {
    let literal = markup(&format!(
        r#"<rdf:Description xmlns:rdf="{RDF}" rdf:about="urn:x"><e:name xmlns:e="http://e/">n</e:name></rdf:Description>"#
    ));
    assert_eq!(
        read("a.rdf", fixture("parse-type.rdf"), "").dataset(),
        dataset(&format!("<urn:d1> <{RDF}type> <http://e/Diff> .\n<urn:d1> <http://e/forward> {literal} ."))
    );
}

#[test]
fn markup_keeps_its_own_namespace_its_comments_and_its_quotes_and_may_be_empty() {
    for (written, expected) in [
        ("", ""),
        ("<div xmlns='b:'>x</div>", r#"<div xmlns="b:">x</div>"#),
        ("a<!-- b --><?c d?>", "a<!-- b --><?c d?>"),
        (r#"<b title='"x"'/>"#, r#"<b xmlns="a:" title="&quot;x&quot;"></b>"#),
    ] {
        assert_eq!(value(&format!("<p r:parseType='Literal'>{written}</p>")), markup(expected));
    }
}

#[test]
fn a_base_is_resolved_against_the_enclosing_one() {
    for flags in ["", "--lenient"] {
        let text = read("a.rdf", fixture("relative-base.rdf"), flags).text();
        assert_eq!(text, format!("<http://e/a/b/boat> <{RDF}type> <http://e/T> .\n"));
        let root =
            format!("<r:Description xmlns:r='{RDF}' xmlns:e='a:' xml:base='../c/' r:about='s' e:p='1'/>");
        let text = read("a.rdf", root, &format!("--base http://e/a/b/ {flags}")).text();
        assert_eq!(text, "<http://e/a/c/s> <a:p> \"1\" .\n");
    }
}

#[test]
fn a_text_is_all_of_its_sections() {
    assert_eq!(value("<p> <![CDATA[a<]]> b<!-- c -->d<![CDATA[]]>\n</p>"), r#"" a< bd\n""#);
    assert_eq!(value("<p>\n<![CDATA[a]]>\n</p>"), r#""\na\n""#);
}

#[test]
fn an_empty_language_removes_the_enclosing_one() {
    let body = "<r:Description r:about='a:s' xml:lang='en'><p xml:lang=''>1</p><p>2</p></r:Description>";
    assert_eq!(read("a.rdf", xml(body), "").text(), "<a:s> <a:p> \"1\" .\n<a:s> <a:p> \"2\"@en .\n");
}

#[test]
fn an_attribute_is_read_or_refused() {
    assert_eq!(value("<p resource='a:o'/>"), "<a:o>");
    assert_eq!(
        read("a.rdf", xml("<r:Description r:about='a:s'><p r:type='a:T'/></r:Description>"), "").dataset(),
        dataset(&format!("<a:s> <a:p> _:o .\n_:o <{RDF}type> <a:T> ."))
    );
    for (body, cause) in [
        ("<T r:resource='a:s'/>", "not allowed on a node element"),
        ("<T><p r:about='a:o'/></T>", "use rdf:resource"),
        ("<T><p r:parseType='Resource' r:resource='a:o'/></T>", "no other attribute"),
        ("<T><p r:parseType='Resource' r:value='1'/></T>", "no other attribute"),
    ] {
        read("a.rdf", xml(body), "").assert_fails(cause);
    }
}

#[test]
fn a_document_type_that_would_change_the_statements_is_refused() {
    let with = |declaration| read("a.rdf", format!("<!DOCTYPE r:RDF [{declaration}]>{}", xml("<T/>")), "");
    with("<!ATTLIST T r:value CDATA '1'>").assert_fails("default");
    with("<!ENTITY e '&#60;b/>'>").assert_fails("markup");
    assert_eq!(with("<!ATTLIST T r:value CDATA #IMPLIED>").dataset().len(), 1);
}

#[test]
fn any_language_tag_that_the_grammar_allows_is_read_in_every_format() {
    for tag in ["en-u", "x", "abcdefghi", "en-1-2", "en-us-us"] {
        let triple = format!("<a:s> <a:p> \"v\"@{tag} .\n");
        let element = xml(&format!("<r:Description r:about='a:s'><p xml:lang='{tag}'>v</p></r:Description>"));
        let node = format!(r#"{{"@id": "a:s", "a:p": {{"@value": "v", "@language": "{tag}"}}}}"#);
        let lines = ["a", "a.nt", "a.nq", "a.ttl", "a.trig"].map(|name| (name, &triple));
        for (name, text) in lines.into_iter().chain([("a.rdf", &element), ("a.jsonld", &node)]) {
            for flags in ["", "--lenient"] {
                assert_eq!(read(name, text, flags).text(), triple, "{name}");
            }
        }
    }
    for tag in ["en-", "1a", "en_us", "en us"] {
        let node = format!(r#"{{"a:p": {{"@value": "v", "@language": "{tag}"}}}}"#);
        read("a.jsonld", node, "").assert_fails("language tag");
    }
}

#[test]
fn an_unmapped_key_is_dropped_and_named() {
    let outcome = read("a.jsonld", fixture("unmapped.jsonld"), "");
    assert_eq!(outcome.text(), "<urn:a> <urn:name> \"Ada\" .\n");
    assert_eq!(outcome.dropped, r#"1 unmapped key ("age")"#);
}

#[test]
fn each_kind_of_thing_that_json_ld_drops_is_named() {
    let context = r#""@context": {"off": null, "map": {"@id": "a:p", "@container": "@index"},
        "word": {"@id": "a:p", "@type": "@vocab"}}"#;
    let node = r#""@id": "a:s", "a:p": "v""#;
    let value = |more: &str| format!(r#""@id": "a:s", "a:p": {{"@value": "v", {more}}}"#);
    for (keys, expected) in [
        (node.to_owned(), ""),
        (format!(r#"{node}, "b": [], "a": {{"@id": "a:x", "a:q": 1}}"#), r#"2 unmapped keys ("a", "b")"#),
        (format!(r#"{node}, "off": 1"#), r#"1 unmapped key ("off")"#),
        (format!(r#"{node}, "@Type": "a:T""#), r#"1 unmapped key ("@Type")"#),
        (format!(r#"{node}, "@vocab": "a:""#), r#"1 unmapped key ("@vocab")"#),
        (format!(r#"{node}, "@reverse": {{"b": {{"@id": "a:x"}}}}"#), r#"1 unmapped key ("b")"#),
        (format!(r#"{node}, "a:q": {{"@language": "en"}}"#), r#"1 unmapped key ("@language")"#),
        (format!(r#""made": 2020, "@graph": [{{{node}}}]"#), r#"1 unmapped key ("made")"#),
        (value(r#""note": 1"#), r#"1 unmapped key ("note")"#),
        (format!(r#"{node}, "a:q": null, "a:r": {{"@value": null}}"#), r#"2 nulls ("@value", "a:q")"#),
        (format!(r#"{node}, "a:q": {{"@id": "@me"}}, "word": "off""#), r#"2 unmapped @ids ("@me", "off")"#),
        (format!(r#"{node}, "@type": "off""#), r#"1 unmapped @type ("off")"#),
        (
            format!(r#""@graph": [1, {{"@value": 2}}, {{"@list": [3]}}, {{{node}}}]"#),
            "3 values outside any property",
        ),
        (format!(r#""@graph": [{{"@id": "a:x"}}, {{{node}}}]"#), r#"1 node with only an @id ("a:x")"#),
        (format!(r#"{node}, "@index": "i", "map": {{"j": "v"}}"#), "2 @indexes"),
        (value(r#""@direction": "rtl""#), "1 @direction"),
    ] {
        let outcome = read("a.jsonld", format!("{{{context}, {keys}}}"), "");
        assert_eq!(outcome.dataset(), dataset("<a:s> <a:p> \"v\" ."), "{keys}");
        assert_eq!(outcome.dropped, expected, "{keys}");
    }
}

#[test]
fn the_names_of_dropped_keys_are_bounded() {
    let keys: String = (0..1000).map(|key| format!(r#""k{key}": 1, "#)).collect();
    let dropped = read("a.jsonld", format!(r#"{{{keys}"a:p": 1}}"#), "").dropped;
    assert!(dropped.starts_with("1000 unmapped keys (") && dropped.ends_with(" and others)"), "{dropped}");
    assert_eq!(dropped.matches("\"k").count(), 20);
}

#[test]
fn json_ld_values_are_read_as_its_algorithms_say() {
    let context = r#""@context": {"@base": "a:/", "off": null, "p": {"@id": "a:p", "@container": "@id"}}"#;
    let integer = "<http://www.w3.org/2001/XMLSchema#integer>";
    for (keys, object) in [
        (r#""a:p": {"@id": "off"}"#, "<a:/off>".to_owned()),
        (r#""p": [{"@id": "a:o"}]"#, "<a:o>".to_owned()),
        (r#""a:p": 1e20"#, format!("\"100000000000000000000\"^^{integer}")),
    ] {
        let outcome = read("a.jsonld", format!(r#"{{{context}, "@id": "a:s", {keys}}}"#), "");
        assert_eq!((outcome.text(), &*outcome.dropped), (format!("<a:s> <a:p> {object} .\n"), ""));
    }
}
