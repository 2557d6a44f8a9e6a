use super::{assert_refused, graph, values};
use crate::tables::{
    IriBuilder,
    Layout::{Csv, EdgeList},
    sniff,
};

#[test]
fn every_spelling_of_an_edge_list_gives_the_same_edges() {
    for text in [
        "# Nodes: 3\n# From\tTo\n007\t7\n7\t8\n",
        "% asym \"unweighted\r007 7\r7 8",
        "  007    7 \r\n\r\n#7 9\r\n7\t8\r\n",
        "007\t\t7\n7\t\t8\n",
        "007, 7\n,\n7, 8\n007, 7\n",
        "sep=;\n\"007\";\"7\";\n7;8;\n",
        "007 7 # first\n7 8\n",
        "007\t7 # first\n7\t8\n",
        "Web links\n\n# FromNodeId\tToNodeId\n007\t7\n7\t8\n",
        "Web links\t\t\n\t\t\n007\t7\t\n7\t8\t\n",
        "# target source\n7 007\n8 7\n",
        "007 7 {}\n7 8 {}\n",
        "Links from here to there\nSource Target\n007 7\n7 8\n",
    ] {
        assert_eq!(graph(EdgeList, text, ""), ["v/007 p/edge v/7", "v/7 p/edge v/8"], "{text:?}");
    }
}

#[test]
fn ids_may_hold_spaces_when_something_else_separates_them() {
    for text in ["New York\tSão Paulo\n", "New York,São Paulo\n", "\"New York\" \"São Paulo\"\n"] {
        assert_eq!(graph(EdgeList, text, ""), ["v/New%20York p/edge v/São%20Paulo"]);
    }
}

#[test]
fn a_third_column_of_words_holds_labels_and_one_of_numbers_holds_weights() {
    assert_eq!(graph(EdgeList, "1 2 knows\n2 3\n", ""), ["v/1 p/knows v/2", "v/2 p/edge v/3"]);
    for text in ["a b 0.5\nb c -2\n", "a;b;0,5\nb;c;-2\n", "a b 0,5\nb c -2,\n", "a b 0,5\nb c -2\n"] {
        assert_eq!(values(EdgeList, text, "", "weight"), ["\"-2\"^^double", "\"0.5\"^^double"]);
    }
    assert_eq!(graph(EdgeList, "1 2 9\n", "--third-column label"), ["v/1 p/9 v/2"]);
    assert_eq!(graph(EdgeList, "1 2 9\n", "--third-column ignore"), ["v/1 p/edge v/2"]);
}

#[test]
fn every_row_with_a_weight_is_an_edge_of_its_own() {
    let triples = graph(EdgeList, "1 2 5\n1 2 6\n1 2 5\n", "");
    assert_eq!(triples.iter().filter(|triple| triple.ends_with(" subject v/1")).count(), 3);
    assert_eq!(triples.len(), 1 + 3 * 4);
}

#[test]
fn a_file_that_says_it_is_undirected_gives_both_directions() {
    let matrix = "%%MatrixMarket matrix coordinate pattern symmetric\n% note\n2 2 1\n2 1\n";
    for text in ["% sym unweighted\n% 1 2 2\n2 1\n", "# Undirected graph: a.txt\n2\t1\n", matrix] {
        assert_eq!(graph(EdgeList, text, ""), ["v/1 p/edge v/2", "v/2 p/edge v/1"], "{text:?}");
        assert_eq!(graph(EdgeList, text, "--undirected no"), ["v/2 p/edge v/1"], "{text:?}");
    }
    for text in ["\n% sym\n2 1\n", "Links\n\n# Undirected graph\n2\t1\n", &format!("\n{matrix}")] {
        assert_eq!(graph(EdgeList, text, ""), ["v/1 p/edge v/2", "v/2 p/edge v/1"], "{text:?}");
    }
    assert_eq!(graph(EdgeList, matrix, "--skip-lines 3").len(), 2);
    assert_eq!(graph(EdgeList, "2 1\n", "--undirected yes").len(), 2);
    assert_eq!(values(EdgeList, "% sym posweighted\n1 2 5\n", "", "weight").len(), 1);
}

