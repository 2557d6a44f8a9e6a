//! The connections that a cluster needs. Both ends of each are allowed, so they work under default-deny.

use std::collections::BTreeSet;

use serde_json::{Value, json};
use shoal_api::settings::AllowedHost;

use super::pods::job_labels;
use crate::{
    GraphClusterSpec,
    children::names::{GRPC_PORT, HTTP_PORT, LOG_PORT, Labels, Member, Names},
};

/// The second is where OpenShift's resolver listens behind its Service.
const DNS_PORTS: [u16; 2] = [53, 5353];

pub struct Policies<'a> {
    pub names: &'a Names,
    pub spec: &'a GraphClusterSpec,
    pub operator_namespace: &'a str,
}

impl Policies<'_> {
    /// The name and the `spec` of each NetworkPolicy.
    pub fn all(&self) -> Vec<(String, Value)> {
        if !self.spec.security.network_policies {
            return Vec::new();
        }
        let names = self.names;
        let (shards, log) = (names.all_shards_labels(), names.member_labels(Member::Log));
        let from_shards = json!({"from": [pods(&shards)], "ports": tcp([LOG_PORT])});
        [
            ("shards", &shards, self.to_shards(), self.out_of_shards()),
            ("log", &log, vec![from_shards], Vec::new()),
            // An object store may be anywhere, and its Service may lead to any port.
            ("jobs", &job_labels(names), Vec::new(), vec![json!({})]),
        ]
        .map(|(part, labels, ingress, egress)| {
            let spec = json!({
                "podSelector": {"matchLabels": labels},
                "policyTypes": ["Ingress", "Egress"],
                "ingress": ingress,
                "egress": egress,
            });
            (format!("{}-{part}", names.cluster), spec)
        })
        .into()
    }

    fn to_shards(&self) -> Vec<Value> {
        let operator = json!({
            "namespaceSelector": {"matchLabels": {"kubernetes.io/metadata.name": self.operator_namespace}},
            "podSelector": {"matchLabels": {"app.kubernetes.io/name": "shoal-operator"}},
        });
        vec![
            json!({"from": [pods(&self.names.all_shards_labels()), operator], "ports": tcp([GRPC_PORT])}),
            json!({"from": [pods(&job_labels(self.names))], "ports": tcp([HTTP_PORT])}),
            // An empty list stands for everyone.
            json!({"from": self.spec.security.allowed_clients, "ports": tcp([HTTP_PORT])}),
        ]
    }

    fn out_of_shards(&self) -> Vec<Value> {
        // To any address, since a resolver may be a pod, or on the node.
        let dns =
            DNS_PORTS.map(|port| ["UDP", "TCP"].map(|protocol| json!({"protocol": protocol, "port": port})));
        let mut rules = vec![
            json!({"ports": dns.as_flattened()}),
            json!({"to": [pods(&self.names.all_shards_labels())], "ports": tcp([GRPC_PORT])}),
            json!({"to": [pods(&self.names.member_labels(Member::Log))], "ports": tcp([LOG_PORT])}),
        ];
        // A policy knows no host names. The shards check those.
        let hosts = self.spec.server.allowed_hosts.iter().filter_map(|host| host.parse::<AllowedHost>().ok());
        let ports: BTreeSet<_> = hosts.flat_map(|host| host.ports()).filter(|port| *port != 0).collect();
        rules.extend((!ports.is_empty()).then(|| json!({"ports": tcp(ports)})));
        rules
    }
}

fn pods(labels: &Labels) -> Value {
    json!({"podSelector": {"matchLabels": labels}})
}

fn tcp(ports: impl IntoIterator<Item = u16>) -> Value {
    ports.into_iter().map(|port| json!({"protocol": "TCP", "port": port})).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::observed::fixtures::names;

    fn policies(spec: &str) -> Vec<(String, Value)> {
        let spec = &serde_yaml::from_str(spec).unwrap();
        Policies { names: &names(), spec, operator_namespace: "system" }.all()
    }

    #[test]
    fn shards_may_call_out_only_on_the_ports_of_allowed_hosts() {
        let egress = |spec| policies(spec)[0].1["egress"].as_array().unwrap().clone();
        let (closed, open) =
            (egress("shards: 1"), egress("{shards: 1, server: {allowedHosts: [a, 'b:8890']}}"));
        assert_eq!(open, [closed, vec![json!({"ports": tcp([80, 443, 8890])})]].concat());
    }

    #[test]
    fn naming_the_clients_leaves_no_rule_that_admits_everyone() {
        let admits_everyone = |spec| {
            let rules = policies(spec)[0].1["ingress"].as_array().unwrap().clone();
            rules
                .into_iter()
                .filter(|rule| rule["from"] == json!([]))
                .map(|rule| rule["ports"].clone())
                .collect()
        };
        let open: [Vec<_>; 2] = ["shards: 1", "{shards: 1, security: {allowedClients: [{podSelector: {}}]}}"]
            .map(admits_everyone);
        assert_eq!(open, [vec![tcp([HTTP_PORT])], vec![]]);
    }

    #[test]
    fn they_can_be_turned_off() {
        assert_eq!(policies("{shards: 1, security: {networkPolicies: false}}"), []);
    }
}
