//! The exclusive canonical form that RDF/XML gives the markup of `rdf:parseType="Literal"`. The
//! parser leaves every namespace of the document declared in it.

use std::collections::BTreeMap;

use quick_xml::{
    NsReader,
    events::{BytesStart, Event},
    name::{QName, ResolveResult},
};

/// Namespaces by their prefix. The default namespace has an empty prefix.
type Declarations = BTreeMap<String, String>;

/// Returns `None` if `markup` is not well-formed.
pub fn canonical(markup: &str) -> Option<String> {
    let mut reader = NsReader::from_str(markup);
    reader.config_mut().expand_empty_elements = true;
    let (mut output, mut open) = (String::new(), Vec::new());
    loop {
        match reader.read_event().ok()? {
            Event::Start(tag) => {
                let declared = write_start(&mut output, &tag, &reader, &open)?;
                open.push(declared);
            }
            Event::End(tag) => {
                open.pop();
                output.extend(["</", text(&tag)?, ">"]);
            }
            Event::Text(content) => output += &escape(&content.unescape().ok()?).replace('>', "&gt;"),
            Event::CData(content) => output += &escape(text(&content)?).replace('>', "&gt;"),
            Event::Comment(content) => output.extend(["<!--", text(&content)?, "-->"]),
            Event::PI(content) => output.extend(["<?", text(&content)?, "?>"]),
            Event::Eof => return Some(output),
            _ => {}
        }
    }
}

/// Declares the namespaces that `tag` uses and no `open` element has declared, and returns them.
fn write_start(
    output: &mut String,
    tag: &BytesStart<'_>,
    reader: &NsReader<&[u8]>,
    open: &[Declarations],
) -> Option<Declarations> {
    let mut used = Declarations::new();
    let mut resolve = |name: QName<'_>, is_attribute: bool| {
        let namespace = match reader.resolve(name, is_attribute).0 {
            ResolveResult::Bound(namespace) => text(namespace.0)?.to_owned(),
            ResolveResult::Unbound => String::new(),
            ResolveResult::Unknown(_) => return None,
        };
        let prefix = name.prefix().map_or(Some(""), |prefix| text(prefix.into_inner()))?;
        if prefix != "xml" && !(is_attribute && prefix.is_empty()) {
            used.insert(prefix.to_owned(), namespace.clone());
        }
        Some(namespace)
    };
    resolve(tag.name(), false)?;
    let mut attributes = BTreeMap::new();
    for attribute in tag.attributes() {
        let attribute = attribute.ok()?;
        if attribute.key.as_namespace_binding().is_none() {
            let order = (resolve(attribute.key, true)?, attribute.key.local_name().into_inner());
            let value = escape(&attribute.unescape_value().ok()?);
            let value = value.replace('"', "&quot;").replace('\t', "&#x9;").replace('\n', "&#xA;");
            attributes.insert(order, format!(" {}=\"{value}\"", text(attribute.key.0)?));
        }
    }
    used.retain(|prefix, namespace| {
        open.iter().rev().find_map(|declared| declared.get(prefix)).map_or("", String::as_str) != namespace
    });

    output.extend(["<", text(tag.name().0)?]);
    for (prefix, namespace) in &used {
        output.extend([" xmlns", if prefix.is_empty() { "" } else { ":" }, prefix, "=\"", namespace, "\""]);
    }
    output.extend(attributes.into_values());
    output.push('>');
    Some(used)
}

fn text(bytes: &[u8]) -> Option<&str> {
    str::from_utf8(bytes).ok()
}

fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('\r', "&#xD;")
}
