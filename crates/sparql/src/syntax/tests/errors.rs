//! Where syntax errors point. In each text, `▶` marks the place that the error must name.

use super::*;

fn assert_all(cases: impl IntoIterator<Item = (String, &'static str)>) {
    let mut wrong = Vec::new();
    for (marked, message) in cases {
        let (before, after) = marked.split_once('▶').unwrap();
        let line = before.split('\n').count();
        let column = before.rsplit('\n').next().unwrap().chars().count() + 1;
        let text = format!("{before}{after}");
        let parsed = if RequestKind::of(&text) == RequestKind::Update { update(&text) } else { query(&text) };
        let start = format!("syntax error at line {line}, column {column}: ");
        if !matches!(&parsed, Err(QueryError::Syntax(why)) if why.starts_with(&start) && why.contains(message))
        {
            wrong.push(format!("{marked}\nshould give {start}{message}\nand gave {parsed:?}"));
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n\n"));
}

/// Each line stands in the middle of a query's pattern.
fn assert_in_pattern(cases: &[(&str, &'static str)]) {
    let around =
        |line| format!("PREFIX : <u:>\nSELECT * {{\n  ?s :é ?r .\n  {line}\n  ?a :q ?b .\n}}\nLIMIT 5");
    assert_all(cases.iter().map(|(line, message)| (around(line), *message)));
}

fn assert_whole(cases: &[(&str, &'static str)]) {
    assert_all(cases.iter().map(|(text, message)| (text.to_string(), *message)));
}

#[test]
fn a_mistake_in_an_expression() {
    assert_in_pattern(&[
        ("FILTER(?r ▶== 4)", "== is no operator of SPARQL; write ="),
        ("FILTER(?r▶==4)", "write ="),
        ("FILTER(?r ▶!== 4)", "write !="),
        ("FILTER(?r ▶=> 4)", "write >="),
        ("FILTER(?r ▶<> 4)", "write !="),
        ("FILTER(?r > 1 ▶and ?r < 4)", "write &&"),
        ("FILTER(?r > 1 ▶| ?r < 4)", "write ||"),
        ("FILTER(?r > ▶)", "unexpected \")\"; expected an expression"),
        ("FILTER(1 < ?r ▶< 4)", "unexpected \"<\""),
        ("FILTER(?r > 1▶", "something is missing after 1; expected \")\" or an operator"),
        ("FILTER(?r > 1)▶)", "unexpected \")\""),
        ("FILTER ▶?r > 1", "expected \"(\", an IRI or a function call"),
        ("FILTER(▶nofn(?r))", "nofn is no keyword or function"),
        ("FILTER(▶STRLENGTH(?r) > 1)", "STRLENGTH is no keyword or function"),
        ("FILTER(STRLEN(?r▶, 2))", "unexpected \",\""),
        ("FILTER(REGEX(?r▶))", "expected \",\" or an operator"),
        ("FILTER(SUBSTR(?r, 1, 2▶, 3))", "unexpected \",\""),
        ("FILTER(?r IN (1, 2, ▶))", "expected an expression"),
        ("FILTER(?r ▶LIKE 'a%')", "LIKE is no keyword"),
        ("FILTER NOT ▶{ ?s :p 1 }", "expected EXISTS"),
        ("FILTER(?x▶<?a&&?b>?y)", "<?a&&?b> is an IRI"),
        ("FILTER(▶COUNT(?r) > 1)", "an aggregate is allowed only in SELECT, HAVING and ORDER BY"),
        ("BIND(1 + ▶SUM(?r) AS ?n)", "an aggregate is allowed only"),
        ("BIND(?r + 1 ▶?n)", "expected an operator or AS"),
        ("BIND(1 AS ▶?r)", "AS names ?r, which is bound already"),
    ]);
}

#[test]
fn a_mistake_in_a_pattern() {
    assert_in_pattern(&[
        ("?s :p ?o▶ # no dot", "something is missing after ?o; expected \".\", \";\""),
        ("?s :p ?o ▶?x .", "unexpected ?x"),
        ("?s :p ▶.", "expected a term"),
        ("?s :p▶\n  OPTIONAL {}", "something is missing after :p; expected a term"),
        ("?s :p ?o, ▶.", "expected a term"),
        ("?s▶, :p ?o .", "expected a predicate"),
        ("?s :p ?o . ▶.", "unexpected \".\""),
        ("?s ▶'p' ?o .", "expected a predicate"),
        ("?s :p [ :q 1 ▶.", "\"]\""),
        ("?s :p ▶- 1 .", "unexpected \"-\""),
        ("?s :p 1, ▶? o .", "unexpected \"?\""),
        ("?s ▶and ?o .", "and is no keyword"),
        ("▶OPTINAL { ?s :p ?o }", "OPTINAL is no keyword or function"),
        ("OPTIONAL ▶?s :p ?o .", "expected \"{\""),
        ("▶UNION { ?s :p ?o }", "unexpected UNION"),
        ("VALUES (?x ?y) { (1 2) ▶(3) }", "one value for each variable"),
        ("VALUES ▶(?x ?x) { }", "names a variable twice"),
        ("VALUES ?x { 1▶, 2 }", "unexpected \",\""),
        ("_:b :p 1 OPTIONAL { ▶_:b :q 2 }", "_:b is in an earlier pattern too"),
        ("_:b :p 1 FILTER EXISTS { ▶_:b :q 2 }", "_:b is in an earlier pattern too"),
        ("{ SELECT ▶?o { ?s ?p ?o } GROUP BY ?s }", "add GROUP BY ?o,"),
        ("<< ?s :p ?o >▶> :q 1 .", "only available in SPARQL 1.2"),
    ]);
}

#[test]
fn a_mistake_in_a_term() {
    assert_in_pattern(&[
        ("?s ▶foaf:name ?o .", "foaf:name has a prefix that is not declared; add PREFIX foaf: <…>"),
        ("?s ▶a:b ?o .", "a:b has a prefix that is not declared"),
        ("?s :p '1'^^▶xsd:int .", "xsd:int has a prefix"),
        ("FILTER(▶xsd:integer(?r) > 0)", "xsd:integer has a prefix"),
        ("?s :p ▶<http://h/a b> .", "holds a space"),
        ("?s ▶<http://h/p ?o .", "lacks its >"),
        ("?s :p ▶<http://h/%zz> .", "not a valid IRI"),
        ("?s :p ▶http://h/a .", "needs < and >"),
        ("?s ▶http://h/p ?o .", "needs < and >"),
        ("?s :p ▶'Ada .\n  ?s :q 'Bo' .", "this string is not closed"),
        ("?s :p ▶\"\"\"Ada\" .", "this string is not closed"),
        ("FILTER(REGEX(?r, 'é▶\\d+'))", "no valid escape"),
        ("?s :p '▶\\uD800' .", "no valid escape"),
        ("?s :p 'a'▶@ .", "unexpected @"),
        ("?s▶\u{a0}:p 1 .", "U+00A0"),
        ("?s :p ▶“Ada” .", "U+201C"),
    ]);
}

#[test]
fn a_mistake_around_the_pattern() {
    assert_whole(&[
        ("▶", "the text is empty"),
        ("▶SELCT * {}", "SELCT is no keyword"),
        ("▶PREFX a: <a:>\nASK { a:s ?p ?o }", "PREFX is no keyword"),
        ("PREFIX ▶a <a:>\nASK {}", "expected a prefix with its colon"),
        ("PREFIX a: ▶http://h/\nASK {}", "needs < and >"),
        ("PREFIX a: <a:> ▶.\nASK {}", "unexpected \".\""),
        ("▶@prefix a: <a:> .\nASK {}", "PREFIX"),
        ("SELECT ?a▶, ?b\n{ ?a ?p ?b }", "unexpected \",\""),
        ("SELECT ▶COUNT(*)\n{ ?a ?p ?b }", "unexpected COUNT"),
        ("SELECT (COUNT(*)▶)\n{ ?a ?p ?b }", "AS"),
        ("SELECT * {\n  ?s ?p ?o .▶\n", "the \"{\" at line 1, column 10 is not closed"),
        ("SELECT * {\n  ?s ?p ?o .\n▶ORDER BY ?s", "\"}\""),
        ("SELECT * {\n  ?s ?p ?o }\n▶}", "unexpected \"}\""),
        ("SELECT * {\n  ?s ?p▶\n}", "something is missing after ?p"),
        ("SELECT * {}\nORDER ▶?s", "expected BY"),
        ("SELECT * {}\nORDER BY ?s DESC ▶LIMIT 1", "expected \"(\""),
        ("SELECT * {}\nLIMIT ▶-1", "expected a whole number"),
        ("SELECT * {}\nLIMIT 1\n▶ORDER BY ?s", "unexpected ORDER"),
        ("SELECT * {}\nLIMIT▶", "the text ends too soon"),
        ("CONSTRUCT { ▶. } {}", "unexpected \".\""),
        ("SELECT ▶?s (COUNT(*) AS ?n)\n{ ?s ?p ?o }", "add GROUP BY ?s,"),
        ("SELECT ?s (COUNT(*) AS ?n)\n{ ?s ?p ?o }\nGROUP ▶?s", "expected BY"),
        ("SELECT ?s (MAX(?o) AS ?n) ▶?p\n{ ?s ?p ?o } GROUP BY ?s ORDER BY ?p", "add GROUP BY ?p,"),
        ("SELECT (SUM(?o) AS ?n) (▶?n + ?p AS ?m)\n{ ?s ?p ?o } GROUP BY STR(?p)", "add GROUP BY ?p,"),
        ("SELECT ▶*\n{ ?s ?p ?o } GROUP BY ?s", "* is not allowed with GROUP BY"),
        ("SELECT (1 AS ▶?s)\n{ ?s ?p ?o }", "bound already"),
        ("SELECT ?x (1 AS ▶?x)\n{}", "bound already"),
        ("SELECT (MAX(▶COUNT(*)) AS ?n)\n{}", "not in another aggregate"),
        ("SELECT ?n {}\nGROUP BY (▶COUNT(*) AS ?n)", "an aggregate is allowed only"),
    ]);
}

#[test]
fn a_mistake_in_an_update() {
    let around = |line| format!("PREFIX : <u:>\nINSERT DATA {{ _:b :a.b.c +1 }} ;\n{line} ;\nCLEAR ALL");
    let cases = [
        ("INSERT DATA {\n :s :p ▶?x .\n :s :p 1\n}", "variables are not allowed"),
        ("INSERT DATA { GRAPH ▶?g { } }", "variables are not allowed"),
        ("DELETE DATA {\n :s ▶?p 1 .\n}", "variables are not allowed"),
        ("INSERT DATA {\n :s :p 1▶\n :t :p 2\n}", "something is missing after 1; expected \".\""),
        ("INSERT DATA { :s :p 1 . ▶'a' :p 1 }", "a literal cannot be the subject"),
        ("DELETE DATA { ▶1 :p 1 }", "a literal cannot be the subject"),
        ("DELETE DATA { :s :p 1 . ▶[] :p 1 }", "blank nodes are not allowed"),
        ("DELETE DATA { :s :p ▶(1 2) }", "blank nodes are not allowed"),
        ("DELETE WHERE { ?s :p ▶[ :q 1 ] }", "blank nodes are not allowed"),
        ("DELETE { ?s :p ▶_:c }\nWHERE { ?s :p 1 }", "blank nodes are not allowed"),
        ("INSERT DATA { ▶_:b :p 2 }", "_:b is in an earlier operation too"),
        ("INSERT { :s :p 1 } ▶", "USING or WHERE"),
        ("INSERT DATA { :s :p 1 }\n▶DROP ALL", "expected \";\" or the end"),
        ("INSERT DATA { ▶x:s :p 1 } ;\nPREFIX x: <x:> DROP ALL", "x:s has a prefix that is not declared"),
        ("DELETE { ?s :p ?o }\nWHERE { ?s :p ?o FILTER(?o ▶== 1)\n}", "write ="),
        ("DELETE { ?s :p ?o }\nWHERE { ?s :p ?o FILTER(▶MAX(?o) = 1) }", "an aggregate is allowed only"),
        ("DROP ▶:g", "expected ALL, DEFAULT, GRAPH, NAMED or SILENT"),
        ("COPY ▶graph:a TO :b", "graph:a has a prefix that is not declared"),
        ("▶", "unexpected \";\""),
    ];
    assert_all(cases.map(|(line, message)| (around(line).replace("▶ ;", "▶;"), message)));
    assert!(matches!(update(";"), Err(QueryError::Syntax(_))));
}
