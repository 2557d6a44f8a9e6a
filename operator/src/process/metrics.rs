//! What the operator's `/metrics` serves.

use std::time::Duration;

use k8s_openapi::apimachinery::pkg::apis::meta::v1::Time;
use kube::{ResourceExt, api::DynamicObject};
use prometheus::{
    GaugeVec, HistogramOpts, HistogramVec, IntCounterVec, IntGauge, Registry, TextEncoder,
    exponential_buckets, register_gauge_vec_with_registry, register_histogram_vec_with_registry,
    register_int_counter_vec_with_registry, register_int_gauge_with_registry,
};
use serde::Deserialize;
use shoal_adapt::{CopyBudget, Plan, PlanState};

use crate::resource::GraphClusterStatus;

const PLAN_STATES: [PlanState; 8] = {
    use PlanState::{Applying, Done, Expired, Failed, Proposed, Rejected, Reverted, Verifying};
    [Proposed, Applying, Verifying, Done, Reverted, Rejected, Expired, Failed]
};

pub struct Metrics {
    registry: Registry,
    pass_seconds: HistogramVec,
    pass_errors: IntCounterVec,
    watch_errors: IntCounterVec,
    pub leader: IntGauge,
}

/// A cluster as last seen, with its plans if they are known.
pub type ClusterWithPlans<'a> = (&'a DynamicObject, Option<Vec<Plan>>);

impl Metrics {
    pub fn new() -> prometheus::Result<Self> {
        let registry = Registry::new();
        let counters =
            |name: &str, help: &str| register_int_counter_vec_with_registry!(name, help, &["kind"], registry);
        let seconds =
            HistogramOpts::new("shoal_reconcile_duration_seconds", "The time of one pass over a resource.")
                .buckets(exponential_buckets(0.004, 2.0, 15)?);
        let leader = register_int_gauge_with_registry!(
            "shoal_operator_leader",
            "Whether this pod holds the Lease.",
            registry
        )?;
        Ok(Self {
            pass_seconds: register_histogram_vec_with_registry!(seconds, &["kind"], registry)?,
            pass_errors: counters("shoal_reconcile_errors_total", "Passes over a resource that failed.")?,
            watch_errors: counters("shoal_watch_errors_total", "Watches that failed.")?,
            leader,
            registry,
        })
    }

    /// Starts a kind's series at zero, so that its first error shows as an increase.
    pub fn register_kind(&self, kind: &str) {
        self.pass_seconds.with_label_values(&[kind]);
        self.pass_errors.with_label_values(&[kind]);
        self.watch_errors.with_label_values(&[kind]);
    }

    pub fn count_pass(&self, kind: &str, took: Duration, failed: bool) {
        self.pass_seconds.with_label_values(&[kind]).observe(took.as_secs_f64());
        self.pass_errors.with_label_values(&[kind]).inc_by(failed.into());
    }

    pub fn count_watch_error(&self, kind: &str) {
        self.watch_errors.with_label_values(&[kind]).inc();
    }

    pub fn render<'a>(
        &self,
        clusters: impl IntoIterator<Item = ClusterWithPlans<'a>>,
    ) -> prometheus::Result<String> {
        // This registry is made anew each time, so that a deleted cluster leaves no series behind.
        let registry = Registry::new();
        let gauges = ClusterGauges::new(&registry)?;
        clusters.into_iter().for_each(|seen| gauges.set(seen));
        TextEncoder::new().encode_to_string(&[self.registry.gather(), registry.gather()].concat())
    }
}

struct ClusterGauges {
    ready: GaugeVec,
    created: GaugeVec,
    unready_shards: GaugeVec,
    backup_scheduled: GaugeVec,
    last_backup: GaugeVec,
    copy_budget: GaugeVec,
    plans: GaugeVec,
}

impl ClusterGauges {
    fn new(registry: &Registry) -> prometheus::Result<Self> {
        let by = |more: &[&str], name: &str, help: &str| {
            let labels = [&["namespace", "cluster"], more].concat();
            register_gauge_vec_with_registry!(name, help, &labels, registry)
        };
        let gauge = |name, help| by(&[], name, help);
        Ok(Self {
            ready: gauge("shoal_cluster_ready", "The Ready condition.")?,
            created: gauge("shoal_cluster_created_timestamp_seconds", "When the resource was made.")?,
            unready_shards: gauge("shoal_cluster_unready_shards", "Shards with data and no ready pod.")?,
            backup_scheduled: gauge("shoal_backup_scheduled", "Whether the spec has a backup schedule.")?,
            last_backup: gauge("shoal_backup_last_success_timestamp_seconds", "The last good backup.")?,
            copy_budget: by(&["shard"], "shoal_copy_budget_bytes", "The copies that a shard may hold.")?,
            plans: by(&["state"], "shoal_plans", "The plans in the cluster's history.")?,
        })
    }

