//! N-Triples, N-Quads, Turtle and TriG.

use proptest::prelude::*;

use super::*;

const BAD_LINES: [&str; 7] = [
    "<a:s> <a:p> oops .",
    "<a:s> <a:p> \"open .",
    "<a:s> <a:p> <a:open .",
    "<a:s> <a:p> <a:b c> .",
    "<a:s> <a:p> \"\\U1\" .",
    "<a:s> <a:p> <a:o>, nowhere:o .",
    "<a:s> <a:p> [ <a:p> <a:o> .",
];

fn line_ends() -> impl Strategy<Value = &'static str> {
    prop::sample::select(&["\n", "\r\n", "\r"][..])
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn batches_hold_exactly_the_lines_they_claim(end in line_ends(), size in 1..400) {
        for name in ["a.nt", "a.nq", "a.ttl", "a.trig"] {
            let outcome = read(name, triples(30).join(end), &format!("--batch-bytes {size}"));
            prop_assert_eq!(outcome.dataset(), dataset(&triples(30).join("\n")));
            let mut lines = 0;
            for batch in &outcome.batches {
                lines += batch.body.iter().filter(|byte| **byte == b'.').count() as u64;
                prop_assert_eq!((batch.last_line, batch.goes_beyond), (lines, false));
                prop_assert!(batch.body.len() < size as usize + 100);
            }
        }
    }

    #[test]
    fn a_bad_line_is_named_and_is_all_that_a_lenient_load_skips(
        end in line_ends(), size in 1..400, at in 0..30_usize, bad in prop::sample::select(&BAD_LINES[..]),
    ) {
        let mut lines = triples(30);
        lines.insert(at, bad.into());
        for name in ["a.nt", "a.nq", "a.ttl", "a.trig"] {
            let flags = format!("--batch-bytes {size}");
            read(name, lines.join(end), &flags).assert_fails(&format!("line {}, column", at + 1));
            let outcome = read(name, lines.join(end), &format!("{flags} --lenient"));
            prop_assert_eq!(outcome.dataset(), dataset(&triples(30).join("\n")));
            let rejected: Vec<_> = outcome.rejects.iter().map(|reject| &reject.text[..]).collect();
            prop_assert_eq!(rejected, [bad.as_bytes()]);
        }
    }

    #[test]
    fn any_literal_comes_through_turtle_unchanged(value in "[ a.#<>{}'\"\\\\\n\r\té]{0,20}") {
        let triple = format!("<a:s> <a:p> {} .\n", oxrdf::Literal::from(value.as_str()));
        let long = format!("<a:s> <a:p> '''{}''' .", value.replace('\\', "\\\\").replace('\'', "\\'"));
        for text in [&triple, &long] {
            prop_assert_eq!(read("a.trig", text, "").dataset(), dataset(&triple));
        }
    }
}

#[test]
fn prefixes_and_an_anonymous_graph_outlast_a_rejected_statement() {
    let text = "@prefix : <a:> .\n[] {\n:s :p :a .\n:s :p oops .\n:s :p :b }\n:s :p :c .";
    assert_eq!(
        read("a.trig", text, "--lenient --graph a:g").text(),
        "<a:s> <a:p> <a:a> _:anon-1 .\n<a:s> <a:p> <a:b> _:anon-1 .\n<a:s> <a:p> <a:c> <a:g> .\n"
    );
    read("a.trig", "oops { <a:s> <a:p> 1 }", "--lenient").assert_fails("line 1, column 1");
    read("a.trig", "<a:g> { <a:s> <a:p> 1 .\n", "--lenient").assert_fails("line 2");
}

#[test]
fn a_lenient_load_never_skips_a_prefix_or_a_base() {
    for bad in ["@prefix : <b: c> .", "BASE <b: c>", ":s :p :o\n@prefix : <b:> ."] {
        let text = format!("@prefix : <a:> .\n{bad}\n:s :p :o .\n:s :p <o> .");
        read("a.ttl", text, "--lenient").assert_fails(&format!("line {},", 1 + bad.lines().count()));
    }
    let outcome = read("a.ttl", "PREFIX : <a:>\n:s :p oops .\n:s :p :o .", "--lenient");
    assert_eq!(outcome.text(), "<a:s> <a:p> <a:o> .\n");
}

#[test]
fn the_graph_option_takes_only_quads_that_name_no_graph() {
    let outcome = read("a.nq", "<a:s> <a:p> <a:o> <a:own> .\n<a:s> <a:p> <a:o> .", "--graph a:g");
    assert_eq!(outcome.text(), "<a:s> <a:p> <a:o> <a:own> .\n<a:s> <a:p> <a:o> <a:g> .\n");
}

#[test]
fn deep_turtle_is_read() {
    let text = format!("<a:s> <a:p> {}1{} .", "[ <a:p> ".repeat(50_000), "]".repeat(50_000));
    assert_eq!(read("a.ttl", text, "").text().lines().count(), 50_001);
}
