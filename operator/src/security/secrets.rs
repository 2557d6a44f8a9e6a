//! What a cluster's Secrets should hold, given what they hold.

use std::{collections::BTreeMap, time::SystemTime};

use k8s_openapi::ByteString;
use shoal_api::spec::SecuritySpec;
use shoal_auth::{
    IdentityPem, Keyring, ServerCertificate, Terms, Tokens, TrustError,
    files::{AUTHORITIES, AUTHORITY_KEYS, CERTIFICATE, KEY, READ_TOKENS, WRITE_TOKENS},
    new_token,
};

use crate::{children::names::Names, cluster::problem::describe};

pub type Data = BTreeMap<String, ByteString>;

/// These errors go into conditions and events, so none may quote a Secret's data.
#[derive(Debug, thiserror::Error)]
pub enum SecretError {
    #[error(
        "the Secret {name}, which spec.security.{field} names, does not exist: create it in this namespace"
    )]
    Missing { name: String, field: &'static str },
    #[error("the Secret {name} cannot be used: {cause}")]
    Malformed { name: String, cause: TrustError },
    #[error(
        "the {kind} {name} exists and is not this cluster's: remove it, or give the cluster another name"
    )]
    Taken { kind: String, name: String },
    #[error("could not read or write the {kind} {name}: {}", describe(cause))]
    Api { kind: String, name: String, cause: Box<kube::Error> },
}

impl SecretError {
    /// Whether only the user can fix this. Secrets are not watched, so the operator keeps polling at its usual pace.
    pub fn waits_for_user(&self) -> bool {
        matches!(self, Self::Missing { .. } | Self::Malformed { .. })
    }

    pub fn reason(&self) -> &'static str {
        match self {
            Self::Missing { .. } => "SecretMissing",
            Self::Malformed { .. } => "SecretInvalid",
            Self::Taken { .. } => "NameTaken",
            Self::Api { .. } => "ApplyFailed",
        }
    }
}

pub fn internal_secret(names: &Names) -> String {
    format!("{}-internal-tls", names.cluster)
}

pub fn tokens_secret(names: &Names, security: &SecuritySpec) -> String {
    security.tokens_secret.clone().unwrap_or_else(|| format!("{}-tokens", names.cluster))
}

/// Adds the tokens that are missing. Existing ones stay, so removing a key is the way to get a new token.
pub fn with_tokens(mut data: Data) -> Data {
    for key in [READ_TOKENS, WRITE_TOKENS] {
        data.entry(key.into()).or_insert_with(|| ByteString(new_token().into()));
    }
    data
}

/// The names by which the pods call each other, which lack the cluster domain.
pub fn internal_host_names(names: &Names) -> Vec<String> {
    vec![format!("*.{}.{}.svc", names.headless_service(), names.namespace)]
}

pub fn with_keyring(mut data: Data, terms: &Terms, now: SystemTime) -> Result<Data, TrustError> {
    let text = |key| String::from_utf8_lossy(bytes(&data, key)).into_owned();
    let held = Keyring {
        authorities: text(AUTHORITIES),
        authority_keys: text(AUTHORITY_KEYS),
        certificate: text(CERTIFICATE),
        key: text(KEY),
    };
    let Keyring { authorities, authority_keys, certificate, key } = held.renewed(terms, now)?;
    let entries = [
        (AUTHORITIES, authorities),
        (AUTHORITY_KEYS, authority_keys),
        (CERTIFICATE, certificate),
        (KEY, key),
    ];
    data.extend(entries.map(|(key, text)| (key.into(), ByteString(text.into()))));
    Ok(data)
}

pub fn identity(data: &Data) -> IdentityPem {
    let [authorities, certificate, key] =
        [AUTHORITIES, CERTIFICATE, KEY].map(|key| bytes(data, key).to_vec());
    IdentityPem { authorities, certificate, key }
}

pub fn check_tokens(data: &Data) -> Result<(), TrustError> {
    Tokens::check(bytes(data, READ_TOKENS), bytes(data, WRITE_TOKENS))
}

pub fn check_certificate(data: &Data) -> Result<(), TrustError> {
    ServerCertificate::new(bytes(data, CERTIFICATE), bytes(data, KEY)).map(drop)
}

pub fn bytes<'a>(data: &'a Data, key: &str) -> &'a [u8] {
    data.get(key).map_or(&[], |value| &value.0)
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;
    use crate::{cluster::observed::fixtures::names, security::serving};

    const DAY: Duration = Duration::from_secs(24 * 3600);

    #[test]
    fn only_a_token_that_is_missing_is_generated() {
        let first = with_tokens(Data::new());
        check_tokens(&first).unwrap();
        assert_eq!(with_tokens(first.clone()), first);
        let second = with_tokens(first.clone().into_iter().filter(|(key, _)| key == "read").collect());
        assert!(second["read"] == first["read"] && second["write"] != first["write"]);
    }

    #[test]
    fn a_keyring_is_written_again_only_when_it_is_due() {
        let (terms, now) =
            (Terms { names: internal_host_names(&names()), lifetime: DAY * 10 }, SystemTime::now());
        let after = |data: &Data, days| with_keyring(data.clone(), &terms, now + DAY * days).unwrap();
        let first = after(&Data::new(), 0);
        shoal_auth::Identity::new(identity(&first)).unwrap();
        assert_eq!(after(&first, 4), first);
        let renewed = after(&first, 5);
        assert!(renewed[CERTIFICATE] != first[CERTIFICATE] && renewed[AUTHORITIES] == first[AUTHORITIES]);
    }

    /// `demo.123` is no valid host name, and must not make the certificate look wrong at every pass.
    #[test]
    fn the_certificate_for_clients_is_kept_in_a_namespace_whose_name_is_a_number() {
        let names = Names { namespace: "123".into(), ..names() };
        let terms = Terms { names: serving::host_names(&names, "cluster.local"), lifetime: DAY };
        let first = with_keyring(Data::new(), &terms, SystemTime::now()).unwrap();
        check_certificate(&first).unwrap();
        assert_eq!(with_keyring(first.clone(), &terms, SystemTime::now()).unwrap(), first);
    }

    #[test]
    fn a_malformed_secret_is_told_by_its_key() {
        let only = |key: &str| Data::from([(key.into(), ByteString(b"hush".into()))]);
        assert_eq!(check_tokens(&only("read")).unwrap_err().to_string(), "there is no token under `write`");
        assert_eq!(
            check_certificate(&only("tls.crt")).unwrap_err().to_string(),
            "tls.crt does not hold certificates in PEM form"
        );
    }
}
