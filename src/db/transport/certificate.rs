//! Which server certificates are trusted.
//!
//! rustls follows the Web PKI rules. Against the user's own roots, libpq and the mysql client also accept what the
//! servers' manuals tell people to make: a self-signed certificate, one of X.509 version 1, and a host in the common
//! name.

use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::client::{verify_server_cert_signed_by_trust_anchor, verify_server_name};
use rustls::crypto::{WebPkiSupportedAlgorithms, verify_tls12_signature, verify_tls13_signature};
use rustls::pki_types::{CertificateDer, ServerName, SignatureVerificationAlgorithm, UnixTime};
use rustls::server::ParsedCertificate;
use rustls::{CertificateError, DigitallySignedStruct, Error, RootCertStore, SignatureScheme};
use x509_cert::der::{Decode, Encode};
use x509_cert::ext::pkix::SubjectAltName;
use x509_cert::ext::pkix::name::GeneralName;
use x509_cert::{Certificate, Version};

#[derive(Debug)]
pub(super) enum Trust {
    /// The connection is encrypted, and the server is not authenticated.
    Any,
    /// These roots in place of the system's.
    OwnRoots { roots: Vec<CertificateDer<'static>>, checks_name: bool },
    /// The name is always checked: anyone can get a public certificate for a host of their own.
    SystemRoots,
}

#[derive(Debug)]
pub(super) struct CertificateCheck {
    trust: Trust,
    store: RootCertStore,
    algorithms: WebPkiSupportedAlgorithms,
}

type SignatureCheck = fn(
    &[u8],
    &CertificateDer<'_>,
    &DigitallySignedStruct,
    &WebPkiSupportedAlgorithms,
) -> Result<HandshakeSignatureValid, Error>;

impl CertificateCheck {
    pub fn new(trust: Trust, algorithms: WebPkiSupportedAlgorithms) -> Self {
        let mut store = RootCertStore::empty();
        store.add_parsable_certificates(match &trust {
            Trust::Any => Vec::new(),
            Trust::OwnRoots { roots, .. } => roots.clone(),
            Trust::SystemRoots => rustls_native_certs::load_native_certs().certs,
        });
        Self { trust, store, algorithms }
    }

    fn check_chain(&self, own: &CertificateDer, others: &[CertificateDer], now: UnixTime) -> Result<(), Error> {
        let own = ParsedCertificate::try_from(own)?;
        verify_server_cert_signed_by_trust_anchor(&own, &self.store, others, now, self.algorithms.all)
    }

    /// Whether it is one of `roots`, or is of version 1 and signed by one of them.
    fn is_vouched_for(&self, own: &CertificateDer, roots: &[CertificateDer]) -> bool {
        let is_signed_by = |root: &CertificateDer| {
            let (own, root) = (version_1(own)?, Certificate::from_der(root).ok()?);
            let signed = own.tbs_certificate().to_der().ok()?;
            let is_issuer = own.tbs_certificate().issuer() == root.tbs_certificate().subject();
            Some(is_issuer && has_signed(&root, self.algorithms.all, &signed, own.signature().raw_bytes()))
        };
        roots.iter().any(|root| root == own || is_signed_by(root) == Some(true))
    }

