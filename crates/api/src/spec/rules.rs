//! The CEL rules of a `GraphCluster`. `make reference` writes them into its definition, which both the API server and
//! `shoal up` evaluate.

use std::fmt::Display;

use shoal_model::{Membership, Replicas};

/// Label and annotation keys that a spec may not set. They select pods, or would make a GitOps tool claim a volume
/// and prune it.
const RESERVED_KEYS: &str = "^(app[.]kubernetes[.]io/(name|instance|component|managed-by)$|shoalgraph[.]io/|\
    argocd[.]argoproj[.]io/(instance|tracking-id)$|(kustomize|helm)[.]toolkit[.]fluxcd[.]io/name|meta[.]helm[.]sh/|\
    applyset[.]kubernetes[.]io/)";
const LABEL_VALUE: &str = "^([A-Za-z0-9]([-A-Za-z0-9_.]{0,61}[A-Za-z0-9])?)?$";
const KEY: &str = "^([a-z0-9][-a-z0-9.]{0,252}/)?[A-Za-z0-9]([-A-Za-z0-9_.]{0,61}[A-Za-z0-9])?$";
const CORES: &str = "^([1-9][0-9]{1,6}m|[1-9][0-9]{0,3}([.][0-9]{1,3})?|0[.]([1-9][0-9]{0,2}|0[1-9][0-9]?))$";
const MAX_COUNT: u32 = i32::MAX as u32;

pub struct Rule {
    /// The field's path from the root, with `[]` for the items of a list and `*` for the values of a map.
    pub field: String,
    pub cel: String,
    pub message: String,
}

fn rule(field: impl Display, cel: impl Display, message: impl Display) -> Rule {
    Rule { field: field.to_string(), cel: cel.to_string(), message: message.to_string() }
}

pub fn all() -> Vec<Rule> {
    let pods = ["spec.resources", "spec.log.resources"].into_iter().flat_map(resources);
    let metadata = ["spec.labels", "spec.annotations", "spec.service.annotations"].into_iter().flat_map(keys);
    cluster()
        .into_iter()
        .chain(security())
        .chain(server())
        .chain(adaptation())
        .chain(pods)
        .chain(metadata)
        .collect()
}

fn cluster() -> Vec<Rule> {
    let at_least = |size| format!("quantity(self.spec.storage.size).compareTo(quantity({size})) >= 0");
    vec![
        // Services need a DNS label, and a StatefulSet's name, suffix included, must fit in 52 characters.
        rule(
            "",
            "self.metadata.name.matches('^[a-z]([-a-z0-9]{0,38}[a-z0-9])?$')",
            "the name must start with a letter and have at most 40 letters, digits and hyphens",
        ),
        between("spec.shards", 1, Membership::MAX_SHARDS),
        between("spec.replicas", 1, Replicas::MAX),
        rule("spec.image", r"self.matches('^\\S+$')", "must be the name of an image, without spaces"),
        size("spec.storage.size", "1Mi", "1Pi"),
        // A growth that the StorageClass has refused can be taken back.
        rule(
            "",
            format!(
                "{} || (has(oldSelf.status) && has(oldSelf.status.volumeSize) && {})",
                at_least("oldSelf.spec.storage.size"),
                at_least("oldSelf.status.volumeSize"),
            ),
            "spec.storage.size cannot be lowered: volumes do not shrink",
        ),
        rule(
            "spec.storage",
            "has(self.className) == has(oldSelf.className) && (!has(self.className) || self.className == oldSelf.className)",
            "className cannot be changed: restore a backup into a new cluster instead",
        ),
        rule(
            "spec",
            "has(self.restore) == has(oldSelf.restore) && (!has(self.restore) || self.restore == oldSelf.restore)",
            "restore cannot be added, changed or removed: a restore makes a new cluster",
        ),
        rule(
            "spec.service",
            "!has(self.loadBalancerSourceRanges) || self.type == 'LoadBalancer'",
            "loadBalancerSourceRanges needs the type LoadBalancer",
        ),
        rule(
            "spec.service.loadBalancerSourceRanges.[]",
            "self.matches('^[0-9A-Fa-f.:]+/[0-9]{1,3}$')",
            "must be a network such as 10.0.0.0/8",
        ),
        rule(
            "spec.labels.*",
            format!("self.matches('{LABEL_VALUE}')"),
            "must be at most 63 letters, digits, hyphens, underscores and dots",
        ),
    ]
}

fn security() -> Vec<Rule> {
    let secret = |field| {
        let holds = "self.matches('^[a-z0-9]([-a-z0-9.]{0,251}[a-z0-9])?$')";
        rule(format!("spec.security.{field}"), holds, "must be the name of a Secret")
    };
    vec![
        secret("tokensSecret"),
        secret("tlsSecret"),
        duration("spec.security.certificateLifetime", "1h", "87600h"),
        rule(
            "spec.security",
            "!has(self.allowedClients) || size(self.allowedClients) == 0 || self.networkPolicies",
            "allowedClients needs networkPolicies",
        ),
    ]
}

