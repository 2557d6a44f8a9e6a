//! The entities of an XML document, and a bound on what they expand to.

use std::collections::HashMap;

/// Entities may add this much to any document, and `MAX_GROWTH` times its size to a larger one.
const FREE_BYTES: u64 = 8 << 20;
const MAX_GROWTH: u64 = 20;
const TOO_MUCH_EXPANSION: &str = "the XML entities expand to far more than the document holds";

#[derive(Default)]
pub struct Entities {
    lengths: HashMap<Vec<u8>, u64>,
    expanded: u64,
}

impl Entities {
    /// Reads a document type, and writes it again in the one form that the RDF parser takes.
    pub fn declare(&mut self, mut doctype: &str, bytes_read: u64) -> Result<String, String> {
        let mut plain = String::from("<!DOCTYPE RDF [");
        while let Some((_, markup)) = doctype.split_once("<!") {
            doctype = markup;
            if let Some(comment) = markup.strip_prefix("--") {
                doctype = comment.split_once("-->").map_or("", |(_, rest)| rest);
            } else if let Some(list) = markup.strip_prefix("ATTLIST") {
                // The parser would leave the attribute out, and with it a statement or a language.
                if list.split('>').next().is_some_and(|list| list.contains(['"', '\''])) {
                    return Err(
                        "the document type gives an attribute a default, which is not supported".into()
                    );
                }
            } else if let Some(declaration) = markup.strip_prefix("ENTITY") {
                let (name, value, rest) = split_declaration(declaration).ok_or(
                    "only entities with a quoted value are read: external and parameter entities are not",
                )?;
                if holds_markup(name, value) {
                    return Err(format!("the entity {name} holds markup, which is not supported"));
                }
                doctype = rest;
                // In XML the first declaration of a name counts.
                if !self.lengths.contains_key(name.as_bytes()) {
                    let length = value.len() as u64 + self.charge(value.as_bytes(), bytes_read)?;
                    self.lengths.insert(name.into(), length);
                    let value = value.replace('"', "&quot;").replace('>', "&gt;");
                    plain.push_str(&format!("<!ENTITY {name} \"{value}\">"));
                }
            }
        }
        Ok(plain + "]>")
    }

    /// Returns the length that the references in `text` expand to, and adds it to the total.
    pub fn charge(&mut self, text: &[u8], bytes_read: u64) -> Result<u64, &'static str> {
        if self.lengths.is_empty() {
            return Ok(0);
        }
        let names = text.split(|byte| *byte == b'&').skip(1);
        let names = names.filter_map(|rest| rest.split(|byte| *byte == b';').next());
        let length = names.filter_map(|name| self.lengths.get(name)).fold(0, |sum, n| n.saturating_add(sum));
        self.expanded = self.expanded.saturating_add(length);
        if self.expanded > FREE_BYTES + MAX_GROWTH * bytes_read {
            Err(TOO_MUCH_EXPANSION)
        } else {
            Ok(length)
        }
    }
}

/// XML reads an entity's text again where it is used, so there a reference to `<` or `&` starts markup.
fn holds_markup(name: &str, value: &str) -> bool {
    let value = value.to_ascii_lowercase();
    let marks = ["<", "&#60;", "&#x3c;", "&#38;", "&#x26;"];
    !["lt", "amp"].contains(&name) && marks.iter().any(|mark| value.contains(mark))
}

fn split_declaration(text: &str) -> Option<(&str, &str, &str)> {
    let (name, rest) = text.trim_start().split_once(char::is_whitespace)?;
    let rest = rest.trim_start();
    let quote = rest.chars().next().filter(|quote| matches!(quote, '"' | '\''))?;
    let (value, rest) = rest[1..].split_once(quote)?;
    (!name.contains(['<', '>', '%', '&', '"'])).then_some((name, value, rest))
}
