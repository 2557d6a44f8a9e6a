//! The certificate that port 7700 shows, and what its clients are given to trust.
//!
//! This certificate has an authority of its own, so that its key gives access to neither gRPC nor the log.

use std::time::{Duration, SystemTime, UNIX_EPOCH};

use k8s_openapi::ByteString;
use shoal_auth::files::{AUTHORITIES, CERTIFICATE};

use super::secrets::{Data, bytes};
use crate::children::names::Names;

/// The key of the certificates that backup and restore Jobs trust.
pub const TRUSTED: &str = "trusted.crt";
/// A copy of the certificate in `tlsSecret`, by which its renewal is noticed.
const GIVEN: &str = "given.crt";
const FORMER: &str = "former.crt";
/// When `FORMER` stops being trusted, in seconds since 1970.
const FORMER_UNTIL: &str = "former.until";
/// Far longer than a kubelet takes to update a mounted Secret.
const FORMER_KEPT: Duration = Duration::from_secs(20 * 60);
const DEFAULT_DOMAIN: &str = "cluster.local";

pub fn secret(names: &Names) -> String {
    format!("{}-serving-tls", names.cluster)
}

pub fn config_map(names: &Names) -> String {
    format!("{}-ca", names.cluster)
}

/// Kubernetes has no API for its DNS domain, but puts `svc.DOMAIN` on the search path of each pod.
pub fn cluster_domain(resolv_conf: &str) -> &str {
    let mut searched =
        resolv_conf.lines().filter_map(|line| line.strip_prefix("search")).flat_map(str::split_whitespace);
    let domain = searched.find_map(|suffix| suffix.strip_prefix("svc."));
    domain.map_or(DEFAULT_DOMAIN, |domain| domain.trim_end_matches('.'))
}

/// The names of the Service, of the pods, and of a forwarded port.
pub fn host_names(names: &Names, domain: &str) -> Vec<String> {
    let Names { cluster, namespace } = names;
    let pods = names.headless_service();
    let mut hosts = vec![cluster.clone(), pods.clone()];
    for service in [cluster.clone(), format!("*.{pods}"), pods] {
        hosts
            .extend(["", ".svc", &format!(".svc.{domain}")].map(|end| format!("{service}.{namespace}{end}")));
    }
    hosts.extend(["localhost", "127.0.0.1", "::1"].map(String::from));
    hosts
}

/// What the ConfigMap publishes. `given` is the Secret of `tlsSecret`, which need not hold its authority.
pub fn authority(own: &Data, given: Option<&Data>) -> String {
    let pem = match given {
        None => bytes(own, AUTHORITIES),
        Some(given) if bytes(given, AUTHORITIES).is_empty() => bytes(given, CERTIFICATE),
        Some(given) => bytes(given, AUTHORITIES),
    };
    // A combined file may hold a private key too, and a ConfigMap is not secret.
    let text = String::from_utf8_lossy(pem);
    let blocks = text.split("-----BEGIN CERTIFICATE-----").skip(1);
    let bodies = blocks.filter_map(|block| Some(block.split_once("-----END CERTIFICATE-----")?.0));
    bodies.map(|body| format!("-----BEGIN CERTIFICATE-----{body}-----END CERTIFICATE-----\n")).collect()
}

/// Adds the certificates that Jobs trust. Pods take up a change at different moments, so those are all that a pod may
/// present: the operator's authorities, the certificate of `tlsSecret` itself, which need not name the Service, and
/// for a while the one before it.
pub fn with_trusted(mut data: Data, given: Option<&Data>, now: SystemTime) -> Data {
    let now = now.duration_since(UNIX_EPOCH).unwrap_or_default();
    let given = given.map(|given| ByteString(bytes(given, CERTIFICATE).to_vec()));
    if let Some(former) = data.remove(GIVEN).filter(|held| Some(held) != given.as_ref()) {
        data.insert(FORMER.into(), former);
        data.insert(FORMER_UNTIL.into(), ByteString((now + FORMER_KEPT).as_secs().to_string().into()));
    }
    data.extend(given.map(|given| (GIVEN.into(), given)));
    let until = str::from_utf8(bytes(&data, FORMER_UNTIL)).ok().and_then(|text| text.parse::<u64>().ok());
    if until.is_none_or(|until| until <= now.as_secs()) {
        data.retain(|key, _| key != FORMER && key != FORMER_UNTIL);
    }
    let trusted = [AUTHORITIES, GIVEN, FORMER].map(|key| bytes(&data, key)).join(&b'\n');
    data.insert(TRUSTED.into(), ByteString(trusted));
    data
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cluster::observed::fixtures::names;

    fn data(entries: &[(&str, &str)]) -> Data {
        entries.iter().map(|(key, text)| (key.to_string(), ByteString(text.as_bytes().to_vec()))).collect()
    }

    fn pem(kind: &str, body: &str) -> String {
        format!("-----BEGIN {kind}-----\n{body}\n-----END {kind}-----\n")
    }

    #[test]
    fn the_certificate_names_the_service_the_pods_and_a_forwarded_port() {
        let domain = cluster_domain("nameserver ::1\nsearch system.svc.k8s.test svc.k8s.test. k8s.test\n");
        let hosts = host_names(&names(), domain);
        for host in [
            "demo",
            "demo.graphs",
            "demo.graphs.svc",
            "demo.graphs.svc.k8s.test",
            "*.demo-pods.graphs.svc",
            "*.demo-pods.graphs.svc.k8s.test",
            "localhost",
            "127.0.0.1",
            "::1",
        ] {
            assert!(hosts.contains(&host.to_owned()), "{host} is not in {hosts:?}");
        }
        assert_eq!(cluster_domain("nameserver ::1\n"), "cluster.local");
    }

    #[test]
    fn the_authority_of_the_certificate_in_use_is_published_and_never_a_key() {
        let [own, issuer, leaf] = ["own", "issuer", "leaf"].map(|body| pem("CERTIFICATE", body));
        let ours = data(&[(AUTHORITIES, &own)]);
        assert_eq!(authority(&ours, None), own);
        assert_eq!(authority(&ours, Some(&data(&[(AUTHORITIES, &issuer), (CERTIFICATE, &leaf)]))), issuer);
        let combined = leaf.clone() + &pem("PRIVATE KEY", "hush");
        assert_eq!(authority(&ours, Some(&data(&[(CERTIFICATE, &combined)]))), leaf);
    }

    #[test]
    fn jobs_trust_a_replaced_certificate_until_no_pod_can_show_it() {
        let mut held = data(&[(AUTHORITIES, "own")]);
        for (minute, given, expected) in [
            (0, None, "own"),
            (1, Some("first"), "own first"),
            (2, Some("second"), "own second first"),
            (21, Some("second"), "own second first"),
            (22, Some("second"), "own second"),
            (23, None, "own second"),
            (43, None, "own"),
        ] {
            let (given, now) = (
                given.map(|text| data(&[(CERTIFICATE, text)])),
                UNIX_EPOCH + Duration::from_secs(60 * minute),
            );
            held = with_trusted(held, given.as_ref(), now);
            let trusted: Vec<_> = str::from_utf8(bytes(&held, TRUSTED)).unwrap().split_whitespace().collect();
            assert_eq!(trusted.join(" "), expected, "at minute {minute}");
            assert_eq!(with_trusted(held.clone(), given.as_ref(), now), held);
        }
    }
}