#[test]
fn a_square_matrix_is_its_entries_and_any_other_is_refused() {
    let matrix = |kind: &str, rest: &str| format!("%%MatrixMarket matrix {kind}\n{rest}");
    let general = matrix("coordinate real general", "3 3 1\n1 2 5e-1\n");
    assert_eq!(values(EdgeList, &general, "", "edge"), ["v/2"]);
    assert_eq!(values(EdgeList, &general, "", "weight"), ["\"0.5\"^^double"]);
    assert_refused(EdgeList, &matrix("coordinate real general", "2 3 1\n1 1 5\n"), 2, ":START_ID(left)");
    assert_refused(
        EdgeList,
        &matrix("coordinate real skew-symmetric", "2 2 1\n2 1 5\n"),
        2,
        "--skip-lines 2",
    );
    assert_refused(EdgeList, &matrix("array real general", "1 1\n5\n"), 2, "dense");
}

#[test]
fn a_row_is_never_dropped_or_reordered_on_a_guess() {
    assert_refused(EdgeList, "ann knows bob\ncy likes dan\n", 1, "--columns source,label,target");
    assert_refused(EdgeList, "root,hub\n\n1,2\n2,3\n", 1, "--skip-lines 1");
    assert_refused(EdgeList, "a\tb\n% Proof\tb\n", 2, "--comments");
    assert_refused(EdgeList, "a\tb\nb c\nc a\nNew York\ta\n", 4, "--delimiter");
    assert_refused(EdgeList, "1 2 #note\n2 3\n", 1, "comment or a label");
    assert_refused(EdgeList, "1 2 1700000000000000001\n", 1, "value:long");
    assert_refused(EdgeList, "1,2,14 Mar 1990\n", 1, "when:date");
}

#[test]
fn an_ambiguous_edge_list_is_refused_with_the_flag_that_settles_it() {
    assert_refused(EdgeList, "My graph\n1 2\n2 3\n", 1, "--skip-lines 1");
    assert_refused(EdgeList, "user friend\n1 2\n", 1, "--source-column");
    assert_refused(EdgeList, "1 2 0.5\n2 3 knows\n", 2, "--third-column");
    assert_refused(EdgeList, "1 2 1 1199145600\n", 1, "--columns");
    assert_refused(EdgeList, "1,2,0,5\n2,3,1,5\n", 1, "--columns");
    assert_refused(EdgeList, "ann knows bob\nbob knows cy\n", 1, "--columns source,label,target");
    assert_refused(EdgeList, "a b\n#rust b\n", 2, "--comments");
    assert_refused(EdgeList, "go from\nfrom to\nto town\n", 1, "--columns");
    assert_refused(EdgeList, "1 2\n2.0 3.0\n", 2, "--ids whole");
    assert_refused(EdgeList, "1,2\n2,#N/A\n", 2, "missing value");
    assert_refused(EdgeList, "1 2\n#DIV/0! 3\n", 2, "missing value");
    assert_refused(EdgeList, "1 2\n3\n", 2, "1 of 2 cells");
}

#[test]
fn flags_settle_what_an_edge_list_leaves_open() {
    assert_eq!(graph(EdgeList, "My graph\n1 2\n", "--skip-lines 1"), ["v/1 p/edge v/2"]);
    assert_eq!(graph(EdgeList, "a knows b\n", "--columns source,label,target"), ["v/a p/knows v/b"]);
    assert_eq!(graph(EdgeList, "#rust b\n", "--comments no"), ["v/%23rust p/edge v/b"]);
    assert_eq!(graph(EdgeList, "a b\n#rust b\n", "--comments yes"), ["v/a p/edge v/b"]);
    assert_eq!(graph(EdgeList, "1.0 1.2e+01\n", "--ids whole"), ["v/1 p/edge v/12"]);
    assert_eq!(graph(EdgeList, "1.0 1.1\n", "--ids verbatim"), ["v/1.0 p/edge v/1.1"]);
    assert_eq!(graph(EdgeList, "# src dst label\n1 2 9\n", ""), ["v/1 p/9 v/2"]);
    assert_eq!(graph(EdgeList, "a:b\n", "--delimiter :"), ["v/a p/edge v/b"]);
    assert_eq!(graph(EdgeList, "go from\nfrom to\n", "--columns source,target").len(), 2);
}