    fn check_handshake(
        &self,
        message: &[u8],
        own: &CertificateDer,
        signed: &DigitallySignedStruct,
        usual: SignatureCheck,
    ) -> Result<HandshakeSignatureValid, Error> {
        let Some(own) = version_1(own) else {
            return match self.trust {
                // A signature by an unverified key proves nothing.
                Trust::Any => Ok(HandshakeSignatureValid::assertion()),
                Trust::OwnRoots { .. } | Trust::SystemRoots => usual(message, own, signed, &self.algorithms),
            };
        };
        let mut of_scheme = self.algorithms.mapping.iter().filter(|(scheme, _)| *scheme == signed.scheme);
        let is_valid = of_scheme.any(|(_, algorithms)| has_signed(&own, algorithms, message, signed.signature()));
        is_valid.then(HandshakeSignatureValid::assertion).ok_or(CertificateError::BadSignature.into())
    }
}

fn version_1(certificate: &CertificateDer) -> Option<Certificate> {
    Certificate::from_der(certificate).ok().filter(|parsed| parsed.tbs_certificate().version() == Version::V1)
}

fn has_signed(
    signer: &Certificate,
    algorithms: &[&dyn SignatureVerificationAlgorithm],
    message: &[u8],
    signature: &[u8],
) -> bool {
    let key = signer.tbs_certificate().subject_public_key_info().subject_public_key.raw_bytes();
    algorithms.iter().any(|algorithm| algorithm.verify_signature(key, message, signature).is_ok())
}

fn check_dates(certificate: &CertificateDer, now: UnixTime) -> Result<(), Error> {
    let parsed = Certificate::from_der(certificate).map_err(|_| CertificateError::BadEncoding)?;
    let validity = parsed.tbs_certificate().validity();
    match now.as_secs() {
        now if now < validity.not_before.to_unix_duration().as_secs() => Err(CertificateError::NotValidYet.into()),
        now if now > validity.not_after.to_unix_duration().as_secs() => Err(CertificateError::Expired.into()),
        _ => Ok(()),
    }
}

fn check_name(certificate: &CertificateDer, host: &ServerName) -> Result<(), Error> {
    verify_server_name(&ParsedCertificate::try_from(certificate)?, host)
}

/// The common name, which counts only in a certificate that has no alternative name of the host's kind.
fn sole_name(certificate: &CertificateDer, host: &ServerName) -> Option<String> {
    let parsed = Certificate::from_der(certificate).ok()?;
    let others = parsed.tbs_certificate().get_extension::<SubjectAltName>().ok()?;
    let has_others = others.iter().flat_map(|(_, names)| &names.0).any(|other| match host {
        ServerName::IpAddress(_) => matches!(other, GeneralName::IpAddress(_)),
        _ => matches!(other, GeneralName::DnsName(_)),
    });
    let name = parsed.tbs_certificate().subject().common_name().ok()??;
    (!has_others).then(|| name.value().into_owned())
}

/// A `*` stands for the first label alone.
fn names_host(name: &str, host: &str) -> bool {
    match name.strip_prefix("*.").zip(host.split_once('.')) {
        Some((domain, (_, hosts))) => domain.eq_ignore_ascii_case(hosts),
        None => name.eq_ignore_ascii_case(host),
    }
}

impl ServerCertVerifier for CertificateCheck {
    fn verify_server_cert(
        &self,
        own: &CertificateDer<'_>,
        others: &[CertificateDer<'_>],
        host: &ServerName<'_>,
        _ocsp: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        match &self.trust {
            Trust::Any => {}
            Trust::SystemRoots => self.check_chain(own, others, now).and_then(|()| check_name(own, host))?,
            Trust::OwnRoots { roots, checks_name } => {
                match self.is_vouched_for(own, roots) {
                    true => check_dates(own, now)?,
                    false if version_1(own).is_some() => return Err(CertificateError::UnknownIssuer.into()),
                    false => self.check_chain(own, others, now)?,
                }
                match sole_name(own, host) {
                    _ if !checks_name => {}
                    Some(name) if names_host(&name, &host.to_str()) => {}
                    Some(_) => return Err(CertificateError::NotValidForName.into()),
                    None => check_name(own, host)?,
                }
            }
        }
        Ok(ServerCertVerified::assertion())
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        own: &CertificateDer<'_>,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        self.check_handshake(message, own, signed, verify_tls12_signature)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        own: &CertificateDer<'_>,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        self.check_handshake(message, own, signed, verify_tls13_signature)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.algorithms.supported_schemes()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_wildcard_stands_for_one_label() {
        assert!(names_host("DB.example.com", "db.example.com") && names_host("*.example.com", "db.example.com"));
        assert!(!names_host("*.example.com", "a.db.example.com") && !names_host("*.example.com", "example.com"));
    }
}
