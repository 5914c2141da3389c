//! A server's product and version, and the oldest that are supported.

use super::Db;
use crate::base::diagnostic::{Diagnostic, Result};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Product {
    Postgres,
    MySql,
    MariaDb,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct ServerVersion {
    pub product: Product,
    pub number: [u32; 3],
}

impl ServerVersion {
    /// `text` starts with the numbers, as in `10.11.6-MariaDB` or `18beta1`.
    pub fn new(product: Product, text: &str) -> Self {
        let numbers = text.split(|letter: char| !letter.is_ascii_digit() && letter != '.').next().unwrap_or_default();
        let mut parts = numbers.split('.').map(|part| part.parse().unwrap_or(0));
        Self { product, number: [(); 3].map(|()| parts.next().unwrap_or(0)) }
    }

    fn too_old(self) -> Option<Diagnostic> {
        let (name, oldest, shown) = match self.product {
            Product::Postgres => ("PostgreSQL", [12, 0, 0], "12"),
            Product::MySql => ("MySQL", [5, 7, 0], "5.7"),
            Product::MariaDb => ("MariaDB", [10, 3, 0], "10.3"),
        };
        let [major, minor, _] = self.number;
        let message = format!("the server is {name} {major}.{minor}, and the oldest that cake supports is {shown}");
        (self.number < oldest).then(|| Diagnostic::input(message))
    }
}

impl Db {
    /// Refuses a PostgreSQL that is too old, whose schema we cannot read. Much works on an older MySQL, so that is a warning.
    pub fn check_version(&self) -> Result<Option<Diagnostic>> {
        let Some((version, too_old)) = self.server.version.and_then(|it| Some((it, it.too_old()?))) else {
            return Ok(None);
        };
        match version.product {
            Product::Postgres => Err(too_old.hint("upgrade the server")),
            Product::MySql | Product::MariaDb => {
                Ok(Some(too_old.hint("try each job on a copy first, or upgrade the server")))
            }
        }
    }

    /// Whether the server is this product, in this version or a later one.
    pub(super) fn is_at_least(&self, product: Product, number: [u32; 3]) -> bool {
        self.server.version.is_some_and(|version| version.product == product && version.number >= number)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_version_is_too_old_below_the_supported_one() {
        for (product, text, is_too_old) in [
            (Product::Postgres, "11.22 (Debian 11.22-1)", true),
            (Product::Postgres, "9.6.24", true),
            (Product::Postgres, "12.0", false),
            (Product::Postgres, "19beta1", false),
            (Product::MySql, "5.6.51-log", true),
            (Product::MySql, "5.7.24", false),
            (Product::MariaDb, "10.2.44-MariaDB", true),
            (Product::MariaDb, "10.11.6-MariaDB-0+deb12u1", false),
        ] {
            assert_eq!(ServerVersion::new(product, text).too_old().is_some(), is_too_old, "{text}");
        }
    }
}
