//! The login, and the access rules as the PHP arrays that the baked `RowAccessRules` reads.

use indexmap::IndexMap;
use minijinja::Value;
use minijinja::value::Serde;
use serde::Serialize;

use super::association::{Linker, OrmAssociation};
use super::paths::{Home, Paths};
use super::profile::{FileKind, Profile};
use super::stamps::stamps;
use super::text::literal;
use crate::bake::BakeJob;
use crate::bake::model::{Entity, Format, Login};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::model::access::{AccessLink, Readers, RowCondition, Stamp, TableAccess};
use crate::php::literal::{array, string};

#[derive(Serialize)]
pub(super) struct LoginContext<'a> {
    #[serde(flatten)]
    columns: &'a Login,
    /// Where the component, the policy and the login's controller are.
    pub home: Home,
    /// Who may see the names of other accounts.
    names_shown_to: Readers,
    admin_mark: IndexMap<&'a str, Vec<Option<&'a str>>>,
    admin_names: &'a [String],
    /// By the table's real name.
    rules: IndexMap<&'a str, TableRules>,
}

#[derive(Serialize)]
struct TableRules {
    /// As this version's models name the table.
    name: String,
    /// The keys that are set, each with its value as PHP.
    settings: Vec<(&'static str, String)>,
    /// As PHP.
    links: Vec<String>,
    shown_by: Vec<String>,
    /// The inputs that only an admin may set.
    for_admins: Vec<String>,
}

struct Describer<'a> {
    job: &'a BakeJob<'a>,
    login: &'a Login,
    /// Built on the inferred model, since a link that the ORM cannot express must still hide rows.
    linker: Linker<'a>,
}

impl<'a> LoginContext<'a> {
    /// `None` if the app gets no login.
    pub fn new(job: &'a BakeJob<'a>, adapted: &[Entity], paths: &Paths, profile: &'a Profile) -> Result<Option<Self>> {
        let model = job.model;
        let (Some(login), Some(access), true) = (&model.login, &model.access, job.enforces_access) else {
            return Ok(None);
        };
        let can_log_in = |accounts: &Entity| accounts.table == login.table && !accounts.key.is_empty();
        if !adapted.iter().any(can_log_in) {
            return Err(Diagnostic::input(format!(
                "CakePHP cannot query the key of `{}`, so it can have no login",
                login.table
            ))
            .hint("rename that column, or write `bake: {access: {login: false}}` in cake.yml"));
        }
        let describer =
            Describer { job, login, linker: Linker { entities: &model.entities, dialect: job.dialect, profile } };
        let with_access = model.entities.iter().filter_map(|entity| Some((entity, model.access_to(entity)?)));
        let rules = with_access.map(|(entity, access)| Ok((entity.table.as_str(), describer.table(entity, access)?)));
        let shown = model.entity(&login.table).and_then(|accounts| accounts.field(&accounts.display));
        Ok(Some(Self {
            columns: login,
            home: paths.home(job, FileKind::Policy, "RowAccessRules"),
            names_shown_to: match shown {
                Some(field) if field.format == Some(Format::Email) || field.name.contains("email") => Readers::Owners,
                Some(field) if field.column != login.name_column => Readers::Everyone,
                Some(_) | None => Readers::Accounts,
            },
            admin_mark: values(access.admin_mark.as_slice()),
            admin_names: &access.admin_names,
            rules: rules.collect::<Result<_>>()?,
        }))
    }
}

/// Each column with its allowed values.
fn values(conditions: &[RowCondition]) -> IndexMap<&str, Vec<Option<&str>>> {
    let of_each = conditions.iter().map(|condition| {
        let values = condition.values.iter().map(|value| Some(value.as_str()));
        (condition.column.as_str(), values.chain(condition.or_null.then_some(None)).collect())
    });
    of_each.collect()
}

