//! The reference page of the program's flags and metrics.

use clap::CommandFactory;
use expect_test::expect_file;
use serde_json::json;
use shoal_testing::metrics_table;

use super::repository;
use crate::{Config, process::metrics::Metrics};

#[test]
fn the_published_flags_and_metrics_match_the_program() {
    let help = Config::command().mut_args(|flag| flag.hide_env_values(true)).render_help().to_string();
    let help: Vec<_> = help.lines().map(str::trim_end).collect();
    let page = format!(
        "# shoal-operator\n\nThe flags and metrics of [the operator](../operator.md). `make reference` writes this page from the code.\n\n\
         ## Flags\n\n```text\n{}\n```\n\n## Metrics\n\n{}",
        help.join("\n"),
        metrics_table(&every_metric()),
    );
    expect_file![repository("docs/reference/operator.md")].assert_eq(&page);
}

/// What `/metrics` serves for a cluster that has a value for every metric.
fn every_metric() -> String {
    let time = "2000-01-01T00:00:00Z";
    let shard = json!({"shard": 0, "vertices": 1, "recordBytes": 1, "quads": 1, "queriesPerSecond": 0});
    let cluster = json!({
        "metadata": {"name": "demo", "namespace": "team", "creationTimestamp": time},
        "status": {"currentShards": 1, "shards": [shard], "lastBackupTime": time},
    });
    let metrics = Metrics::new().unwrap();
    metrics.register_kind("GraphCluster");
    metrics.render([(&serde_json::from_value(cluster).unwrap(), Some(Vec::new()))]).unwrap()
}
