//! Whose router a table follows, and the points on which the routers differ.

use std::fmt;

use crate::cakephp::Version;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Rules {
    /// The rules of a `routes.yml` that names no CakePHP version: the first route that fits wins.
    #[default]
    Plain,
    CakePhp(Version),
}

impl Rules {
    /// Whether this is CakePHP of that version or a later one.
    pub fn since(self, major: u8, minor: u8) -> bool {
        matches!(self, Self::CakePhp(version) if version >= Version { major, minor })
    }

    /// Whether this is CakePHP of an earlier version.
    pub fn before(self, major: u8, minor: u8) -> bool {
        self != Self::Plain && !self.since(major, minor)
    }

    /// CakePHP 1 and 2, which have named parameters and one list of extensions for all routes.
    pub fn is_classic(self) -> bool {
        self.before(3, 0)
    }

    pub fn groups_by_start(self) -> bool {
        self.since(3, 0)
    }

    pub fn tries_exact_paths_first(self) -> bool {
        self.since(4, 5)
    }

    pub fn reads_braces(self) -> bool {
        !self.before(3, 6)
    }

    pub fn reads_colons(self) -> bool {
        self.before(5, 0)
    }
}

impl fmt::Display for Rules {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Plain => f.write_str("routes.yml"),
            Self::CakePhp(version) => write!(f, "CakePHP {version}"),
        }
    }
}
