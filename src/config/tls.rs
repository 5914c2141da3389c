//! A connection's TLS settings, read as libpq and the mysql client read them.

use std::path::{Path, PathBuf};

use super::{Connection, Engine, Env};
use crate::base::diagnostic::{Diagnostic, Result};

#[derive(Clone, Debug, Default)]
pub struct Tls {
    /// The mode as it was stated. [`Connection::tls_mode`] gives the effective one.
    pub mode: Option<TlsMode>,
    /// The minimum mode that other drivers' options in the URL imply.
    least_mode: Option<TlsMode>,
    /// These roots are trusted in place of the system's.
    pub root_certificate: Option<PathBuf>,
    names_system_roots: bool,
    pub certificate: Option<PathBuf>,
    pub key: Option<PathBuf>,
}

/// From the weakest to the strictest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum TlsMode {
    Disable,
    Prefer,
    Require,
    VerifyCa,
    VerifyFull,
}

pub(super) fn tls_mode(word: &str) -> Result<TlsMode> {
    match word.to_ascii_lowercase().replace('_', "-").as_str() {
        "disable" | "disabled" => Ok(TlsMode::Disable),
        "allow" | "prefer" | "preferred" => Ok(TlsMode::Prefer),
        "require" | "required" => Ok(TlsMode::Require),
        "verify-ca" => Ok(TlsMode::VerifyCa),
        "verify-full" | "verify-identity" => Ok(TlsMode::VerifyFull),
        _ => Err(Diagnostic::input("unknown `sslmode`")
            .hint("choose one of: disable, prefer, require, verify-ca, verify-full")),
    }
}

impl Tls {
    /// Takes a URL's option if it is about TLS. `name` is `key` in lower case, with no `-` or `_`.
    pub(super) fn set_option(&mut self, key: &str, name: &str, value: &str, base: &Path) -> Result<bool> {
        let word = value.to_ascii_lowercase();
        let is_on = ["1", "true", "yes", "on", "require", "strict"].contains(&word.as_str());
        let mut at_least = |mode: TlsMode| self.least_mode = self.least_mode.max(is_on.then_some(mode));
        let unsupported = |hint: &str| Err(Diagnostic::input(format!("`{key}` is not supported")).hint(hint));
        const CANNOT_CHECK: &str =
            "cake cannot make that check; if you can do without it, give cake a URL without this option";
        match name {
            "sslmode" => self.mode = Some(tls_mode(value)?),
            "sslrootcert" | "sslca" => self.set_roots(value, base),
            "sslcert" => self.certificate = Some(base.join(value)),
            "sslkey" => self.key = Some(base.join(value)),
            "requiressl" => at_least(TlsMode::Require),
            "sslverifycert" | "verifyservercertificate" => at_least(TlsMode::VerifyCa),
            // We have no channel binding. A verified certificate shuts out the same attacker.
            "sslverifyidentity" | "sslverifyservercert" | "sslaccept" | "channelbinding" => {
                at_least(TlsMode::VerifyFull)
            }
            "ssl" | "tls" | "usessl" => return unsupported("write `sslmode=require` or `sslmode=verify-full`"),
            "sslcapath" => return unsupported("put the authorities in one file, and name it with `sslrootcert`"),
            "sslcrl" | "sslcrldir" | "sslcrlpath" | "sslfp" | "requireauth" | "requirepeer" => {
                return unsupported(CANNOT_CHECK);
            }
            "gssencmode" if is_on => return unsupported(CANNOT_CHECK),
            "sslminprotocolversion" | "tlsversion" if word == "tlsv1.3" => return unsupported(CANNOT_CHECK),
            _ => return Ok(false),
        }
        Ok(true)
    }

    fn set_roots(&mut self, file: &str, base: &Path) {
        self.names_system_roots = file == "system";
        self.root_certificate = (!self.names_system_roots).then(|| base.join(file));
    }
}

