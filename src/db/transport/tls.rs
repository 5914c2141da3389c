//! The TLS handshake, with the certificates and keys that the settings name.

use std::path::Path;
use std::sync::Arc;

use rustls::ClientConfig;
use rustls::pki_types::pem::{self, PemObject};
use rustls::pki_types::{CertificateDer, PrivateKeyDer, ServerName};
use rustls::sign::{CertifiedKey, SingleCertAndKey};

use super::ServerSocket;
use super::certificate::{CertificateCheck, Trust};
use crate::base::files;
use crate::config::{Connection, TlsMode};

pub(in crate::db) fn failed(why: impl ToString) -> sqlx::Error {
    sqlx::Error::Tls(why.to_string().into())
}

/// Whether to start TLS, given whether the server offers it.
pub(in crate::db) fn is_wanted(mode: TlsMode, is_offered: bool) -> sqlx::Result<bool> {
    match mode {
        TlsMode::Disable => Ok(false),
        TlsMode::Prefer => Ok(is_offered),
        TlsMode::Require | TlsMode::VerifyCa | TlsMode::VerifyFull if is_offered => Ok(true),
        TlsMode::Require | TlsMode::VerifyCa | TlsMode::VerifyFull => Err(failed("the server does not offer TLS")),
    }
}

pub(in crate::db) async fn start(socket: ServerSocket, settings: &Connection) -> sqlx::Result<ServerSocket> {
    let host = settings.host.clone().unwrap_or_else(|| "localhost".to_owned());
    let connector = tokio_rustls::TlsConnector::from(Arc::new(config(settings)?));
    Ok(Box::new(connector.connect(ServerName::try_from(host).map_err(failed)?, socket).await.map_err(failed)?))
}

fn config(settings: &Connection) -> sqlx::Result<ClientConfig> {
    #[allow(
        deprecated,
        reason = "it lacks only post-quantum key exchange, and the other provider takes minutes to build"
    )]
    let provider = Arc::new(rustls::crypto::ring::default_provider());
    let own_roots = |file: &Path, checks_name| certificates(file).map(|roots| Trust::OwnRoots { roots, checks_name });
    let trust = match (settings.tls_mode(), &settings.tls.root_certificate) {
        (TlsMode::Disable | TlsMode::Prefer | TlsMode::Require, _) => Trust::Any,
        (TlsMode::VerifyCa, Some(file)) => own_roots(file, false)?,
        (TlsMode::VerifyFull, Some(file)) => own_roots(file, true)?,
        (TlsMode::VerifyCa | TlsMode::VerifyFull, None) => Trust::SystemRoots,
    };
    let check = CertificateCheck::new(trust, provider.signature_verification_algorithms);
    let builder = ClientConfig::builder_with_provider(provider.clone()).with_safe_default_protocol_versions();
    let builder = builder.map_err(failed)?.dangerous().with_custom_certificate_verifier(Arc::new(check));
    match (&settings.tls.certificate, &settings.tls.key) {
        (None, None) => Ok(builder.with_no_client_auth()),
        (None, Some(_)) => Err(failed("`sslkey` is given without `sslcert`")),
        (Some(certificate), key) => {
            let key = key.as_ref().unwrap_or(certificate);
            let key = PrivateKeyDer::from_pem_file(key).map_err(|error| unreadable(key, &error))?;
            let key = provider.key_provider.load_private_key(key).map_err(failed)?;
            // `with_client_auth_cert` would refuse a certificate of version 1.
            let identity = SingleCertAndKey::from(CertifiedKey::new(certificates(certificate)?, key));
            Ok(builder.with_client_cert_resolver(Arc::new(identity)))
        }
    }
}

fn certificates(file: &Path) -> sqlx::Result<Vec<CertificateDer<'static>>> {
    match CertificateDer::pem_file_iter(file).and_then(Iterator::collect::<Result<Vec<_>, _>>) {
        Ok(found) if found.is_empty() => Err(unreadable(file, &pem::Error::NoItemsFound)),
        found => found.map_err(|error| unreadable(file, &error)),
    }
}

fn unreadable(file: &Path, error: &pem::Error) -> sqlx::Error {
    let why = match error {
        pem::Error::Io(error) => files::reason(error),
        _ => "it is not in PEM form, or is encrypted".to_owned(),
    };
    failed(format!("cannot read {}: {why}", file.display()))
}
