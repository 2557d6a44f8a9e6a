//! Several files in one load.

use super::{objects, options, shortened};
use crate::tables::{
    ElementKind,
    ElementKind::{Edges, Vertices},
    Group, Layout, Load, Options, Reader,
};

/// A group's kind and label, or neither, and its files.
type Files<'a> = (Option<(ElementKind, &'a str)>, &'a [&'a str]);

/// The files are named by their numbers, from 1.
fn load(groups: &[Files<'_>], flags: &str) -> Result<Vec<String>, String> {
    let (load, mut rows, mut number) = (Load::default(), Vec::new(), 0);
    for (group, files) in groups {
        let group =
            group.map(|(kind, label)| Group::new(kind, label.split(':').map(str::to_owned).collect()));
        for text in *files {
            number += 1;
            let context = Some(load.add_file(format!("file {number}"), group.clone()));
            let reader =
                Reader::new(text.as_bytes(), Layout::Csv, "x:", &Options { context, ..options(flags) });
            let read = reader.and_then(Iterator::collect::<Result<Vec<_>, _>>);
            rows.extend(read.map_err(|error| format!("file {number}, line {}: {error}", error.line))?);
        }
    }
    Ok(shortened(rows))
}

#[track_caller]
fn assert_stops(groups: &[Files<'_>], place: &str, words: &str) {
    let error = load(groups, "").unwrap_err();
    assert!(error.starts_with(place) && error.contains(words), "{error}");
}

const PEOPLE: &str = ":ID,name,:LABEL\n1,Ada,Person\n";
const MOVIES: &str = ":ID,title,:LABEL\n1,Metropolis,Movie\n";

#[test]
fn two_vertices_with_one_id_are_not_merged() {
    for files in [
        &[PEOPLE, MOVIES],
        &["id|name\n0|India\n", "id|name\n0|Kam_Air\n"],
        &["~id,~label\n1,Person\n", "~id,~label\n1,Movie\n"],
    ] {
        assert_stops(&[(None, files)], "file 2, line 2", "another vertex in file 1");
    }
    assert_stops(&[(None, &[":ID,name\n1,a\n1,b\n"])], "file 1, line 3", "further up");
    let groups: [Files<'_>; 2] =
        [(Some((Vertices, "A")), &["id\n1\n"]), (Some((Vertices, "B")), &["id\n1\n"])];
    assert_stops(&groups, "file 2, line 2", "--id-spaces yes");
    assert_eq!(load(&groups, "--id-spaces yes").unwrap(), ["v/a:1 type t/A", "v/b:1 type t/B"]);
    let unlabelled =
        load(&[(Some((Edges, "T")), &[":START_ID,:END_ID\n1,1\n"]), groups[0]], "--id-spaces yes");
    assert!(unlabelled.unwrap_err().contains("would reach no vertex"));
}

#[test]
fn rows_are_one_vertex_where_the_format_or_a_flag_says_so() {
    for (files, flags, triples) in [
        (&[PEOPLE, MOVIES], "--allow-duplicate-ids", 4),
        (&[PEOPLE, PEOPLE], "", 2),
        (&["~id,~label,a\n1,Person,x\n", "~id,b\n1,y\n"], "", 3),
        (&["id,a\n1,x\n1,y\n", "id,a\n2,x\n"], "", 3),
    ] {
        assert_eq!(load(&[(None, files)], flags).unwrap().len(), triples, "{files:?}");
    }
}

#[test]
fn two_edges_with_one_id_are_not_merged() {
    let (a, b) = ("~id,~from,~to,~label,w:int\n1,a,b,x,1\n", "~id,~from,~to,~label,w:int\n1,c,d,y,2\n");
    assert_stops(&[(None, &[a, b])], "file 2, line 2", "another edge in file 1");
    assert_stops(&[(None, &[&format!("{a}1,a,b,x,2\n")])], "file 1, line 3", "--allow-duplicate-ids");
    assert_eq!(load(&[(None, &[a, a])], "").unwrap().len(), 5);
    let both = load(&[(None, &[a, b])], "--allow-duplicate-ids").unwrap();
    assert_eq!(both.iter().filter(|triple| triple.starts_with("e/1 ")).count(), 4);
    assert_eq!((objects(&both, "w").len(), objects(&both, "id")), (2, vec!["\"1\"".to_owned()]));
}

#[test]
fn equal_rows_in_two_files_are_two_edges() {
    let payment = "source,target,amount:int\nada,bob,10\n";
    assert_eq!(objects(&load(&[(None, &[payment, payment])], "").unwrap(), "amount").len(), 2);
}

#[test]
fn a_groups_files_have_its_label_and_its_first_files_header() {
    let expected =
        ["v/p:1 p/id \"1\"", "v/p:1 p/name \"# a\"", "v/p:1 type t/A", "v/p:1 type t/B", "v/p:1 type t/x"];
    let header = "name|id:ID(P)|:LABEL";
    for (files, flags) in [
        (&[header, "# a|1|x\n"][..], ""),
        (&[header, "", "name|id:ID(P)|:LABEL\n# a|1|x\n"], ""),
        (&[header, "name|id|type\n# a|1|x\n"], ""),
        (&[header, "any|other|words\n# a|1|x\n"], "--skip-lines 1"),
        (&["name|id:ID(P)|:LABEL\n# a|1|x\n"], ""),
    ] {
        assert_eq!(load(&[(Some((Vertices, "A:B")), files)], flags).unwrap(), expected, "{files:?}");
    }
    let edges = [":START_ID,:END_ID,:TYPE\n", "a,b,\n", "b,c,OWN\n"];
    assert_eq!(load(&[(Some((Edges, "T")), &edges)], "").unwrap(), ["v/a p/T v/b", "v/b p/OWN v/c"]);
    assert_eq!(load(&[(Some((Edges, "T")), &["1 2\n", "2 3\n"])], "").unwrap().len(), 2);
}

#[test]
fn a_file_that_does_not_fit_its_group_stops_the_load() {
    let (vertices, edges) = (Some((Vertices, "A")), Some((Edges, "T")));
    assert_stops(&[(vertices, &[PEOPLE, MOVIES])], "file 2, line 1", "not like the first file's");
    assert_stops(&[(edges, &["source,target\na,b\n", "target,source\nc,d\n"])], "file 2, line 1", "header");
    assert_stops(&[(vertices, &["~from,~to\n1,2\n"])], "file 1, line 1", "--relationships");
    assert_stops(&[(vertices, &["1,2\n"])], "file 1, line 1", "--id-column");
    assert_stops(&[(edges, &[PEOPLE])], "file 1, line 1", "both ends");
    assert_eq!(load(&[(vertices, &["id,from,to\n1,2019,2021\n"])], "").unwrap().len(), 3);
}

#[test]
fn ends_that_name_labels_put_each_labels_vertices_in_an_id_space() {
    let (places, tags) = (["id|name\n0|India\n"], ["id|name\n0|Jazz\n"]);
    for edges in
        [&["Tag.id|Place.id\n0|0\n"][..], &[":START_ID(Tag)|:END_ID(Place)\n", "Tag.id|Place.id\n0|0\n"]]
    {
        let edges = (Some((Edges, "from")), edges);
        let groups = [edges, (Some((Vertices, "Place")), &places), (Some((Vertices, "Thing:TAG")), &tags)];
        let graph = load(&groups, "").unwrap();
        for triple in ["v/tag:0 p/from v/place:0", "v/place:0 p/name \"India\"", "v/tag:0 p/name \"Jazz\""] {
            assert!(graph.iter().any(|found| found == triple), "{triple} in {graph:?}");
        }
        assert_stops(&[edges, (Some((Vertices, "City")), &places)], "file", "no edge would reach");
    }
    assert_stops(&[(None, &["Tag.id|Place.id\n0|0\n"])], "file 1, line 1", "--relationships");
    let plain: [Files<'_>; 2] =
        [(Some((Edges, "T")), &["source,target\n0,0\n"]), (Some((Vertices, "A")), &["id\n0\n"])];
    assert_eq!(load(&plain, "").unwrap(), ["v/0 p/T v/0", "v/0 type t/A"]);
}
