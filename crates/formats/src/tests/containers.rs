//! Compression, encodings and recognition.

use std::io::Read;

use proptest::prelude::*;

use super::*;

fn utf16(text: &str, order: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(order).collect()
}

fn compressed(text: &[u8]) -> [Vec<u8>; 4] {
    let encoders: [Box<dyn Read>; 4] = [
        Box::new(flate2::read::GzEncoder::new(text, flate2::Compression::fast())),
        Box::new(zstd::stream::read::Encoder::new(text, 1).unwrap()),
        Box::new(liblzma::read::XzEncoder::new(text, 0)),
        Box::new(bzip2::read::BzEncoder::new(text, bzip2::Compression::fast())),
    ];
    encoders.map(|mut encoder| {
        let mut bytes = Vec::new();
        encoder.read_to_end(&mut bytes).unwrap();
        bytes
    })
}

#[test]
fn every_format_is_recognised_by_name_or_content_in_every_compression_and_unicode_encoding() {
    let expected = dataset("<a:s> <a:p> \"é€𝄞\" .");
    for (extension, text) in one_triple("é€𝄞") {
        let marked = format!("\u{FEFF}{text}");
        let forms = [
            utf16(&marked, u16::to_le_bytes),
            utf16(&marked, u16::to_be_bytes),
            marked.into_bytes(),
            text.replace('\n', "\r").into_bytes(),
        ];
        for form in forms.iter().chain(&compressed(text.as_bytes())) {
            for name in ["data".into(), format!("DATA.{}.gz", extension.to_uppercase())] {
                assert_eq!(read(&name, form, "").dataset(), expected, "{extension} as {name}");
            }
        }
    }
}

#[test]
fn every_member_is_read_and_a_cut_anywhere_within_one_is_an_error() {
    let members = [b"<a:s> <a:p> <a:1> .\n", b"<a:s> <a:p> <a:2> .\n"].map(|text| compressed(text));
    for (first, second) in members[0].iter().zip(&members[1]) {
        let whole = [&first[..], second].concat();
        assert_eq!(read("a.nt", &whole, "").dataset().len(), 2);
        for length in (4..whole.len()).filter(|length| *length != first.len()) {
            read("a.nt", &whole[..length], "--lenient").assert_fails("cut short");
        }
    }
}

#[test]
fn windows_1252_is_read_when_named_and_refused_with_advice_otherwise() {
    let tables = [("csv", "~id,p\ns,é€\n".to_owned()), ("edges", "é€ b\n".to_owned())];
    for (extension, text) in one_triple("é€").into_iter().chain(tables) {
        let (name, bytes) = (format!("a.{extension}"), encoding_rs::WINDOWS_1252.encode(&text).0);
        read(&name, &bytes, "").assert_fails("--encoding windows-1252");
        assert_eq!(read(&name, &bytes, "--encoding windows-1252").text(), read(&name, &text, "").text());
    }
}

#[test]
fn xml_may_declare_its_encoding() {
    let text = format!("<?xml version='1.0' encoding='ISO-8859-1'?>{}", one_triple("é")[4].1);
    assert_eq!(read("a", encoding_rs::WINDOWS_1252.encode(&text).0, "").text(), "<a:s> <a:p> \"é\" .\n");
    let text = text.replace("ISO-8859-1", "US-ASCII");
    read("a", encoding_rs::WINDOWS_1252.encode(&text).0, "").assert_fails("--encoding");
}

#[test]
fn the_scope_of_blank_nodes_follows_content_and_graph_and_nothing_else() {
    let text = b"_:b <a:p> <a:o> .\n";
    let scope = read("a.nt", text, "").scope.unwrap();
    assert_eq!(read("b.ttl.xz", &compressed(text)[2], "").scope.unwrap(), scope);
    assert_ne!(read("a.nt", text, "--graph a:g").scope.unwrap(), scope);
    assert_ne!(read("a.nt", "_:b <a:p> <a:x> .\n", "").scope.unwrap(), scope);
    assert_eq!(read("a.nt", text, "--load-id x").scope, read("a.nt", "_:c <a:p> _:d .", "--load-id x").scope);
    assert_eq!(read("a.nt", "<a:s> <a:p> <a:o> .", "").scope, None);
}

