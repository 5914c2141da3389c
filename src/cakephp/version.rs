//! A version of CakePHP.

use std::fmt;
use std::path::{Path, PathBuf};
use std::str::FromStr;

use crate::base::inflect::RuleSet;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Version {
    pub major: u8,
    pub minor: u8,
}

impl Version {
    pub const NEWEST: Self = Self { major: 5, minor: 1 };

    /// `None` for a version that is not supported. A missing minor means the last one.
    pub fn new(major: u8, minor: Option<u8>) -> Option<Self> {
        let last = *[3, 10, 10, 5, 1].get(usize::from(major).checked_sub(1)?)?;
        let version = Self { major, minor: minor.unwrap_or(last) };
        (major > 1 || matches!(version.minor, 2 | 3)).then_some(version)
    }

    /// CakePHP 1 and 2, which have no namespaces, and the older ORM and router.
    pub fn is_classic(self) -> bool {
        self.major <= 2
    }

    pub fn inflections(self) -> RuleSet {
        if self.is_classic() { RuleSet::Classic } else { RuleSet::Modern }
    }

    /// The config folder of an app or plugin.
    pub fn config_folder(self, home: &Path) -> PathBuf {
        home.join(if self.major == 2 { "Config" } else { "config" })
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