#[test]
fn tables_are_recognised_by_name_or_content_and_rdf_is_not() {
    assert_eq!(sniff(Some("A.CSV"), ""), Some(Csv));
    assert_eq!(sniff(Some("web.txt"), "# c\n1\t2\n"), Some(EdgeList));
    assert_eq!(sniff(None, "Report\n~id,name\n1,a\n"), Some(Csv));
    assert_eq!(sniff(None, "# c\n<a> <b> <c> .\n"), None);
    assert_eq!(sniff(None, "PREFIX a: <urn:a>\n"), None);
    assert_eq!(sniff(Some("notes.txt"), "This is just some prose about graphs\n"), None);
}

#[test]
fn names_are_encoded_only_where_an_iri_needs_it() {
    assert_eq!(IriBuilder::new("urn:g:").vertex("é@b:c /%#?<").as_str(), "urn:g:v/é@b:c%20%2F%25%23%3F%3C");
    assert!(IriBuilder::checked("no scheme").unwrap_err().message.contains("--base"));
}

#[test]
fn networkx_attributes_become_properties_of_the_edge() {
    for text in
        ["1 2 {'weight': 4, 'via': 'a, b'}\n2 3 {}\n", "1,2,{'weight': 4.0, 'via': \"a, b\"}\n2,3,{}\n"]
    {
        assert_eq!(values(EdgeList, text, "", "weight"), ["\"4\"^^double"]);
        assert_eq!(values(EdgeList, text, "", "via"), ["\"a, b\""]);
        assert_eq!(values(EdgeList, text, "", "edge"), ["v/2", "v/3"]);
    }
    assert_refused(EdgeList, "1 2 {'at': [1, 2]}\n", 1, "--third-column ignore");
    assert_eq!(graph(EdgeList, "1 2 {'at': [1, 2]}\n", "--third-column ignore"), ["v/1 p/edge v/2"]);
}

#[test]
fn joined_files_and_what_spreadsheets_add_give_the_same_edges() {
    for text in [
        "source,target\n007,7\n\u{feff}source,target\n7,8\n",
        "Unnamed: 0,source,target\n0,007,7\n1,7,8\n",
        "source,target\n=\"007\",=\"7\"\n\u{feff}7,8\n",
    ] {
        assert_eq!(graph(Csv, text, ""), ["v/007 p/edge v/7", "v/7 p/edge v/8"], "{text:?}");
    }
    assert_refused(Csv, "~id,name\n1,a\n~from,~to\n1,1\n", 3, "another table");
}

#[test]
fn what_only_looks_like_an_edge_list_is_refused_with_its_cause() {
    let wikidata: String = (0..20).map(|i| format!("Q{i}\tP{}\tQ{}\n", i % 3, i + 500)).collect();
    for (text, line, cause) in [
        ("00260881\t_hypernym\t00260622\n01332730\t_also\t03122748\n", 1, "source,label,target"),
        (&wikidata, 1, "source,label,target"),
        ("% x\n4 4 2\n2 1\n3 1\n", 2, "--skip-lines 2"),
        ("% bip unweighted\n1 1\n1 2\n", 2, "bipartite"),
        ("Nodes: 3\n1 2\n2 3\n", 1, "--skip-lines 1"),
        ("follower\tfollowee\nann\tbob\nbob\tcy\n", 1, "--source-column"),
        ("404: Not Found\n", 1, "a title"),
        ("1 2 2020-01-01\n", 1, "date"),
        ("version https://git-lfs.example/spec/v1\noid sha256:0\nsize 1\n", 1, "Git LFS"),
        ("_id,_labels,_start,_end,_type\n1,:Person,,,\n", 1, "APOC"),
    ] {
        assert_refused(EdgeList, text, line, cause);
    }
    let apart = graph(EdgeList, "% bip\n1 1\n", "--columns :START_ID(left),:END_ID(right)");
    assert_eq!(apart, ["v/left:1 p/edge v/right:1"]);
    assert!(super::rows(EdgeList, "(0, 0) (1, 0) {}\n", "").is_err());
}
