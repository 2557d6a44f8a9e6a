//! The reference pages hold what the program itself says. `make reference` writes them.

use std::path::PathBuf;

use expect_test::expect_file;
use reqwest::Method;
use shoal_testing::metrics_table;

use crate::{
    harness::{eventually, shoal},
    security::cluster::ClosedCluster,
};

fn assert_page(name: &str, text: &str) {
    expect_file![PathBuf::from(env!("CARGO_MANIFEST_DIR")).join("../../docs/reference").join(name)]
        .assert_eq(text);
}

#[test]
fn the_published_commands_match_the_help() {
    let head = "# Commands\n\nWhat `--help` prints. `make reference` writes this page from the code.\n";
    assert_page("commands.md", &(head.to_owned() + &help_from(&[])));
}

fn help_from(path: &[&str]) -> String {
    let output = shoal().env_clear().args(path).arg("-h").output().unwrap();
    assert!(output.status.success(), "{output:?}");
    let help = String::from_utf8(output.stdout).unwrap();
    let listed = help.lines().skip_while(|line| *line != "Commands:").skip(1);
    let below = listed.map_while(|line| line.split_whitespace().next()).filter(|name| *name != "help");
    let below: String = below.map(|name| help_from(&[path, &[name]].concat())).collect();
    // Every command has these, and the first shows them.
    let is_shown =
        |line: &&str| path.is_empty() || !line.contains("--log-format") && !line.contains("-h, --help");
    let lines: Vec<_> = help.lines().filter(is_shown).map(str::trim_end).collect();
    let (level, name) = (if path.len() > 1 { "###" } else { "##" }, [&["shoal"], path].concat().join(" "));
    format!("\n{level} {name}\n\n```text\n{}\n```\n{below}", lines.join("\n"))
}

#[tokio::test]
async fn the_published_metrics_match_those_that_are_served() {
    let cluster = ClosedCluster::start("--data-dir . --memory-limit 1000000000").await;
    // A refusal brings the series of failed requests about.
    cluster.request(0, Method::GET, "/status").send().await.unwrap();
    let of_shard = eventually("the pod has measured its Redis", async || {
        let text = cluster.request(0, Method::GET, "/metrics").send().await.ok()?.text().await.ok()?;
        Some(text).filter(|text| text.contains("shoal_redis_memory_bytes"))
    })
    .await;
    let page = format!(
        "# Metrics\n\nWhat a shard pod's `/metrics` serves. One that cannot be measured is left out. `make reference` writes this page from the\n\
         code, and [Monitoring](../monitoring.md) says how to collect them. [The operator](operator.md#metrics) has its own.\n\n{}",
        metrics_table(&of_shard),
    );
    assert_page("metrics.md", &page);
}
