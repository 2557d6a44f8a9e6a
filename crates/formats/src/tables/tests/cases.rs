//! Small files that are easy to misread. Each test has one of them, and others of its kind.

use super::{assert_refused, graph, values};
use crate::tables::Layout::{Csv, EdgeList};

#[test]
fn a_row_that_starts_like_a_comment_is_data_or_an_error() {
    let rows = "Blue Door,c1\n% Proof,c2\n# 1 Bakery,c3\n";
    for header in ["name,:ID", "name,~id"] {
        let names = values(Csv, &format!("# exported today\n{header}\n{rows}"), "", "name");
        assert_eq!(names, ["\"# 1 Bakery\"", "\"% Proof\"", "\"Blue Door\""]);
    }
    assert_refused(Csv, ":ID,name\n1,a\n# checked\n", 3, "--comments yes");
    assert_eq!(graph(Csv, ":ID,name\n1,a\n# checked\n", "--comments yes").len(), 1);

    let plain = format!("name,id\n{rows}");
    assert_refused(Csv, &plain, 3, "--comments");
    assert_eq!(graph(Csv, &plain, "--comments no").len(), 3);
    assert_refused(Csv, "id,name\n1,a\n#2,b\n", 3, "--comments");
    assert_refused(Csv, "id,name\n1,a\n# 2,\"b\nc\"\n", 3, "--comments");
    assert_eq!(graph(Csv, "id,name\n1,a\n# checked\n", "").len(), 1);
}

#[test]
fn an_empty_cell_between_blanks_invents_no_edge() {
    for text in
        ["1\t2\t5\n2\t\t7\n3\t4\t2\n", "1 2 5\n2  7\n3 4 2\n", "1,2,5\n2,,7\n3,4,2\n", "1 2\n2\t\t7\n"]
    {
        assert_refused(EdgeList, text, 2, "the target \"\" is empty");
    }
    assert_refused(EdgeList, "1\t2\t5\n\t3\t7\n", 2, "the source \"\" is empty");
    assert_eq!(values(EdgeList, "1\t2\n2\t\t7\n", "--delimiter space", "edge"), ["v/2", "v/7"]);
}

#[test]
fn an_adjacency_list_is_not_read_as_edges() {
    for text in ["a;b\nb;c;d\n", "a;b;\nb;c;d\n", "1 2\n2 3 4\n", "1 2 3\n2 3\n"] {
        assert_refused(Csv, text, 2, "adjacency list");
    }
    assert_refused(
        EdgeList,
        "#save.py\n# GMT Mon Jan  1 10:00:00 2024\n# \n1 2 3\n2 3 4\n",
        4,
        "adjacency list",
    );
    assert_eq!(values(EdgeList, "1\t2\t\n2\t3\t1.5\n3\t1\t2\n", "", "weight").len(), 2);
    assert_refused(EdgeList, "a b c\nb c a\nc a b\n", 1, "adjacency list");
    assert_eq!(graph(Csv, "a;b\nb;c;d\n", "--third-column label"), ["v/a p/edge v/b", "v/b p/d v/c"]);
}

#[test]
fn equal_rows_are_parallel_edges_with_the_same_names_in_every_load() {
    let text = "source,target,amount:int\nada,bob,10\nada,bob,10\nada,bob,5\n";
    let amounts = values(Csv, text, "", "amount").join(" ").replace("^^integer", "");
    assert_eq!(amounts, r#""10" "10" "5""#);
    let reordered = "amount:int,source,target\n5,ada,bob\n10,ada,bob\n10,ada,bob\n";
    assert_eq!(graph(Csv, text, ""), graph(Csv, reordered, ""));

    let resources = |rows| graph(Csv, &format!(":START_ID,:END_ID\n{}", "a,b\n".repeat(rows)), "").len() / 3;
    assert_eq!([1, 2, 3].map(resources), [0, 2, 3]);
}

#[test]
fn a_header_with_an_id_and_everyday_ends_may_be_vertices_or_edges() {
    let years = "id,name,from,to\n1,Ada,2019,2021\n";
    for text in [years, "id,from,to\n1,2019,2021\n", "id,title,source,destination\n1,a,b,c\n"] {
        assert_refused(Csv, text, 1, "vertices or edges");
    }
    let vertex = ["v/1 p/from \"2019\"", "v/1 p/name \"Ada\"", "v/1 p/to \"2021\""];
    assert_eq!(graph(Csv, years, "--id-column id"), vertex);
    assert_eq!(values(Csv, years, "--source-column from --target-column to", "edge"), ["v/2021"]);
    for (text, flags) in [("id,source,target\n9,a,b\n", ""), ("id,from,to\n9,a,b\n", "--id-column id")] {
        assert_eq!(values(Csv, text, flags, "edge"), ["v/b"]);
    }
}

#[test]
fn gephis_labels_are_names() {
    let rows = "1,Ina Berg\n2,Odo Lund\n";
    let names = ["v/1 p/label \"Ina Berg\"", "v/2 p/label \"Odo Lund\""];
    assert_eq!(graph(Csv, &format!("Id,Label\n{rows}"), ""), names);
    assert_refused(Csv, &format!("id,label\n{rows}"), 1, "--plain-label");
    assert_eq!(graph(Csv, &format!("id,label\n{rows}"), "--plain-label text"), names);
    assert_eq!(values(Csv, "Id,Label\n1,Ina Berg\n2,Ina Berg\n", "", "label").len(), 2);
    for text in
        ["id,label\n1,Ina Berg\n2,Ina Berg\n", "Id,Label\n1,Ina\n2,Ina\n", "id,name,label\n1,Ina Berg,Ina\n"]
    {
        assert_refused(Csv, text, 1, "--plain-label");
    }
    for (text, flags) in [
        ("id,label\n1,City\n2,City\n", ""),
        ("id,label,name\n1,City,\n", ""),
        ("id,labels\n1,City\n", ""),
        ("Id,Label\n1,City\n", "--plain-label class"),
    ] {
        assert_eq!(graph(Csv, text, flags)[0], "v/1 type t/City", "{text:?}");
    }
}

#[test]
fn gephis_undirected_edges_go_both_ways_row_by_row() {
    let edges =
        |text| graph(Csv, text, "").into_iter().filter(|triple| triple.starts_with("v/")).collect::<Vec<_>>();
    assert_eq!(edges("Source,Target,Type\n1,2,Undirected\n"), ["v/1 p/edge v/2", "v/2 p/edge v/1"]);
    assert_eq!(
        edges("Source,Target,Type,Label\n1,2,,a\n3,4,UNDIRECTED,b\n5,6,Directed,c\n"),
        ["v/1 p/a v/2", "v/3 p/b v/4", "v/4 p/b v/3", "v/5 p/c v/6"]
    );
}

#[test]
fn an_untyped_cell_stays_as_written() {
    for flags in ["", "--decimal comma"] {
        assert_eq!(values(Csv, "id;rooms\na;1,2\nb;3,10\n", flags, "rooms"), ["\"1,2\"", "\"3,10\""]);
    }
}

#[test]
fn an_empty_cell_in_quotes_is_an_empty_string() {
    for header in ["~id,note:String,n:Int", ":ID,note,n:int", "id,note,n:int"] {
        let text = format!("{header}\n1,\"\",\"\"\n2,,\n");
        assert_eq!(graph(Csv, &text, ""), ["v/1 p/note \"\"", "v/2 type t/vertex"]);
    }
    assert_eq!(graph(Csv, "\"id\",\"note\"\n\"1\",\"\"\n", ""), ["v/1 type t/vertex"]);
}
