use crate::harness::{Sandbox, assert_contains};

#[test]
fn the_tables_of_one_load_keep_every_row_apart_and_load_again_unchanged() {
    let sandbox = Sandbox::with_cluster();
    sandbox.write("people.csv", ":ID,name,:LABEL\n1,Ada,Person\n");
    sandbox.write("movies.csv", ":ID,title,:LABEL\n1,Metropolis,Movie\n");
    assert_contains(&sandbox.refusal("load --replace people.csv movies.csv"), "another vertex in people.csv");

    sandbox.write("header.csv", "id:ID(Person)|scores:int[]\n");
    sandbox.write("part-0", "1|5;5;3\n");
    sandbox.write("shops.csv", "id|name\n1|'Tea|Cake'\n");
    sandbox.write("paid.csv", "Person.id|Shop.id|amount:int\n1|1|10\n1|1|10\n1|1|5\n");
    let load = "load --quote ' --nodes Person=header.csv,part-0 --nodes Shop=shops.csv --relationships PAID=paid.csv";
    let select = "PREFIX p: <urn:shoal:p/> PREFIX t: <urn:shoal:t/> \
        PREFIX rdf: <http://www.w3.org/1999/02/22-rdf-syntax-ns#> \
        SELECT ?shop (SUM(?amount) AS ?sum) { \
          ?edge rdf:subject [ a t:Person ; p:scores 3 ] ; rdf:predicate p:PAID ; \
                rdf:object [ a t:Shop ; p:name ?shop ] ; p:amount ?amount \
        } GROUP BY ?shop";
    for _ in 0..2 {
        sandbox.run(load);
        assert_eq!(sandbox.query("--format csv", select), "shop,sum\r\nTea|Cake,25\r\n");
    }
    assert_contains(
        &sandbox.run("dump"),
        r#"<urn:shoal:v/person:1> <urn:shoal:p/scores/list> "[5,5,3]"^^<http://www.w3.org/1999/02/22-rdf-syntax-ns#JSON> ."#,
    );
}
