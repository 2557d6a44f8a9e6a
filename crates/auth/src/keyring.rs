//! A cluster's certificate authority and its members' certificate, and when each is replaced.
//!
//! Pods see a change at different moments, so each state has to work with the one before it. An authority is
//! therefore rotated in three steps, an [`OVERLAP`] apart: the new one is trusted, then it signs, and then the old
//! one is removed.

use std::{
    net::IpAddr,
    time::{Duration, SystemTime},
};

use rcgen::{
    BasicConstraints, CertificateParams, DistinguishedName, DnType, ExtendedKeyUsagePurpose, IsCa, Issuer,
    KeyPair, KeyUsagePurpose, PKCS_ECDSA_P256_SHA256,
};
use rustls::pki_types::{CertificateDer, pem::PemObject};
use x509_parser::{extensions::GeneralName, parse_x509_certificate};

use crate::{IdentityPem, TrustError, pem};

/// The time for a change to reach every pod. It is far longer than a kubelet takes to update a mounted Secret.
pub(crate) const OVERLAP: Duration = Duration::from_secs(20 * 60);
/// Certificates are valid from this long before they were made, for clocks that are behind.
const SKEW: Duration = Duration::from_secs(10 * 60);
/// How long an authority lasts, and how long before its expiry it is rotated, in lifetimes of a member's certificate.
const AUTHORITY_LIFETIMES: u32 = 10;
const ROTATION_LIFETIMES: u32 = 3;

/// Certificates and keys in PEM form. The default is the empty keyring of a new cluster.
#[derive(Clone, Default, PartialEq, Eq)]
pub struct Keyring {
    /// The authorities' certificates, the oldest first.
    pub authorities: String,
    /// The authorities' keys, in the same order.
    pub authority_keys: String,
    pub certificate: String,
    pub key: String,
}

/// The requirements on the members' certificate.
pub struct Terms {
    /// Host names, which may start with `*.`, or addresses.
    pub names: Vec<String>,
    /// The certificate is renewed half-way through this time, which is at least [`Terms::SHORTEST_LIFETIME`].
    pub lifetime: Duration,
}

impl Terms {
    /// A shorter lifetime would leave too little time to rotate an authority.
    pub const SHORTEST_LIFETIME: Duration = Duration::from_secs(3600);
    pub const LONGEST_LIFETIME: Duration = Duration::from_secs(10 * 366 * 24 * 3600);
}

impl Keyring {
    /// The keyring as it should be at `now`. It is unchanged unless something is due for renewal, missing or damaged.
    pub fn renewed(&self, terms: &Terms, now: SystemTime) -> Result<Self, TrustError> {
        let lifetime = terms.lifetime.clamp(Terms::SHORTEST_LIFETIME, Terms::LONGEST_LIFETIME);
        let lifetime = Duration::from_secs(lifetime.as_secs());
        let mut authorities: Vec<_> = (pem::blocks(&self.authorities).zip(pem::blocks(&self.authority_keys)))
            .filter_map(|(certificate, key)| CertifiedKey::read(certificate, key))
            .filter(|authority| authority.expiry > now)
            .collect();
        if authorities.last().is_none_or(|newest| newest.expiry < now + lifetime * ROTATION_LIFETIMES) {
            authorities.push(CertifiedKey::new_authority(now, lifetime * AUTHORITY_LIFETIMES)?);
        }

        let member = CertifiedKey::read(self.certificate.clone(), self.key.clone());
        let signed =
            |authority: &CertifiedKey| member.as_ref().is_some_and(|member| member.is_signed_by(authority));
        let signer = authorities.iter().rposition(|it| it.has_propagated(now) || signed(it)).unwrap_or(0);
        let is_good = |member: &CertifiedKey| {
            member.is_signed_by(&authorities[signer])
                && member.issued + lifetime == member.expiry
                && now < member.issued + lifetime / 2
                && member.has_names(&terms.names)
        };
        let member = match member.filter(is_good) {
            Some(member) => member,
            None => authorities[signer].issue(&terms.names, now, lifetime)?,
        };
        if member.has_propagated(now) {
            authorities.drain(..signer);
        }
        let (authorities, authority_keys) =
            authorities.into_iter().map(|it| (it.certificate, it.key)).unzip();
        Ok(Self { authorities, authority_keys, certificate: member.certificate, key: member.key })
    }

