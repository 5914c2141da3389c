//! Whose router a table follows, and the points on which the routers differ.

use std::fmt;
use std::str::FromStr;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Version {
    pub major: u8,
    pub minor: u8,
}

impl Version {
    /// `None` for a version whose router is not known. A missing minor means the last one.
    pub fn new(major: u8, minor: Option<u8>) -> Option<Self> {
        let last = *[3, 10, 10, 5, 1].get(usize::from(major).checked_sub(1)?)?;
        let version = Self { major, minor: minor.unwrap_or(last) };
        (major > 1 || matches!(version.minor, 2 | 3)).then_some(version)
    }
}

impl FromStr for Version {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let mut numbers = text.trim().split('.').filter(|part| *part != "x").map(str::parse::<u8>);
        let version = match (numbers.next(), numbers.next().transpose()) {
            (Some(Ok(major)), Ok(minor)) => Self::new(major, minor),
            _ => None,
        };
        version.ok_or("choose a version from 1.2 to 5, such as 1.3, 2.10 or 4")
    }
}

impl fmt::Display for Version {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}.{}", self.major, self.minor)
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Rules {
    /// Those of a `routes.yml` that names no CakePHP version: the first route that fits wins.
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
