//! Edge lists and CSV. The first byte chooses the flags, and the rest is the file.

use oxrdf::{Literal, NamedNode, NamedOrBlankNode, Term, Triple, vocab::xsd};
use oxsdatatypes::{Boolean, Date, DateTime, Double, Float, Time};
use shoal_formats::tables::{DateOrder, Decimal, Ids, Layout, Options, Quote, Reader, ThirdColumn, sniff};

pub fn edge_list_seeds() -> Vec<Vec<u8>> {
    seeds(&[
        "# Directed graph\n# FromNodeId\tToNodeId\n0\t1\n0\t2\n",
        "% sym\n1 2 0.5 1200000000\n2 3 1e3 1200000001\n",
        "a,b,knows\n\"b c\",é,likes\n",
        "source;target;weight\n1.0;2.0;1.234,5\n",
        "1 2 {'weight': 3, 'color': \"red\", 'on': True}\n2 3 {}\n",
        "%%MatrixMarket matrix coordinate real general\n2 2 1\n1 2 3\n",
    ])
}

pub fn csv_seeds() -> Vec<Vec<u8>> {
    seeds(&[
        "~id,~label,name:String,age:Int,on:Bool\n1,a;b,\"x \"\"y\"\"\nz\",7,true\n",
        "~id,~from,~to,~label,dist:double,n:byte,m:long\ne,1,2,route,1.5e3,-8,\"1,000\"\n",
        "id:ID(P),:LABEL,tags:string[],x:float[],y:short\n1,P,a;b,1.5;NaN,3\n",
        ":ID,a:datetime{timezone:Europe/Berlin},b:date,c:decimal[]\n1,2020-05-10T10:30[UTC],14 Mar 1990,.5;07\n",
        ":START_ID(P)|:END_ID(P)|:TYPE|:IGNORE\n1|2|knows|x\n",
        "sep=;\nPeople\n\nid;a:date;b:datetime;c:time\n1;31/01/2024;2024-02-29T23:59:60.5+01:00;07:30\nTotal;;;\n",
    ])
}

fn seeds(files: &[&str]) -> Vec<Vec<u8>> {
    files.iter().map(|file| [b"\0", file.as_bytes()].concat()).collect()
}

pub fn check_edge_list(input: &[u8]) {
    check(Layout::EdgeList, input);
}

pub fn check_csv(input: &[u8]) {
    check(Layout::Csv, input);
}

fn check(layout: Layout, input: &[u8]) {
    let Some((&choice, file)) = input.split_first() else { return };
    let options = options(choice);
    let triples = read(file, layout, &options);
    triples.iter().for_each(check_triple);
    let Ok(text) = str::from_utf8(file) else { return };
    sniff(None, text);
    // A line end within quotes is kept as it is, and a longer one counts towards a row's size.
    if !text.contains(['"', '\'', '\r']) && options.max_row_bytes.is_none() {
        assert_eq!(read(text.replace('\n', "\r\n").as_bytes(), layout, &options), triples);
    }
}

fn options(choice: u8) -> Options {
    let mut options = Options::default();
    match choice % 20 {
        1 => options.comments = Some(false),
        2 => options.columns = vec!["source".into(), "target".into(), "weight:double".into()],
        3 => options.skip_lines = 1,
        4 => options.max_row_bytes = Some(9),
        5 => options.delimiter = Some(b' '),
        6 => options.decimal = Some(Decimal::Comma),
        7 => options.decimal = Some(Decimal::Point),
        8 => options.date_order = Some(DateOrder::Dmy),
        9 => options.date_order = Some(DateOrder::Mdy),
        10 => options.third_column = Some(ThirdColumn::Label),
        11 => options.third_column = Some(ThirdColumn::Weight),
        12 => options.ids = Some(Ids::Whole),
        13 => options.array_delimiter = Some('é'),
        14 => (options.keep_case, options.null) = (true, vec!["NA".into()]),
        15 => options.id_column = Some("name".into()),
        16 => options.quote = Some(Quote::Mark(b'\'')),
        17 => options.quote = Some(Quote::None),
        18 => (options.keep_spaces, options.allow_duplicate_ids) = (true, true),
        _ => {}
    }
    options
}

/// Checks that rows come in order, and that rows and errors have a place in the file.
fn read(file: &[u8], layout: Layout, options: &Options) -> Vec<Triple> {
    let results = match Reader::new(file, layout, "http://example.org/", options) {
        Ok(reader) => reader.collect(),
        Err(error) => vec![Err(error)],
    };
    let lines = 1 + file.iter().filter(|byte| matches!(byte, b'\n' | b'\r')).count() as u64;
    let (mut triples, mut last_line) = (Vec::new(), 0);
    for result in results {
        match result {
            Ok(row) => {
                assert!(!row.triples.is_empty() && (last_line + 1..=lines).contains(&row.line), "{row:?}");
                last_line = row.line;
                triples.extend(row.triples);
            }
            Err(error) => assert!((1..=lines).contains(&error.line) && error.column >= 1, "{error:?}"),
        }
    }
    triples
}

fn check_triple(triple: &Triple) {
    let is_iri = |node: &NamedNode| NamedNode::new(node.as_str()).is_ok();
    let subject = if let NamedOrBlankNode::NamedNode(node) = &triple.subject { is_iri(node) } else { true };
    let object = match &triple.object {
        Term::NamedNode(node) => is_iri(node),
        Term::Literal(literal) => is_well_typed(literal),
        _ => true,
    };
    assert!(subject && is_iri(&triple.predicate) && object, "{triple}");
}

fn is_well_typed(literal: &Literal) -> bool {
    let text = literal.value();
    match literal.datatype() {
        xsd::BOOLEAN => text.parse::<Boolean>().is_ok(),
        xsd::BYTE => text.parse::<i8>().is_ok(),
        xsd::SHORT => text.parse::<i16>().is_ok(),
        xsd::INT => text.parse::<i32>().is_ok(),
        xsd::LONG => text.parse::<i64>().is_ok(),
        xsd::INTEGER => {
            let digits = text.strip_prefix(['-', '+']).unwrap_or(text);
            !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit())
        }
        xsd::FLOAT => text.parse::<Float>().is_ok(),
        xsd::DOUBLE => text.parse::<Double>().is_ok(),
        xsd::DATE => text.parse::<Date>().is_ok(),
        xsd::DATE_TIME => text.parse::<DateTime>().is_ok(),
        xsd::TIME => text.parse::<Time>().is_ok(),
        _ => true,
    }
}