#[test]
fn utf16_without_a_mark_is_read_only_when_named() {
    for (extension, text) in one_triple("é").into_iter().chain([("csv", "\"~id\",p\ns,é\n".to_owned())]) {
        let name = format!("a.{extension}");
        for (label, bytes) in [("le", utf16(&text, u16::to_le_bytes)), ("be", utf16(&text, u16::to_be_bytes))]
        {
            let flag = format!("--encoding utf-16{label}");
            read(&name, &bytes, "--lenient").assert_fails(&flag);
            assert_eq!(read(&name, &bytes, &flag).text(), read(&name, &text, "").text());
        }
    }
}

#[test]
fn a_byte_order_mark_overrides_the_encoding_named() {
    let text = "\u{FEFF}<a:s> <a:p> \"é\" .\n";
    for bytes in [text.as_bytes(), &utf16(text, u16::to_be_bytes)] {
        assert_eq!(read("a.nt", bytes, "--encoding windows-1252").text(), text[3..]);
    }
}

#[test]
fn a_replacement_character_is_data_and_bad_bytes_are_an_error_in_every_encoding() {
    // The encoding, how it writes U+FFFD if it can, and bytes that it does not allow.
    let encodings: [(&str, &[u8], &[u8]); 6] = [
        ("utf-8", b"\xEF\xBF\xBD", b"\xFF"),
        ("utf-16le", b"\xFD\xFF", b"\x00\xD8"),
        ("gb18030", b"\x84\x31\xA4\x37", b"\xFF"),
        ("shift_jis", b"", b"\x81"),
        ("euc-kr", b"", b"\xFF"),
        ("windows-1253", b"", b"\xAA"),
    ];
    for (label, replacement, bad) in encodings {
        let encode =
            |text: &str| if label == "utf-16le" { utf16(text, u16::to_le_bytes) } else { text.into() };
        let flags = format!("--encoding {label}");
        for (extension, text) in one_triple("|") {
            let (name, (before, after)) = (format!("a.{extension}"), text.split_once('|').unwrap());
            let with = |bytes: &[u8]| read(&name, [&encode(before), bytes, &encode(after)].concat(), &flags);
            if !replacement.is_empty() {
                assert_eq!(with(replacement).dataset(), dataset("<a:s> <a:p> \"\u{FFFD}\" ."), "{label}");
            }
            with(bad).assert_fails("--encoding");
            with(bad).assert_fails(&format!("line {},", before.lines().count()));
        }
    }
    let whole = utf16("\u{FEFF}<a:s> <a:p> <a:o> .\n", u16::to_le_bytes);
    read("a.nt", &whole[..whole.len() - 1], "").assert_fails("cut short");
}

#[test]
fn what_only_starts_like_compression_or_is_very_short_is_plain_text() {
    assert_eq!(read("a.edges", "BZ MX\n", "").dataset().len(), 1);
    assert_eq!(read("a.edges", "1 2", "").dataset().len(), 1);
    assert_eq!(read("a.nt", "", "").text(), "");
}

#[test]
fn zstd_may_start_with_a_skippable_frame_and_have_a_window_of_up_to_1_gib() {
    let triple = "<a:s> <a:p> <a:o> .\n";
    let with_window = |log| {
        let mut encoder = zstd::stream::read::Encoder::new(triple.as_bytes(), 1).unwrap();
        encoder.window_log(10).unwrap();
        let mut frame = Vec::new();
        encoder.read_to_end(&mut frame).unwrap();
        // The header's sixth byte declares the window, so this needs no encoder with that much memory.
        frame[5] = (log - 10) << 3;
        read("a.nt", [b"\x50\x2A\x4D\x18\0\0\0\0", &frame[..]].concat(), "")
    };
    assert_eq!(with_window(30_u8).text(), triple);
    with_window(31).assert_fails("memory");
}

#[test]
fn an_archive_is_refused() {
    let tar = [b"a.nt".as_slice(), &[0; 508], b"\n<a:s> <a:p> <a:o> .\n"].concat();
    for bytes in [&tar[..], &compressed(&tar)[0], b"PK\x03\x04\x14\0\0\0"] {
        read("a.nt", bytes, "--lenient").assert_fails("Unpack an archive");
    }
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn a_damaged_file_gives_an_error_or_batches_that_parse(
        edits in prop::collection::vec((any::<prop::sample::Index>(), any::<u8>()), 1..4),
    ) {
        for (extension, text) in one_triple("some text") {
            let mut bytes = text.into_bytes();
            for (at, byte) in &edits {
                *at.get_mut(&mut bytes) = *byte;
            }
            for batch in read(&format!("a.{extension}"), bytes, "--lenient").batches {
                prop_assert!(batch.format.find_bad_line(&batch.body, 0).is_none(), "{batch:?}");
            }
        }
    }
}