fn server() -> Vec<Rule> {
    let bytes = |field| {
        format!("(has(self.server.{field}) ? quantity(self.server.{field}).asApproximateFloat() : 0.0)")
    };
    let limit = "quantity(self.resources.limits.memory).asApproximateFloat()";
    let redis = format!("(has(self.server.redisMemory) ? {} : {limit} / 2.0)", bytes("redisMemory"));
    vec![
        duration("spec.server.queryTimeout", "1ms", "24h"),
        duration("spec.server.slowQuery", "1ms", "24h"),
        duration("spec.server.stagingTimeout", "1ms", "24h"),
        duration("spec.server.clientTimeout", "1s", "24h"),
        between("spec.server.maxHeavyQueries", 1, 1_000_000),
        between("spec.server.maxRequests", 1, 1_000_000),
        between("spec.server.maxConnections", 1, 1_000_000),
        size("spec.server.cacheSize", "1", "1Pi"),
        size("spec.server.historySize", "1", "1Pi"),
        size("spec.server.redisMemory", "1", "1Pi"),
        // The minimum leaves room for the memory that the log's Redis uses when it is empty.
        size("spec.server.backlogSize", "16Mi", "1Pi"),
        size("spec.server.queryMemory", "1", "8Gi"),
        size("spec.server.totalQueryMemory", "8Mi", "1Pi"),
        size("spec.server.maxRequestSize", "1", "1Gi"),
        size("spec.server.maxLiteralSize", "1", "1Gi"),
        rule(
            "spec",
            format!(
                "!has(self.resources.limits.memory) || {redis} + {} + {} + 67108864.0 <= {limit}",
                bytes("cacheSize"),
                bytes("historySize"),
            ),
            "resources.limits.memory must exceed server.redisMemory (by default half of it), cacheSize and \
             historySize together by 64Mi",
        ),
        rule(
            "spec.server.prefixes.*",
            "self.matches('^[A-Za-z][-+.A-Za-z0-9]*:[^ <>]*$')",
            "must be an absolute IRI",
        ),
        rule("spec.server.allowedHosts.[]", "self.matches('^[^/*, ]+$')", "must be HOST or HOST:PORT"),
        rule(
            "spec.server.allowedOrigins.[]",
            "self == '*' || self.matches('^[A-Za-z]+://[^/*, ]+/?$')",
            "must be * or an origin such as https://example.org",
        ),
    ]
}

fn adaptation() -> Vec<Rule> {
    let field = |name| format!("spec.adaptation.{name}");
    vec![
        duration(field("interval"), "50ms", "1h"),
        duration(field("proposalLifetime"), "1s", "168h"),
        duration(field("wasp.halfLife"), "1s", "168h"),
        rule(
            field("copyBudget"),
            "string(self).matches('^[0-9]+([.][0-9]+)?(%|k|Ki|[MGTP]i?)?$')",
            "must be a share such as 20% or a quantity such as 512Mi",
        ),
        rule(field("windows.[]"), "self.start != self.end", "must not end when it starts"),
        between(field("maxImbalance"), 1, 2),
        between(field("movesPerSecond"), 1, MAX_COUNT),
        between(field("wasp.threshold"), 1, MAX_COUNT),
        between(field("wasp.edgeLogSize"), 1, 1_000_000),
        between(field("wasp.hubThreshold"), 1, MAX_COUNT),
        between(field("metis.groups"), 1000, 500_000),
        between(field("metis.commonShare"), 0, 1),
        between(field("metis.partitionings"), 1, 16),
        between(field("border.reluctance"), 0.01, 100),
        between(field("taper.safeIntroversion"), 0, 1),
        between(field("taper.maxFamily"), 1, 100_000),
        between(field("taper.minGain"), 0, 1),
        between(field("awapart.cutDistance"), 0, 1),
    ]
}

fn resources(field: &str) -> Vec<Rule> {
    let within_limit = |amount, as_text| {
        let (request, limit) = (format!("self.requests.{amount}"), format!("self.limits.{amount}"));
        let holds = format!("quantity({as_text}({request})).compareTo(quantity({as_text}({limit}))) <= 0");
        rule(
            field,
            format!("!has({request}) || !has({limit}) || {holds}"),
            format!("requests.{amount} must not exceed limits.{amount}"),
        )
    };
    let cores = |kind| {
        let message = "must be a number of cores, such as 2 or 500m, and at least 10m";
        rule(format!("{field}.{kind}.cpu"), format!("string(self).matches('{CORES}')"), message)
    };
    vec![
        cores("requests"),
        cores("limits"),
        size(format!("{field}.requests.memory"), "1Mi", "1Pi"),
        size(format!("{field}.limits.memory"), "128Mi", "1Pi"),
        within_limit("cpu", "string"),
        // Memory is not converted, because the API server cannot bound the cost of `string` on a string.
        within_limit("memory", ""),
    ]
}

fn keys(field: &str) -> [Rule; 2] {
    [
        rule(
            field,
            format!("self.all(key, key.matches('{KEY}'))"),
            "has a key that is not NAME or DOMAIN/NAME",
        ),
        rule(
            field,
            format!("self.all(key, !key.matches('{RESERVED_KEYS}'))"),
            "must not have the operator's own keys, nor those by which GitOps tools track and prune objects",
        ),
    ]
}

fn between(field: impl Display, least: impl Into<f64>, most: impl Into<f64>) -> Rule {
    let (least, most) = (least.into(), most.into());
    let holds = format!("double(self) >= {least:?} && double(self) <= {most:?}");
    rule(field, holds, format!("must be from {least} to {most}"))
}

fn size(field: impl Display, least: &str, most: &str) -> Rule {
    let compared = |bound| format!("quantity(self).compareTo(quantity('{bound}'))");
    let form = "self.matches('^[0-9]+([.][0-9]+)?(k|Ki|[MGTP]i?)?$')";
    let holds = format!("{form} && {} >= 0 && {} <= 0", compared(least), compared(most));
    rule(field, holds, format!("must be a size from {least} to {most}, written like 512Mi"))
}

/// Allows only the units that both CEL and the shards can parse.
fn duration(field: impl Display, least: &str, most: &str) -> Rule {
    let range = format!("duration(self) >= duration('{least}') && duration(self) <= duration('{most}')");
    let holds = format!("self.matches('^([0-9]{{1,6}}(ms|s|m|h)){{1,4}}$') && {range}");
    rule(field, holds, format!("must be a duration from {least} to {most}, in ms, s, m or h"))
}