impl Connection {
    /// The mode that all the settings together ask for.
    pub fn tls_mode(&self) -> TlsMode {
        let tls = &self.tls;
        let least = tls.least_mode.max(tls.names_system_roots.then_some(TlsMode::VerifyFull));
        let roots = tls.root_certificate.as_deref();
        match (self.engine, tls.mode.max(least)) {
            // libpq uses no TLS on a socket, whatever it is told.
            (Engine::Postgres, _) if self.socket.is_some() => TlsMode::Disable,
            (Engine::Postgres, Some(TlsMode::Require)) if roots.is_some_and(Path::exists) => TlsMode::VerifyCa,
            (Engine::MySql, _) if tls.mode.is_none() && roots.is_some() => {
                TlsMode::VerifyCa.max(least.unwrap_or(TlsMode::Prefer))
            }
            (_, Some(mode)) => mode,
            (_, None) if self.socket.is_some() => TlsMode::Disable,
            (_, None) => TlsMode::Prefer,
        }
    }

    /// Fills what is not stated from libpq's variables, and then from the files in `~/.postgresql`.
    pub fn use_libpq_defaults(&mut self, env: &Env, current: &Path) -> Result<()> {
        if self.engine != Engine::Postgres {
            return Ok(());
        }
        let variable = |name: &str| env.get(name).filter(|value| !value.is_empty());
        let in_home =
            |file: &str| Some(Path::new(variable("HOME")?).join(".postgresql").join(file)).filter(|it| it.exists());
        let file = |name: &str, usual: &str| variable(name).map(|file| current.join(file)).or_else(|| in_home(usual));
        self.host_address = self.host_address.take().or(variable("PGHOSTADDR").cloned());
        let tls = &mut self.tls;
        if let Some(word) = variable("PGSSLMODE").filter(|_| tls.mode.is_none()) {
            tls.mode = Some(tls_mode(word).map_err(|error| error.context("cannot use PGSSLMODE"))?);
        }
        match variable("PGSSLROOTCERT") {
            _ if tls.names_system_roots || tls.root_certificate.is_some() => {}
            Some(named) => tls.set_roots(named, current),
            None => tls.root_certificate = in_home("root.crt"),
        }
        tls.certificate = tls.certificate.take().or_else(|| file("PGSSLCERT", "postgresql.crt"));
        if tls.certificate.is_some() {
            tls.key = tls.key.take().or_else(|| file("PGSSLKEY", "postgresql.key"));
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::config::Origin;

    fn mode(url: &str) -> Result<TlsMode> {
        let origin = Origin { source: "test".into(), place: None };
        Connection::from_url(url, Path::new(env!("CARGO_MANIFEST_DIR")), origin).map(|it| it.tls_mode())
    }

    #[test]
    fn no_option_that_asks_for_more_is_passed_over() {
        for (url, expected) in [
            ("postgres://db/x", TlsMode::Prefer),
            ("postgres://db/x?requiressl=1", TlsMode::Require),
            ("postgres://db/x?requiressl=0&channel_binding=prefer", TlsMode::Prefer),
            ("postgres://db/x?channel_binding=require&sslmode=require", TlsMode::VerifyFull),
            ("postgres://db/x?sslrootcert=system", TlsMode::VerifyFull),
            ("postgres://db/x?sslmode=require&sslrootcert=Cargo.toml", TlsMode::VerifyCa),
            ("postgres://db/x?sslmode=require&socket=/run", TlsMode::Disable),
            ("mysql://db/x?requireSSL=true", TlsMode::Require),
            ("mysql://db/x?ssl_verify_cert=true", TlsMode::VerifyCa),
            ("mysql://db/x?ssl-ca=ca.pem", TlsMode::VerifyCa),
            ("mysql://db/x?ssl-ca=ca.pem&ssl-mode=REQUIRED", TlsMode::Require),
        ] {
            assert_eq!(mode(url).unwrap(), expected, "{url}");
        }
        for option in
            ["sslcrl=a", "gssencmode=require", "require_auth=scram-sha-256", "ssl_min_protocol_version=TLSv1.3"]
        {
            assert!(mode(&format!("postgres://db/x?{option}")).is_err(), "{option}");
        }
    }
}
