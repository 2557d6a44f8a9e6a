use std::io::{BufReader, Read, repeat};

use super::{assert_refused, graph, options, rows, values};
use crate::tables::{Layout::Csv, Reader};

#[test]
fn neptune_vertices_get_their_labels_and_typed_properties() {
    let text = "~id,~label,code:String(single),n:Int,lat:double,tags:string[],ok:Bool,at:Date\n\
                01,a;b,1.0,05,-3.50,x\\;y;z,TRUE,2024-01-31\n2,,,,,,,\n";
    let expected = [
        "v/01 p/at \"2024-01-31T00:00:00Z\"^^dateTime",
        "v/01 p/code \"1.0\"",
        "v/01 p/lat \"-3.5\"^^double",
        "v/01 p/n \"5\"^^integer",
        "v/01 p/ok \"true\"^^boolean",
        "v/01 p/tags \"x;y\"",
        "v/01 p/tags \"z\"",
        "v/01 type t/a",
        "v/01 type t/b",
        "v/2 type t/vertex",
    ];
    assert_eq!(graph(Csv, text, ""), expected);
}

#[test]
fn an_edge_with_an_id_is_also_a_resource() {
    let expected = [
        "e/9 object v/2",
        "e/9 p/dist \"809\"^^integer",
        "e/9 predicate p/route",
        "e/9 subject v/1",
        "v/1 p/route v/2",
    ];
    assert_eq!(graph(Csv, "~id,~from,~to,~label,dist:int\r\n9,1,2,route,809\r\n", ""), expected);
}

#[test]
fn neo4j_id_spaces_keep_equal_ids_apart() {
    let text = "personId:ID(Person){label:Human},x:IGNORE,n:int[],:LABEL\n1,junk,1;2,Actor\n";
    let expected = [
        "v/person:1 p/n \"1\"^^integer",
        "v/person:1 p/n \"2\"^^integer",
        "v/person:1 p/n/list \"[1,2]\"^^JSON",
        "v/person:1 p/personId \"1\"",
        "v/person:1 type t/Actor",
        "v/person:1 type t/Human",
    ];
    assert_eq!(graph(Csv, text, ""), expected);
    let text = ":START_ID(Person),:END_ID(Film),:TYPE\n1,1,ACTED_IN\n";
    assert_eq!(graph(Csv, text, ""), ["v/person:1 p/ACTED_IN v/film:1"]);
}

#[test]
fn plain_headers_are_known_by_their_words_or_by_flags() {
    for (text, flags) in [
        ("Relation,To,From\nknows,b,a\n", ""),
        (",Source ID,target_id,type\n0,a,b,knows\n", ""),
        ("Friends, 2024,\nsrc,dst,label\na,b,knows\n", ""),
        ("Who;How;Whom\na;knows;b\n", "--source-column who --target-column whom --label-column how"),
        ("x,y,z\na,b,knows\n", "--skip-lines 1 --columns source,target,label"),
    ] {
        assert_eq!(graph(Csv, text, flags), ["v/a p/knows v/b"], "{text:?}");
    }
    assert_eq!(graph(Csv, "Key,Name\na,Ann\n", "--id-column key"), ["v/a p/name \"Ann\""]);
    assert_eq!(graph(Csv, "ID,Name\na,Ann\n", "--keep-case"), ["v/a p/Name \"Ann\""]);
    assert_eq!(values(Csv, "Source,Target,Type\na,b,Directed\n", "", "edge"), ["v/b"]);
}

#[test]
fn the_flags_for_vertices_and_for_edges_can_be_given_together() {
    let flags = "--id-column key --source-column who --target-column whom";
    assert_eq!(graph(Csv, "key,name\na,Ann\n", flags), ["v/a p/name \"Ann\""]);
    assert_eq!(graph(Csv, "who,whom\na,b\n", flags), ["v/a p/edge v/b"]);
    assert!(rows(Csv, "key,who,whose\n1,a,b\n", flags).unwrap_err().message.contains("--target-column"));
}

