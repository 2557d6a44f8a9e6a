//! Values as Neptune's and Neo4j's documentation define them.

use super::{assert_refused, values};
use crate::tables::Layout::Csv;

#[track_caller]
fn value(id: &str, datatype: &str, cell: &str) -> String {
    values(Csv, &format!("{id},x:{datatype}\n1,{cell}\n"), "", "x").concat().replace('"', "")
}

#[track_caller]
fn list(id: &str, datatype: &str, cell: &str) -> String {
    let text = format!("{id},x:{datatype}[]\n1,{cell}\n");
    let literal = values(Csv, &text, "", "x/list").concat();
    literal.strip_suffix("^^JSON").map_or(literal.clone(), |json| serde_json::from_str(json).unwrap())
}

#[test]
fn neptunes_dates_are_instants_in_utc() {
    for (cell, instant) in [
        ("2024-06-01", "2024-06-01T00:00:00Z"),
        ("2024-06-01T10:00:00Z", "2024-06-01T10:00:00Z"),
        ("2024-01-01T10:00:00", "2024-01-01T10:00:00Z"),
        ("2024-01-01T10:00", "2024-01-01T10:00:00Z"),
        ("2024-01-01T01:00:00+02:00", "2023-12-31T23:00:00Z"),
        ("14 Mar 1990", "1990-03-14T00:00:00Z"),
    ] {
        assert_eq!(value("~id", "Date", cell), format!("{instant}^^dateTime"));
    }
}

#[test]
fn neo4js_times_have_their_own_zone_or_the_columns_or_utc() {
    for (datatype, cell, expected) in [
        ("datetime", "2020-05-10T10:30:00+02:00[Europe/Berlin]", "2020-05-10T10:30:00+02:00^^dateTime"),
        ("datetime", "2020-01-10T10:30[Europe/Berlin]", "2020-01-10T10:30:00+01:00^^dateTime"),
        ("datetime{timezone:Europe/Stockholm}", "2018-05-10T10:30", "2018-05-10T10:30:00+02:00^^dateTime"),
        ("datetime{timezone:Europe/Stockholm}", "2018-05-10T10:30Z", "2018-05-10T10:30:00Z^^dateTime"),
        ("datetime", "2018-05-10T10:30", "2018-05-10T10:30:00Z^^dateTime"),
        ("localdatetime", "2018-05-10T10:30", "2018-05-10T10:30:00^^dateTime"),
        ("time{timezone:+02:00}", "10:30", "10:30:00+02:00^^time"),
        ("time", "10:30", "10:30:00Z^^time"),
        ("localtime", "10:30", "10:30:00^^time"),
        ("date", "2018-05-10", "2018-05-10^^date"),
    ] {
        assert_eq!(value(":ID", datatype, cell), expected);
    }
    assert_refused(Csv, ":ID,x:datetime\n1,2020-03-29T02:30[Europe/Berlin]\n", 2, "no instant");
    assert_refused(Csv, ":ID,x:datetime\n1,2020-03-29T02:30[Mars/Olympus]\n", 2, "unknown time zone");
    assert_refused(Csv, ":ID,x:datetime{timezone:Mars}\n1,\n", 1, "time zone");
    assert_refused(Csv, ":ID,x:date\n1,2020-03-29T02:30\n", 2, "datetime");
}

#[test]
fn an_array_keeps_its_order_and_repeats_unless_it_is_neptunes_set() {
    assert_eq!(list(":ID", "int", "5;05;3"), "[5,5,3]");
    assert_eq!(value(":ID", "int[]", "5;5;3"), "3^^integer5^^integer");
    assert_eq!(list(":ID", "string", r#"b;;C:\;a"q"#), r#"["b","","C:\\","a\"q"]"#);
    assert_eq!(list(":ID", "double", "1.50;NaN;-1e300"), r#"[1.5,"NaN",-1e300]"#);
    assert_eq!(list("id", "decimal", ".5;-007.10;0"), "[0.5,-7.10,0]");
    assert_eq!(list(":ID", "boolean", "true;FALSE"), "[true,false]");
    assert_eq!(list(":ID", "date", "2024-01-31"), r#"["2024-01-31"]"#);
    assert_eq!(list("~id", "int", "5;5;3"), "");
    assert_refused(Csv, ":ID,x:int[]\n1,5;;3\n", 2, "not a number");
    assert_refused(Csv, ":ID,x:double[]\n1,\"1,2\"\n", 2, "--array-delimiter");
}

#[test]
fn a_word_that_neptune_and_neo4j_take_for_false_is_not_stored_as_true() {
    assert_refused(Csv, "~id,x:Bool\n1,yes\n", 2, "is false to Neptune");
    assert_eq!(value("id", "boolean", "yes"), "true^^boolean");
}

#[test]
fn an_ids_property_has_the_type_that_the_header_gives_it() {
    assert_eq!(values(Csv, "n:ID{id-type:int}\n7\n", "", "n"), ["\"7\"^^integer"]);
}

#[test]
fn a_single_property_has_one_value() {
    assert_refused(Csv, "~id,name:String(single)\n1,a\n1,a\n1,b\n", 4, "(single)");
    assert_eq!(values(Csv, "~id,name:String(set)\n1,a\n1,b\n", "", "name").len(), 2);
}

#[test]
fn weeks_become_days() {
    assert_eq!(value(":ID", "duration", "P2W"), "P14D^^duration");
}
