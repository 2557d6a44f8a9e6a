//! Parses certificates and keys in PEM form.

use std::time::SystemTime;

use rustls::{
    RootCertStore,
    pki_types::{CertificateDer, PrivateKeyDer, pem::PemObject},
};
use x509_parser::parse_x509_certificate;

use crate::{TrustError, files::CERTIFICATE};

/// Fails unless the text has a certificate. `file` is the name that the error gives.
pub fn certificates(text: &[u8], file: &str) -> Result<Vec<CertificateDer<'static>>, TrustError> {
    let found = CertificateDer::pem_slice_iter(text).collect::<Result<Vec<_>, _>>().ok();
    found.filter(|found| !found.is_empty()).ok_or_else(|| TrustError::NoCertificate(file.into()))
}

pub fn roots(text: &[u8], file: &str) -> Result<RootCertStore, TrustError> {
    let mut roots = RootCertStore::empty();
    match roots.add_parsable_certificates(certificates(text, file)?) {
        (0, _) => Err(TrustError::NoCertificate(file.into())),
        _ => Ok(roots),
    }
}

pub fn key(text: &[u8]) -> Result<PrivateKeyDer<'static>, TrustError> {
    PrivateKeyDer::from_pem_slice(text).map_err(|_| TrustError::NoKey)
}

/// The expiry of the chain's first certificate.
pub fn expiry(chain: &[CertificateDer<'_>]) -> Result<SystemTime, TrustError> {
    let first = chain.first().and_then(|first| parse_x509_certificate(first).ok());
    let (_, first) = first.ok_or_else(|| TrustError::NoCertificate(CERTIFICATE.into()))?;
    Ok(first.validity().not_after.to_datetime().into())
}

/// Each block of a bundle, as a text of its own.
pub fn blocks(bundle: &str) -> impl Iterator<Item = String> {
    bundle.split("-----BEGIN ").skip(1).map(|rest| format!("-----BEGIN {}\n", rest.trim_end()))
}
