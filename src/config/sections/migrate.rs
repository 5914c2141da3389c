//! The `migrate:` section.

use super::shape::Shape::{self, Keys, Value};
use super::{Deferred, or_default};
use crate::base::diagnostic::{Diagnostic, Result, Spanned, did_you_mean};
use crate::base::yaml::Node;
use crate::config::variables::Variables;

pub(super) const KEYS: Shape =
    Keys(&[("sql", Value), ("history", Value), ("history_table", Value), ("ignore", Value), ("runner", Value)]);

pub struct MigrateSettings {
    /// Whether `.sql` files are migrations. With `None`, the folder's other files decide.
    pub sql: Deferred<Option<bool>>,
    pub history: Deferred<Option<SqlHistory>>,
    /// The other tool's table, where it was renamed.
    pub history_table: Deferred<Option<String>>,
    /// Patterns of the tables that `diff` leaves out.
    pub ignore: Deferred<Vec<String>>,
    /// The package and version that the PHP migrations were written for.
    pub runner: Deferred<Option<Spanned<String>>>,
}

/// Which tool's history table records the SQL migrations.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SqlHistory {
    Cake,
    Sqlx,
    GolangMigrate,
    Dbmate,
}

impl MigrateSettings {
    pub(super) fn read(section: Option<&Node>, variables: &Variables) -> Self {
        let key = |key| section.map(Node::keyed).transpose().map(|keys| keys.and_then(|keys| keys.get(key)));
        let text = |node: &Node| Ok(node.text()?.to_owned());
        let texts = |node: &Node| node.one_or_many().iter().map(text).collect::<Result<Vec<String>>>();
        Self {
            sql: Deferred(key("sql").and_then(|node| variables.read(node, Node::boolean))),
            history: Deferred(key("history").and_then(|node| variables.read(node, sql_history))),
            history_table: Deferred(key("history_table").and_then(|node| variables.read(node, text))),
            runner: Deferred(key("runner").and_then(|node| variables.read(node, Node::spanned))),
            ignore: or_default(key("ignore").and_then(|node| variables.read(node, texts))),
        }
    }
}

fn sql_history(node: &Node) -> Result<SqlHistory> {
    Ok(match node.text()? {
        "cake" => SqlHistory::Cake,
        "sqlx" => SqlHistory::Sqlx,
        "golang-migrate" => SqlHistory::GolangMigrate,
        "dbmate" => SqlHistory::Dbmate,
        other => {
            return Err(Diagnostic::input(format!("unknown history `{other}`"))
                .at(node.place.clone())
                .hint(did_you_mean(other, &["cake", "sqlx", "golang-migrate", "dbmate"])));
        }
    })
}
