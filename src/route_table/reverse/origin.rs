//! The scheme, host and port of a whole URL.

use crate::route_table::params::{self, Params};

#[derive(Clone, Debug, Default)]
pub struct Origin {
    pub scheme: Option<String>,
    pub host: Option<String>,
    pub port: Option<String>,
}

impl Origin {
    /// Empty for a path.
    pub fn of_url(url: &str) -> Self {
        let Some((scheme, rest)) = url.split_once("://").filter(|(scheme, _)| !scheme.contains('/')) else {
            return Self::default();
        };
        let authority = rest.split(['/', '?', '#']).next().and_then(|all| all.rsplit('@').next()).unwrap_or_default();
        let with_port = authority.rsplit_once(':').filter(|(_, port)| params::is_position(port));
        let (host, port) = with_port.map_or((authority, None), |(host, port)| (host, Some(port.to_owned())));
        Self { scheme: Some(scheme.to_lowercase()), host: Some(host.to_lowercase()), port }
    }

    pub(super) fn of_params(values: &Params) -> Self {
        let [scheme, host, port] = ["_scheme", "_host", "_port"].map(|key| params::filled(values, key));
        Self { scheme, host, port }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.scheme.is_none() && self.host.is_none() && self.port.is_none()
    }

    /// With the parts that it lacks taken from `other`.
    pub(super) fn or(self, other: &Self) -> Self {
        let Self { scheme, host, port } = other.clone();
        Self { scheme: self.scheme.or(scheme), host: self.host.or(host), port: self.port.or(port) }
    }

    /// CakePHP omits the default port only if the scheme was given explicitly.
    pub(super) fn text(&self) -> String {
        let port = match (self.scheme.as_deref(), self.port.as_deref()) {
            (_, None) | (Some("http"), Some("80")) | (Some("https"), Some("443")) => String::new(),
            (_, Some(port)) => format!(":{port}"),
        };
        format!("{}://{}{port}", self.scheme.as_deref().unwrap_or("http"), self.host.as_deref().unwrap_or("localhost"))
    }
}
