//! The connections that a cluster needs. Both ends of each are allowed, so they work under default-deny.

use std::collections::BTreeSet;

use k8s_openapi::{
    api::networking::v1::{
        NetworkPolicyEgressRule, NetworkPolicyIngressRule, NetworkPolicyPeer, NetworkPolicyPort,
        NetworkPolicySpec,
    },
    apimachinery::pkg::util::intstr::IntOrString,
};
use shoal_api::settings::AllowedHost;

use super::pods::job_labels;
use crate::{
    children::{
        names::{Component, GRPC_PORT, HTTP_PORT, LOG_PORT, Labels, Names},
        parts::selector,
    },
    resource::admission::AdmittedSpec,
};

/// OpenShift's resolver listens on 5353 behind its Service.
const DNS_PORTS: [u16; 2] = [53, 5353];

pub struct NetworkPolicies<'a> {
    pub names: &'a Names,
    pub spec: &'a AdmittedSpec,
    pub operator_namespace: &'a str,
}

impl NetworkPolicies<'_> {
    /// The name and the `spec` of each NetworkPolicy.
    pub fn all(&self) -> Vec<(String, NetworkPolicySpec)> {
        if !self.spec.security.network_policies {
            return Vec::new();
        }
        let policy = |suffix: &str, labels, ingress, egress| {
            let spec = NetworkPolicySpec {
                pod_selector: Some(selector(labels)),
                policy_types: Some(vec!["Ingress".into(), "Egress".into()]),
                ingress: Some(ingress),
                egress: Some(egress),
            };
            (format!("{}-{suffix}", self.names.cluster), spec)
        };
        let from_shards = ingress(vec![self.shards()], LOG_PORT);
        vec![
            policy("shards", self.names.all_shards_labels(), self.shard_ingress(), self.shard_egress()),
            policy("log", self.names.labels_of(Component::Log), vec![from_shards], Vec::new()),
            // Jobs may connect to anything: an object store may be anywhere, and its Service may lead to any port.
            policy("jobs", job_labels(self.names), Vec::new(), vec![NetworkPolicyEgressRule::default()]),
        ]
    }

    fn shard_ingress(&self) -> Vec<NetworkPolicyIngressRule> {
        let label = |key: &str, value: &str| Labels::from([(key.into(), value.into())]);
        let operator = NetworkPolicyPeer {
            namespace_selector: Some(selector(label("kubernetes.io/metadata.name", self.operator_namespace))),
            ..pods(label("app.kubernetes.io/name", "shoal-operator"))
        };
        vec![
            ingress(vec![self.shards(), operator], GRPC_PORT),
            ingress(vec![pods(job_labels(self.names))], HTTP_PORT),
            // An empty list stands for everyone.
            ingress(self.spec.typed.allowed_clients.clone(), HTTP_PORT),
        ]
    }

    fn shard_egress(&self) -> Vec<NetworkPolicyEgressRule> {
        let to_anywhere = |ports| NetworkPolicyEgressRule { to: None, ports: Some(ports) };
        let to = |peer, port| NetworkPolicyEgressRule { to: Some(vec![peer]), ports: Some(tcp([port])) };
        // DNS may be at any address, since a resolver may be a pod, or on the node.
        let dns = DNS_PORTS.into_iter().flat_map(|number| [port("UDP", number), port("TCP", number)]);
        let mut rules = vec![
            to_anywhere(dns.collect()),
            to(self.shards(), GRPC_PORT),
            to(pods(self.names.labels_of(Component::Log)), LOG_PORT),
        ];
        // A policy cannot name hosts, so it opens only their ports. The shards check the names.
        let hosts = self.spec.server.allowed_hosts.iter().filter_map(|host| host.parse::<AllowedHost>().ok());
        let ports: BTreeSet<_> = hosts.flat_map(|host| host.ports()).filter(|port| *port != 0).collect();
        if !ports.is_empty() {
            rules.push(to_anywhere(tcp(ports)));
        }
        rules
    }

    fn shards(&self) -> NetworkPolicyPeer {
        pods(self.names.all_shards_labels())
    }
}

fn ingress(from: Vec<NetworkPolicyPeer>, port: u16) -> NetworkPolicyIngressRule {
    NetworkPolicyIngressRule { from: Some(from), ports: Some(tcp([port])) }
}

fn pods(labels: Labels) -> NetworkPolicyPeer {
    NetworkPolicyPeer { pod_selector: Some(selector(labels)), ..Default::default() }
}

fn tcp(ports: impl IntoIterator<Item = u16>) -> Vec<NetworkPolicyPort> {
    ports.into_iter().map(|number| port("TCP", number)).collect()
}

fn port(protocol: &str, number: u16) -> NetworkPolicyPort {
    NetworkPolicyPort {
        protocol: Some(protocol.into()),
        port: Some(IntOrString::Int(number.into())),
        end_port: None,
    }
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;
    use crate::cluster::observed::fixtures::{admitted, names};

    fn policies(spec: &str) -> Vec<(String, Value)> {
        let policies =
            NetworkPolicies { names: &names(), spec: &admitted(spec), operator_namespace: "system" }.all();
        policies.into_iter().map(|(name, spec)| (name, json!(spec))).collect()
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
        assert_eq!(open, [vec![json!(tcp([HTTP_PORT]))], vec![]]);
    }

    #[test]
    fn they_can_be_turned_off() {
        assert_eq!(policies("{shards: 1, security: {networkPolicies: false}}"), []);
    }
}