#[test]
fn quoted_cells_keep_separators_quotes_and_lines() {
    let text = "id,note\r\n1, \"a,\"\"b\"\"\r\n\r\n# c \" \r\n2,5\" disk\r\n";
    assert_eq!(values(Csv, text, "", "note"), [r#""5\" disk""#, r#""a,\"b\"\r\n\r\n# c ""#]);
    assert_eq!(rows(Csv, text, "").unwrap().iter().map(|row| row.line).collect::<Vec<_>>(), [4, 5]);
}

#[test]
fn the_decimal_mark_comes_from_the_whole_sample_or_the_flag() {
    let numbers = |text, flags| values(Csv, text, flags, "x").join(" ").replace("^^double", "");
    assert_eq!(numbers("id;x:double\n1;1,234\n2;1.000,5\n", ""), r#""1.234" "1000.5""#);
    assert_eq!(numbers("id,x:double\n1,\"1,234\"\n2,0.5\n", ""), r#""0.5" "1234""#);
    assert_eq!(numbers("id,x:double\n1,1.50\n1,15E-1\n2,1e300\n", ""), r#""1.5" "1e300""#);
    assert_eq!(numbers("id,x:double\n1,1.234\n", ""), r#""1.234""#);
    assert_eq!(numbers("id;x:double\n1;1.234\n2;NA\n", "--decimal comma --null NA"), r#""1234""#);
}

#[test]
fn dates_are_respelled_when_their_order_is_known() {
    let date = |cell: &str, flags| values(Csv, &format!("id,at:date\n1,{cell}\n"), flags, "at").concat();
    for cell in
        ["2024/1/31", "31.01.2024", "1/31/2024", "31 Jan 2024", "31-JAN-2024", "\"January 31st, 2024\""]
    {
        assert_eq!(date(cell, ""), "\"2024-01-31\"^^date");
    }
    assert_eq!(date("01/02/2024", "--date-order dmy"), "\"2024-02-01\"^^date");
    assert_eq!(date("2024-01-31 9:30+0100", ""), "\"2024-01-31T09:30:00+01:00\"^^dateTime");
    assert_eq!(date("14 Mar 1990 12:05 am UTC", ""), "\"1990-03-14T00:05:00Z\"^^dateTime");
    assert_eq!(date("14 OCT 1990 1:05 PM", ""), "\"1990-10-14T13:05:00\"^^dateTime");
    assert_refused(Csv, "id,at:date\n1,14 Mar 90\n", 2, "not a date");
}

#[test]
fn a_bad_or_ambiguous_table_is_refused_with_its_line_and_cause() {
    assert_refused(Csv, "user,friend\nann,bob\n", 1, "--source-column");
    assert_refused(Csv, "~id,~from,~label\n1,2,a\n", 1, "both ends");
    assert_refused(Csv, "~id,age:itn\n1,2\n", 1, "unknown type");
    assert_refused(Csv, "id,name,NAME\n1,a,b\n", 1, "repeats");
    assert_refused(Csv, "id;x:double\n1;1.234\n", 2, "--decimal");
    assert_refused(Csv, "id,x:double\n1,1.234\n2,\"1,5\"\n", 2, "--decimal");
    assert_refused(Csv, "id,x:int\n1,1.000\n", 2, "--decimal");
    assert_refused(Csv, "id;x:double\n1;1.5\n2;1,5\n", 3, "different decimal mark");
    assert_refused(Csv, "id,x:double\n1,1,5\n", 2, "decimal comma");
    assert_refused(Csv, "id,x:int\n1,1.5\n", 2, "whole number");
    assert_refused(Csv, "id,x:int\n1,n/a\n", 2, "--null");
    assert_refused(Csv, "id,x:date\n1,01/02/2024\n", 2, "--date-order");
    assert_refused(Csv, "id,x:date\n1,2023-02-29\n", 2, "not a valid date");
    assert_refused(Csv, "id,a,b\n1,2,3\n4,5", 3, "2 of 3 cells");
    assert_refused(Csv, "id,a,n:int\n1,x,3\nTotal,,3\n", 3, "totals");
    assert_refused(Csv, "source,target\n1,\n", 2, "empty");
    assert_refused(Csv, "id,a\n1,\"x\n2,y\n", 2, "not closed");
}

#[test]
fn reading_goes_on_after_a_rejected_row_but_not_after_a_runaway_quote() {
    let text = "id,n:int\né,x\n2,2\n3,\"3\n4,\"4\"\n5,5\n";
    let results: Vec<_> = Reader::new(text.as_bytes(), Csv, "x:", &options("")).unwrap().collect();
    let [Err(bad), Ok(good), Err(quote)] = &results[..] else { panic!("{results:?}") };
    assert_eq!((bad.line, bad.column, bad.rejected()), (2, 3, Some("é,x")));
    assert_eq!((good.line, quote.line, quote.rejected()), (3, 4, None));
}

#[test]
fn an_unclosed_quote_in_an_endless_file_stops_at_the_limit() {
    for filler in [b'x', b'\n'] {
        let text = BufReader::new(b"id,a\n1,\"".chain(repeat(filler)));
        let mut reader = Reader::new(text, Csv, "x:", &options("--max-row-bytes 100000")).unwrap();
        let error = reader.next().unwrap().unwrap_err();
        assert!(error.line == 2 && error.message.contains("--max-row-bytes"), "{error:?}");
    }
}

#[test]
fn a_cell_of_fifty_megabytes_is_read_whole() {
    let cell = "a long, long line of the text\n".repeat(1_700_000);
    let rows = rows(Csv, &format!("id,text\n1,\"{cell}\"\n2,b\n"), "").unwrap();
    assert!(rows[0].triples[0].object == oxrdf::Literal::from(cell).into());
    assert_eq!(rows[1].line, 1_700_003);
}

#[test]
fn another_quote_mark_or_none_can_be_named() {
    assert_eq!(values(Csv, "id,x\n1,'a,''b'' \"c\"'\n", "--quote '", "x"), [r#""a,'b' \"c\"""#]);
    assert_eq!(values(Csv, "id|x\n1|\"Al\" Jo\n", "--quote none", "x"), [r#""\"Al\" Jo""#]);
    for cell in ["\"Al\" Jo", "\"a\"b\"", "\"a\" \"b\"", "\"a"] {
        assert_refused(Csv, &format!("id|x\n1|{cell}\n"), 2, "--quote none");
    }
}

#[test]
fn spaces_around_text_are_kept_in_quotes_or_by_a_flag() {
    let text = "id,x,n:int\n1, a , 5\n2, \" b \" ,6\n";
    assert_eq!(values(Csv, text, "", "x"), ["\" b \"", "\"a\""]);
    assert_eq!(values(Csv, text, "--keep-spaces", "x"), ["\" a \"", "\" b \""]);
}

#[test]
fn a_column_without_a_name_is_left_out_only_if_it_has_row_numbers() {
    assert_refused(Csv, ",id,mpg\nMazda,1,21\n", 2, "no name");
    assert_refused(Csv, "id,Unnamed: 1\n1,5\n", 2, "no name");
}

#[test]
fn a_header_or_totals_among_the_rows_never_become_data() {
    assert_eq!(graph(Csv, "source,target\na,b\nSOURCE,Target\n", ""), ["v/a p/edge v/b"]);
    assert_refused(Csv, "source,target\na,b\ntarget,source\nc,d\n", 3, "another table");
    assert_refused(Csv, "person:ID,name\n1,a\nfilm:ID,title\n", 3, "another table");
    assert_refused(Csv, "id,n:int\na,1\nTotal,1\n", 3, "totals");
    assert!(rows(Csv, "id,x\n1,a\n", "--columns id,name").unwrap_err().message.contains("--skip-lines 1"));
}

#[test]
fn a_header_behind_a_comment_mark_is_obeyed() {
    assert_eq!(graph(Csv, "#id,age\n1,30\n", ""), ["v/1 p/age \"30\""]);
    assert_eq!(values(Csv, "# time,source,target\n9,1,2\n", "", "edge"), ["v/2"]);
}

#[test]
fn a_word_for_no_value_is_no_id_among_numbers() {
    for word in ["NULL", "null", "NA", "\\N", "None"] {
        assert_refused(Csv, &format!("source,target\n1,2\n2,{word}\n"), 3, "missing value");
        assert_refused(Csv, &format!("source,target\n1,{word}\n"), 2, "missing value");
        assert_refused(Csv, &format!("id,name\n1,a\n{word},b\n"), 3, "missing value");
    }
    assert_refused(Csv, "~id,~from,~to\n1,a,b\nNULL,b,c\n", 3, "missing value");
    assert_eq!(values(Csv, "source,target\n1,ZA\n2,NA\n", "", "edge"), ["v/NA", "v/ZA"]);
    assert_eq!(values(Csv, "source,target\n1,2\n2,NA\n", "--ids verbatim", "edge"), ["v/2", "v/NA"]);
}

#[test]
fn a_second_table_under_a_plain_header_is_no_data() {
    for text in [
        "id,name\n1,Ada\nid,title\n1,Up\n",
        "id,name\nada,Ada\nid,born\nada,1815\n",
        "source,target\n1,2\nID,Age\n1,30\n",
        "source,target\na,b\nid,name\na,Ada\n",
        "source,target\na,b\nFrom,To\nb,c\n",
    ] {
        assert_refused(Csv, text, 3, "another table");
    }
    assert_refused(Csv, "1,2\n2,3\nsource,target\n3,4\n", 1, "line 3 looks like a header");
    assert_eq!(values(Csv, "id,name\nIA,Iowa\nID,Idaho\n", "", "name").len(), 2);
    assert_eq!(values(Csv, "id,name\n1,title\n2,id\n", "", "name").len(), 2);
    assert_eq!(graph(Csv, "source,target\ngo,from\nfrom,to\n", "--ids verbatim").len(), 2);
    assert_refused(Csv, "source,target\n1,2\nTotal,1\n", 3, "totals");
}

#[test]
fn dashes_below_the_header_are_no_row() {
    for text in ["source target\n------ ------\na b\n", " source | target\n--------+-------\n a | b\n"] {
        assert_eq!(graph(Csv, text, ""), ["v/a p/edge v/b"], "{text:?}");
    }
}

#[test]
fn one_date_settles_the_order_for_its_file() {
    let dates =
        |rows: &str| values(Csv, &format!("id,at:date\n{rows}"), "", "at").join(" ").replace("^^date", "");
    assert_eq!(dates("1,02/11/2021\n2,14/05/2020\n"), r#""2020-05-14" "2021-11-02""#);
    assert_eq!(
        dates("1,02/11/2021\n2,05/14/2020\n3,20190721\n"),
        r#""2019-07-21" "2020-05-14" "2021-02-11""#
    );
    assert_refused(Csv, "id,at:date\n1,14/05/2020\n2,05/14/2020\n3,02/11/2021\n", 4, "--date-order");
    assert_refused(Csv, "id,at:date\n1,21072019\n", 2, "not a valid date");
}

#[test]
fn an_id_with_marked_thousands_is_doubtful_among_integers() {
    for id in ["1.003", "\"1,003\"", "1\u{a0}003"] {
        let text = format!("source,target\n1,2\n2,{id}\n");
        assert_refused(Csv, &text, 3, "thousands");
        assert_eq!(values(Csv, &text, "--ids whole", "edge"), ["v/1003", "v/2"]);
    }
    assert_eq!(values(Csv, "source,target\n10.100.100.100,1.003\n", "", "edge"), ["v/1.003"]);
}

#[test]
fn rs_header_above_row_names_gets_the_flags_that_read_it() {
    let text = "\"from\" \"to\"\n\"1\" \"a\" \"b\"\n";
    assert_refused(Csv, text, 1, "--skip-lines 1 and --columns :IGNORE,source,target");
    assert_eq!(graph(Csv, text, "--skip-lines 1 --columns :IGNORE,source,target"), ["v/a p/edge v/b"]);
}
