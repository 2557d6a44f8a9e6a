//! The text of each change and query, and the meaning of the rows that come back.

use super::history::{ACCOUNTS, BANK, COUNTERS, Change, GRAPH_EDGES, OPENING_BALANCE, Seen, Subject};

pub const RECEIPTS: &str = "SELECT ?write ?count { ?write <urn:made> ?count }";

pub struct Request {
    pub method: reqwest::Method,
    pub path: String,
    pub media_type: &'static str,
    pub body: String,
}

impl Request {
    pub fn query(body: String) -> Self {
        Self { media_type: "application/sparql-query", ..Self::update(body) }
    }

    fn update(body: String) -> Self {
        let media_type = "application/sparql-update";
        Self { method: reqwest::Method::POST, path: "/sparql".into(), media_type, body }
    }

    fn upload(method: reqwest::Method, target: &str, body: String) -> Self {
        Self { method, path: format!("/store?{target}"), media_type: "application/n-triples", body }
    }
}

pub fn opening() -> Request {
    let account =
        |n| format!("<urn:account/{n}> <urn:balance> {OPENING_BALANCE} ; <urn:at> <urn:counter/{BANK}> . ");
    let counter = |n| format!("<urn:counter/{n}> <urn:count> 0 . ");
    let triples: String = (0..ACCOUNTS).map(account).chain((0..COUNTERS).map(counter)).collect();
    Request::update(format!("INSERT DATA {{ {triples} }}"))
}

pub fn write(id: usize, change: Change) -> Request {
    match change {
        Change::Transfer { from, to, amount } => {
            let state = |count, source, target| {
                format!(
                    "<urn:counter/{BANK}> <urn:count> ?{count} . \
                     <urn:account/{from}> <urn:balance> ?{source} . <urn:account/{to}> <urn:balance> ?{target} ."
                )
            };
            let (old, new) = (state("n", "a", "b"), state("next", "less", "more"));
            Request::update(format!(
                "DELETE {{ {old} }} INSERT {{ {new} <urn:write/{id}> <urn:made> ?next }} WHERE {{ {old} \
                 BIND(?n + 1 AS ?next) BIND(?a - {amount} AS ?less) BIND(?b + {amount} AS ?more) }}"
            ))
        }
        Change::Swap { counter, expected } => {
            let (count, next) = (format!("<urn:counter/{counter}> <urn:count>"), expected + 1);
            Request::update(format!(
                "DELETE {{ {count} {expected} }} INSERT {{ {count} {next} . <urn:write/{id}> <urn:made> {next} }} \
                 WHERE {{ {count} {expected} }}"
            ))
        }
        Change::Insert { bucket, item } => {
            let name = format!("<urn:item/{bucket}/{item}>");
            let triples =
                format!("{name} <urn:of> \"{bucket}\" .\n{name} <urn:in> <urn:bucket/{bucket}> .\n");
            match item % 2 {
                0 => Request::update(format!("INSERT DATA {{ {triples} }}")),
                _ => Request::upload(reqwest::Method::POST, "default", triples),
            }
        }
        Change::Load { graph } => {
            // All graphs share their vertices, so a drop has to pick its edges from among the others'.
            let edge = |n| format!("<urn:node/{n}> <urn:next> <urn:node/{}> .\n", (n + graph) % GRAPH_EDGES);
            let method = if graph % 2 == 0 { reqwest::Method::POST } else { reqwest::Method::PUT };
            Request::upload(method, &format!("graph=urn:graph/{graph}"), (0..GRAPH_EDGES).map(edge).collect())
        }
        Change::Drop { graph } => Request::update(format!("DROP GRAPH <urn:graph/{graph}>")),
    }
}

pub fn read(subject: Subject) -> Request {
    let views = match subject {
        Subject::Counter(counter) => vec![
            ("count", format!("<urn:counter/{counter}> <urn:count> ?value")),
            ("balance", format!("?key <urn:at> <urn:counter/{counter}> ; <urn:balance> ?value")),
        ],
        Subject::Bucket(bucket) => vec![
            ("member", format!("?key <urn:of> '{bucket}'")),
            ("outgoing", format!("?key <urn:of> '{bucket}' ; <urn:in> ?value")),
            ("incoming", format!("?key <urn:in> <urn:bucket/{bucket}>")),
        ],
        Subject::Graph(graph) => {
            vec![("member", format!("GRAPH <urn:graph/{graph}> {{ ?key <urn:next> ?value }}"))]
        }
    };
    let branches: Vec<_> =
        views.iter().map(|(view, pattern)| format!("{{ {pattern} BIND('{view}' AS ?view) }}")).collect();
    Request::query(format!("SELECT ?view ?key ?value {{ {} }}", branches.join(" UNION ")))
}

pub fn seen(csv: &str) -> Option<Seen> {
    let mut seen = Seen::default();
    for row in csv.lines().skip(1) {
        match row.split(',').collect::<Vec<_>>()[..] {
            ["count", _, count] => seen.counts.push(count.parse().ok()?),
            ["balance", account, balance] => seen.balances.push((number(account)?, balance.parse().ok()?)),
            ["member", key, _] => seen.members.push(number(key)?),
            ["outgoing", key, _] => seen.outgoing.push(number(key)?),
            ["incoming", key, _] => seen.incoming.push(number(key)?),
            _ => return None,
        }
    }
    seen.counts.sort_unstable();
    seen.balances.sort_unstable();
    for keys in [&mut seen.members, &mut seen.outgoing, &mut seen.incoming] {
        keys.sort_unstable();
    }
    Some(seen)
}

pub fn receipts(csv: &str) -> Option<Vec<(usize, u64)>> {
    let receipt = |row: &str| {
        let (write, count) = row.split_once(',')?;
        Some((number(write)?, count.parse().ok()?))
    };
    csv.lines().skip(1).map(receipt).collect()
}

fn number(iri: &str) -> Option<usize> {
    iri.rsplit_once('/')?.1.parse().ok()
}