    /// Reads each field by itself, so that a cluster with a refused spec keeps its other metrics.
    fn set(&self, (cluster, plans): ClusterWithPlans<'_>) {
        let (namespace, name) = (cluster.namespace().unwrap_or_default(), cluster.name_any());
        let spec = &cluster.data["spec"];
        let status = GraphClusterStatus::deserialize(&cluster.data["status"]).unwrap_or_default();
        let is_ready = status.conditions.iter().any(|it| it.type_ == "Ready" && it.status == "True");
        let unready = status.current_shards.map(|shards| shards.saturating_sub(status.ready_shards));
        let seconds = |time: Time| time.0.as_second() as f64;
        for (gauge, value) in [
            (&self.ready, Some(is_ready.into())),
            (&self.created, cluster.creation_timestamp().map(seconds)),
            (&self.unready_shards, unready.map(f64::from)),
            (&self.backup_scheduled, Some(spec["backup"]["schedule"].is_string().into())),
            (&self.last_backup, status.last_backup_time.map(seconds)),
        ] {
            if let Some(value) = value {
                gauge.with_label_values(&[&namespace, &name]).set(value);
            }
        }
        let set = |gauge: &GaugeVec, label: String, value: u64| {
            gauge.with_label_values(&[&namespace, &name, &label]).set(value as f64);
        };
        if let Ok(budget) = Option::<CopyBudget>::deserialize(&spec["adaptation"]["copyBudget"]) {
            let budget = budget.unwrap_or_default();
            for shard in &status.shards {
                if let Some(bytes) = budget.bytes(shard.record_bytes) {
                    set(&self.copy_budget, shard.shard.to_string(), bytes);
                }
            }
        }
        if let Some(plans) = plans {
            for state in PLAN_STATES {
                let count = plans.iter().filter(|plan| plan.state == state).count();
                set(&self.plans, state.to_string(), count as u64);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;

    fn render(spec: Value, status: Value, plans: Option<Vec<Plan>>) -> String {
        let metadata =
            json!({"name": "demo", "namespace": "team", "creationTimestamp": "1970-01-01T00:01:00Z"});
        let cluster = serde_json::from_value(json!({"metadata": metadata, "spec": spec, "status": status}));
        let text = Metrics::new().unwrap().render([(&cluster.unwrap(), plans)]).unwrap();
        text.replace(r#"cluster="demo",namespace="team""#, "")
    }

    #[track_caller]
    fn assert_lines(text: &str, expected: &[&str]) {
        for line in expected {
            assert!(text.lines().any(|found| found == *line), "no {line} in\n{text}");
        }
    }

    #[test]
    fn a_cluster_shows_its_health_its_backup_its_budget_and_its_plans() {
        let ready = json!({"type": "Ready", "status": "True", "reason": "Ready", "message": "",
            "lastTransitionTime": "1970-01-01T00:00:00Z"});
        let shard =
            json!({"shard": 1, "vertices": 1, "recordBytes": 1000, "quads": 1, "queriesPerSecond": 0});
        let status = json!({"conditions": [ready], "currentShards": 3, "readyShards": 2, "shards": [shard],
            "lastBackupTime": "1970-01-01T01:00:00Z"});
        let spec = json!({"adaptation": {"copyBudget": "30%"}, "backup": {"schedule": "0 3 * * *"}});
        let done = Plan { state: PlanState::Done, ..Plan::default() };
        let expected = [
            "shoal_cluster_ready{} 1",
            "shoal_cluster_created_timestamp_seconds{} 60",
            "shoal_cluster_unready_shards{} 1",
            "shoal_backup_scheduled{} 1",
            "shoal_backup_last_success_timestamp_seconds{} 3600",
            r#"shoal_copy_budget_bytes{,shard="1"} 300"#,
            r#"shoal_plans{,state="Done"} 2"#,
            r#"shoal_plans{,state="Proposed"} 0"#,
        ];
        assert_lines(&render(spec, status, Some(vec![done.clone(), done])), &expected);
    }

    #[test]
    fn what_is_unknown_is_left_out() {
        let text = render(json!({"shards": "many"}), Value::Null, None);
        assert_lines(&text, &["shoal_cluster_ready{} 0", "shoal_backup_scheduled{} 0"]);
        for absent in ["shoal_plans", "last_success", "unready_shards", "copy_budget"] {
            assert!(!text.contains(absent), "{text}");
        }
    }

    #[test]
    fn errors_start_at_zero_and_count_failed_passes_only() {
        let metrics = Metrics::new().unwrap();
        metrics.register_kind("A");
        [true, false, false].into_iter().for_each(|failed| metrics.count_pass("B", Duration::ZERO, failed));
        let expected = [
            r#"shoal_reconcile_errors_total{kind="A"} 0"#,
            r#"shoal_reconcile_errors_total{kind="B"} 1"#,
            r#"shoal_reconcile_duration_seconds_count{kind="B"} 3"#,
        ];
        assert_lines(&metrics.render([]).unwrap(), &expected);
    }
}