impl Describer<'_> {
    fn table(&self, entity: &Entity, access: &TableAccess) -> Result<TableRules> {
        let owner = access.owner.iter().map(|owner| (owner.column.as_str(), owner.account_key.as_str()));
        let stamps = stamps(entity, self.job.model);
        let stamped = |when: Stamp| -> IndexMap<&str, &str> {
            let columns = stamps.iter().filter(|stamp| stamp.when == when);
            columns.map(|stamp| (stamp.column.as_str(), stamp.account_key.as_str())).collect()
        };
        let for_admins = self.for_admins(entity, access);
        let mut settings = vec![
            ("key", self.php(&entity.key)?),
            ("read", self.php(access.readers)?),
            ("write", self.php(access.writers)?),
            ("owner", self.php(owner.collect::<IndexMap<_, _>>())?),
            ("published", self.php(values(&access.conditions))?),
            ("createdBy", self.php(stamped(Stamp::Created))?),
            ("modifiedBy", self.php(stamped(Stamp::Modified))?),
            ("forAdmins", self.php(&for_admins)?),
        ];
        settings.retain(|(_, value)| *value != self.array(&[]));

        let is_among = |links: &[AccessLink], child: &str, parent: &str, columns: &[String]| {
            links.iter().any(|link| link.child == child && link.parent == parent && link.columns == columns)
        };
        let parents = self.linker.parents(entity);
        let links = parents.iter().map(|link| {
            let is_in = |links| is_among(links, &entity.table, &link.end.table, &link.end.foreign_key);
            let starts_at_zero =
                |column: &String| entity.field(column).is_some_and(|field| field.default.as_deref() == Some("0"));
            let flags = [
                ("hides", is_in(&access.parents)),
                ("owns", is_in(access.owning_parent.as_slice())),
                ("zeroIsNone", link.end.foreign_key.iter().any(starts_at_zero)),
            ];
            self.link(link, &flags)
        });
        let children = self.linker.children(entity);
        let shown_by = children
            .iter()
            .filter(|link| is_among(&access.shown_by, &link.end.table, &entity.table, &link.end.foreign_key));
        Ok(TableRules {
            name: self.name(&entity.table).to_owned(),
            links: links.collect::<Result<_>>()?,
            shown_by: shown_by.map(|link| self.link(link, &[])).collect::<Result<_>>()?,
            settings,
            for_admins,
        })
    }

    fn for_admins(&self, entity: &Entity, access: &TableAccess) -> Vec<String> {
        if entity.table == self.login.table {
            return self.login.flags.iter().map(|(column, _)| column.clone()).collect();
        }
        access.owner.iter().map(|owner| owner.column.clone()).collect()
    }

    fn link(&self, link: &OrmAssociation, flags: &[(&str, bool)]) -> Result<String> {
        let columns: IndexMap<_, _> = link.end.foreign_key.iter().zip(&link.end.parent_key).collect();
        let mut items = vec![
            format!("'table' => {}", string(self.name(&link.end.table))),
            format!("'on' => {}", self.php(columns)?),
        ];
        items.extend(link.bare_conditions.iter().map(|conditions| format!("'if' => {conditions}")));
        items.extend(flags.iter().filter(|(_, is_set)| *is_set).map(|(flag, _)| format!("'{flag}' => true")));
        Ok(self.array(&items))
    }

    /// CakePHP 2 adds the connection's prefix itself.
    fn name<'n>(&'n self, table: &'n str) -> &'n str {
        if self.linker.profile.adds_table_prefix { self.job.schema.short_name(table) } else { table }
    }

    fn array(&self, items: &[String]) -> String {
        array(items, self.linker.profile.long_arrays)
    }

    fn php(&self, value: impl Serialize) -> Result<String> {
        literal(&Value::from(Serde(&value)), self.linker.profile.long_arrays)
            .map_err(|error| Diagnostic::failed(format!("cannot write the access rules: {error}")))
    }
}
