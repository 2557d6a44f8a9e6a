use std::{collections::HashSet, io::BufReader};

use oxrdf::{Literal, NamedNode, Triple};
use proptest::{
    collection::vec,
    prelude::{Just, Strategy, any, prop_assert, prop_assert_eq, prop_oneof, proptest},
    sample::select,
    test_runner::{Config, RngSeed},
};

use super::{fuzzed, mutations::mutated, options};
use crate::tables::{IriBuilder, Layout, Reader};

const PIECES: &[&str] = &[
    ",",
    ";",
    "\t",
    " ",
    "\u{a0}",
    "\"",
    "\n",
    "\n",
    "\r",
    "#",
    "%",
    "sep=",
    "~id",
    "~from",
    "~to",
    ":ID",
    "(",
    ")",
    "{",
    "source,target",
    "id",
    ":int",
    ":date",
    ":time",
    "[]",
    "1",
    "2024-",
    ".",
    "-",
    "+",
    "e",
    "é",
    "\\",
    "Total",
];
const HEADERS: &[&str] = &["", "id,a:date\n1,", "id,a:time\n1,", "id;a:double[]\n1;", "source target\n"];

fn noise() -> impl Strategy<Value = Vec<u8>> {
    let piece = select(PIECES).prop_map(|piece| piece.as_bytes().to_vec());
    let pieces = vec(prop_oneof![60 => piece, 1 => vec(any::<u8>(), 1..4)], 0..30);
    (select(HEADERS), pieces).prop_map(|(header, pieces)| [header.as_bytes(), &pieces.concat()].concat())
}

fn words(letters: &'static [&'static str]) -> impl Strategy<Value = String> {
    vec(select(letters), 0..5).prop_map(|letters| letters.concat())
}

#[derive(Clone, Debug)]
struct Spelling {
    delimiter: &'static str,
    line_end: &'static str,
    top: &'static str,
    filler: &'static str,
    flags: [bool; 5],
}

fn spelling() -> impl Strategy<Value = Spelling> {
    (
        select(&[",", ";", "\t", ", ", "|"][..]),
        select(&["\n", "\r\n", "\r"][..]),
        select(&["", "People from A to Z\n\n", "# it's \"new\n% too\n"][..]),
        prop_oneof![Just(""), Just("\n"), Just("# a remark\n"), Just("  \n")],
        any::<[bool; 5]>(),
    )
        .prop_map(|(delimiter, line_end, top, filler, flags)| Spelling {
            delimiter,
            line_end,
            top,
            filler,
            flags,
        })
}

fn write(people: &[(String, String, u16)], spelling: &Spelling) -> String {
    let [upper, quote_all, decimal_comma, repeat, last_newline] = spelling.flags;
    let cell = |text: &str| {
        // A line end within a cell is data, and stays LF however the rows end.
        let inner = text.replace('\n', "\0");
        let quote = quote_all || text.trim() != text || text.contains(['"', '\n']);
        if quote || text.contains(spelling.delimiter.trim_end_matches(' ')) {
            format!("\"{}\"", inner.replace('"', "\"\""))
        } else {
            text.to_owned()
        }
    };
    let line = |cells: [&str; 3]| cells.map(cell).join(spelling.delimiter) + "\n" + spelling.filler;
    let header = if upper { ["ID ", " NOTE", "Score : DOUBLE"] } else { ["id", "note", "score:double"] };
    let mark = if decimal_comma { ',' } else { '.' };
    let rows: String =
        people.iter().map(|(id, note, score)| line([id, note, &format!("{score}{mark}5")])).collect();
    let text = format!("{}{}{}", spelling.top, line(header), rows.repeat(1 + usize::from(repeat)));
    if last_newline { &text } else { text.trim_end_matches('\n') }
        .replace('\n', spelling.line_end)
        .replace('\0', "\n")
}

proptest! {
    #![proptest_config(Config { cases: 2000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn any_bytes_give_sound_rows_or_errors_with_a_place(flags in any::<u8>(), file in noise()) {
        let input = [vec![flags], file].concat();
        fuzzed::check_edge_list(&input);
        fuzzed::check_csv(&input);
    }

    #[test]
    fn a_damaged_edge_list_gives_sound_rows_or_errors(input in mutated(fuzzed::edge_list_seeds())) {
        fuzzed::check_edge_list(&input);
    }

    #[test]
    fn a_damaged_csv_file_gives_sound_rows_or_errors(input in mutated(fuzzed::csv_seeds())) {
        fuzzed::check_csv(&input);
    }

    #[test]
    fn any_name_gives_a_valid_iri_that_decodes_to_it(name in vec(any::<char>(), 0..8).prop_map(String::from_iter)) {
        let iri = IriBuilder::new("http://example.org/").vertex(&name).into_string();
        let encoded = &iri["http://example.org/v/".len()..];
        prop_assert_eq!(percent_encoding::percent_decode_str(encoded).decode_utf8().unwrap(), name);
        prop_assert!(NamedNode::new(iri).is_ok());
    }

    #[test]
    fn a_respelled_file_gives_the_same_graph(
        people in vec((
            words(&["0", "1", "a", "é"]).prop_map(|id| format!("0{id}")),
            words(&["a", " ", ",", ";", "\t", "\"", "\n", "#", "|"]),
            any::<u16>(),
        ), 1..6),
        spelling in spelling(),
        buffer in 1..9_usize,
    ) {
        let names = IriBuilder::new("x:");
        let mut expected = HashSet::new();
        for (id, note, score) in &people {
            let score = Literal::from(f64::from(*score) + 0.5);
            expected.insert(Triple::new(names.vertex(id), names.property("score"), score));
            if !note.is_empty() {
                expected.insert(Triple::new(names.vertex(id), names.property("note"), Literal::from(&**note)));
            }
        }
        let text = write(&people, &spelling);
        let input = BufReader::with_capacity(buffer, text.as_bytes());
        let reader = Reader::new(input, Layout::Csv, "x:", &options("")).unwrap();
        prop_assert_eq!(reader.flat_map(|row| row.unwrap().triples).collect::<HashSet<_>>(), expected);
    }
}