    /// The part that members hold, which lacks the authorities' keys.
    pub fn identity(&self) -> IdentityPem {
        IdentityPem {
            authorities: self.authorities.clone().into(),
            certificate: self.certificate.clone().into(),
            key: self.key.clone().into(),
        }
    }
}

/// A certificate with its own key.
struct CertifiedKey {
    certificate: String,
    key: String,
    der: CertificateDer<'static>,
    issued: SystemTime,
    expiry: SystemTime,
}

impl CertifiedKey {
    fn read(certificate: String, key: String) -> Option<Self> {
        let der = CertificateDer::from_pem_slice(certificate.as_bytes()).ok()?;
        let (_, parsed) = parse_x509_certificate(&der).ok()?;
        let is_own =
            *parsed.public_key().subject_public_key.data == *KeyPair::from_pem(&key).ok()?.public_key_raw();
        let issued = SystemTime::from(parsed.validity().not_before.to_datetime()) + SKEW;
        let expiry = parsed.validity().not_after.to_datetime().into();
        is_own.then_some(Self { certificate, key, der, issued, expiry })
    }

    fn new_authority(now: SystemTime, lifetime: Duration) -> Result<Self, TrustError> {
        // OpenSSL looks an issuer up by its name, so no two share one.
        let name = format!("Shoal authority {:016x}", rand::random::<u64>());
        let mut parameters = parameters(&name, &[], now, lifetime)?;
        parameters.is_ca = IsCa::Ca(BasicConstraints::Constrained(0));
        parameters.key_usages = vec![KeyUsagePurpose::KeyCertSign];
        let key = KeyPair::generate_for(&PKCS_ECDSA_P256_SHA256)?;
        Self::made(&parameters.self_signed(&key)?, &key)
    }

    fn issue(&self, names: &[String], now: SystemTime, lifetime: Duration) -> Result<Self, TrustError> {
        let mut parameters = parameters("Shoal member", names, now, lifetime)?;
        parameters.is_ca = IsCa::ExplicitNoCa;
        parameters.key_usages = vec![KeyUsagePurpose::DigitalSignature];
        parameters.extended_key_usages =
            vec![ExtendedKeyUsagePurpose::ServerAuth, ExtendedKeyUsagePurpose::ClientAuth];
        parameters.use_authority_key_identifier_extension = true;
        let issuer = Issuer::from_ca_cert_der(&self.der, KeyPair::from_pem(&self.key)?)?;
        let key = KeyPair::generate_for(&PKCS_ECDSA_P256_SHA256)?;
        Self::made(&parameters.signed_by(&key, &issuer)?, &key)
    }

    fn made(certificate: &rcgen::Certificate, key: &KeyPair) -> Result<Self, TrustError> {
        Ok(Self::read(certificate.pem(), key.serialize_pem())
            .ok_or(rcgen::Error::CouldNotParseCertificate)?)
    }

    fn has_propagated(&self, now: SystemTime) -> bool {
        self.issued + OVERLAP <= now
    }

    fn is_signed_by(&self, authority: &Self) -> bool {
        let both = parse_x509_certificate(&self.der).ok().zip(parse_x509_certificate(&authority.der).ok());
        both.is_some_and(|((_, own), (_, issuer))| own.verify_signature(Some(issuer.public_key())).is_ok())
    }

    fn has_names(&self, names: &[String]) -> bool {
        let Ok((_, parsed)) = parse_x509_certificate(&self.der) else { return false };
        let Ok(Some(listed)) = parsed.subject_alternative_name() else { return false };
        let is_listed = |name: GeneralName| listed.value.general_names.contains(&name);
        names.iter().all(|name| match name.parse() {
            Ok(IpAddr::V4(address)) => is_listed(GeneralName::IPAddress(&address.octets())),
            Ok(IpAddr::V6(address)) => is_listed(GeneralName::IPAddress(&address.octets())),
            Err(_) => is_listed(GeneralName::DNSName(name)),
        })
    }
}

fn parameters(
    subject: &str,
    names: &[String],
    now: SystemTime,
    lifetime: Duration,
) -> Result<CertificateParams, TrustError> {
    let mut parameters = CertificateParams::new(names)?;
    parameters.distinguished_name = DistinguishedName::new();
    parameters.distinguished_name.push(DnType::CommonName, subject);
    (parameters.not_before, parameters.not_after) = ((now - SKEW).into(), (now + lifetime).into());
    Ok(parameters)
}
