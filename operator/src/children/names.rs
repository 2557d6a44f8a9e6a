//! Names and selectors. Volumes are found by these names and selectors are immutable, so none may ever change.

use std::{collections::BTreeMap, fmt::Display};

pub const HTTP_PORT: u16 = 7700;
pub const GRPC_PORT: u16 = 7701;
pub const LOG_PORT: u16 = 6379;
pub const CLAIM_TEMPLATE: &str = "data";
/// The label that has the name of a child's cluster.
pub const INSTANCE: &str = "app.kubernetes.io/instance";
/// Selects the children of every cluster.
pub const MANAGED: &str = "app.kubernetes.io/name=shoal,app.kubernetes.io/managed-by=shoal-operator";

pub type Labels = BTreeMap<String, String>;

/// What one StatefulSet runs. Each shard has its own, so that it can gain replicas or leave by itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Component {
    Log,
    Shard(u16),
}

#[derive(Clone, Debug)]
pub struct Names {
    pub cluster: String,
    pub namespace: String,
}

impl Component {
    pub fn all(shards: u16) -> impl Iterator<Item = Self> {
        std::iter::once(Self::Log).chain((0..shards).map(Self::Shard))
    }
}

impl Names {
    pub fn headless_service(&self) -> String {
        format!("{}-pods", self.cluster)
    }

    pub fn stateful_set(&self, component: Component) -> String {
        match component {
            Component::Log => format!("{}-log", self.cluster),
            Component::Shard(shard) => format!("{}-shard-{shard}", self.cluster),
        }
    }

    pub fn pod(&self, component: Component, replica: impl Display) -> String {
        format!("{}-{replica}", self.stateful_set(component))
    }

    pub fn claim(&self, component: Component, replica: u16) -> String {
        format!("{CLAIM_TEMPLATE}-{}", self.pod(component, replica))
    }

    /// The shard and the replica whose claim has this name.
    pub fn parse_claim(&self, claim: &str) -> Option<(u16, u16)> {
        let mut numbers = claim.rsplit('-').map(|number| number.parse().ok());
        let (replica, shard) = (numbers.next()??, numbers.next()??);
        (self.claim(Component::Shard(shard), replica) == claim).then_some((shard, replica))
    }

    pub fn plan(&self, plan: &str) -> String {
        format!("{}-{plan}", self.cluster)
    }

    pub fn log_address(&self) -> String {
        self.address(&self.pod(Component::Log, 0), LOG_PORT)
    }

    /// The address template of the shards' pods. The caller fills in the placeholders, so a new shard or replica
    /// changes no other pod's arguments.
    pub fn peers(&self) -> String {
        self.address(&format!("{}-shard-{{shard}}-{{replica}}", self.cluster), GRPC_PORT)
    }

    /// The resolver's search path supplies the cluster domain.
    fn address(&self, pod: &str, port: u16) -> String {
        format!("{pod}.{}.{}.svc:{port}", self.headless_service(), self.namespace)
    }

    pub fn selector(&self) -> String {
        format!("{MANAGED},{INSTANCE}={}", self.cluster)
    }

    /// The cluster's own labels are never copied: a GitOps tool would take the children for its own, and prune them.
    pub fn labels(&self) -> Labels {
        Labels::from([
            ("app.kubernetes.io/name".into(), "shoal".to_owned()),
            ("app.kubernetes.io/managed-by".into(), "shoal-operator".to_owned()),
            (INSTANCE.into(), self.cluster.clone()),
        ])
    }

    pub fn all_shards_labels(&self) -> Labels {
        self.component_labels("shard")
    }

    pub fn labels_of(&self, component: Component) -> Labels {
        let Component::Shard(shard) = component else { return self.component_labels("log") };
        let mut labels = self.all_shards_labels();
        labels.insert("shoalgraph.io/shard".into(), shard.to_string());
        labels
    }

    fn component_labels(&self, component: &str) -> Labels {
        let mut labels = self.labels();
        labels.insert("app.kubernetes.io/component".into(), component.to_owned());
        labels
    }
}
