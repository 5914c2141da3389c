//! Infers each table's access rules, parents first.

use std::collections::{BTreeMap, HashMap};

use super::{AccessLink, AccessModel, AccessSubject, AccountColumn, Readers, RowCondition, TableAccess, Writers};
use super::{personal_columns, signs};
use crate::base::diagnostic::{Diagnostic, Result, Spanned, did_you_mean};
use crate::config::{AccessSettings, ColumnValues, TableAccessSettings};
use crate::model::{AppModel, Graph, Link};
use crate::schema::{Column, ColumnType, Table};

/// Each parent is one more subquery in every query on its children. A table with a longer chain of parents is for
/// admins only.
const LONGEST_CHAIN: usize = 5;

struct Inference<'a> {
    graph: &'a Graph,
    accounts: &'a Table,
    /// The names of columns that point at an account, without `_id`, in order of precedence.
    owner_names: Vec<String>,
    subjects: HashMap<&'a str, &'a AccessSubject<'a>>,
    stated: HashMap<&'a str, &'a TableAccessSettings>,
    settled: BTreeMap<String, TableAccess>,
    /// How many parents lie above each table whose rules are known. A table still in progress has no entry in
    /// `settled`.
    depths: HashMap<&'a str, usize>,
}

impl AppModel<'_> {
    /// `accounts` is the table that people log in against, and one of `subjects`.
    pub fn access(&self, accounts: &Table, subjects: &[AccessSubject]) -> Result<AccessModel> {
        let usual = AccessSettings::default();
        let settings = self.config.sections.bake.get()?.as_ref().map_or(&usual, |bake| &bake.access);
        let noun = self.config.inflector(None)?.singular(self.schema.short_name(&accounts.name));
        let mut inference = Inference {
            graph: self.graph()?,
            accounts,
            owner_names: signs::OWNERS.map(str::to_owned).into_iter().chain([signs::stem(&noun)]).collect(),
            subjects: subjects.iter().map(|subject| (subject.table.name.as_str(), subject)).collect(),
            stated: HashMap::new(),
            settled: BTreeMap::new(),
            depths: HashMap::new(),
        };
        let names: Vec<&str> = subjects.iter().map(|subject| self.schema.short_name(&subject.table.name)).collect();
        for entry in &settings.tables {
            let name = &entry.table.value;
            let found = names.iter().position(|known| known == name);
            let found = found.or_else(|| names.iter().position(|known| known.eq_ignore_ascii_case(name)));
            let at = found.ok_or_else(|| {
                let error = Diagnostic::input(format!("there is no table `{name}` to bake"));
                error.at(entry.table.place.clone()).hint(did_you_mean(name, &names))
            })?;
            inference.stated.insert(&subjects[at].table.name, entry);
        }
        subjects.iter().try_for_each(|subject| inference.settle(&subject.table.name))?;
        subjects.iter().for_each(|subject| inference.show_labels(subject));
        let stated_mark = settings.admin_mark.as_ref().map(|mark| condition(accounts, mark)).transpose()?;
        Ok(AccessModel {
            admin_mark: stated_mark.or_else(|| signs::admin_mark(accounts)),
            admin_names: settings.admin_names.clone(),
            tables: inference.settled,
        })
    }
}

impl<'a> Inference<'a> {
    fn settle(&mut self, name: &str) -> Result<()> {
        let Some(subject) = self.subjects.get(name).copied().filter(|_| !self.depths.contains_key(name)) else {
            return Ok(());
        };
        let name = subject.table.name.as_str();
        self.depths.insert(name, 0);
        let links = self.graph.parents_of(name).filter(|link| !self.points_at_a_child(subject.table, link));
        let above: Vec<&str> = links.map(|link| link.parent.as_str()).collect();
        for other in
            above.into_iter().chain(subject.shows.iter().flatten().copied()).filter(|_| name != self.accounts.name)
        {
            self.settle(other)?;
        }
        let access = self.rules(subject)?;
        let depth = access.parents.iter().map(|link| self.depths[link.parent.as_str()] + 1).max();
        self.depths.insert(name, depth.unwrap_or(0));
        self.settled.insert(name.to_owned(), access);
        Ok(())
    }

    /// Whether the link is like `posts.last_comment_id`, and so the one to leave out of a cycle.
    fn points_at_a_child(&self, table: &Table, link: &Link) -> bool {
        let Some(other) = self.subjects.get(link.parent.as_str()) else { return false };
        let mut back = self.graph.parents_of(&link.parent).filter(|back| back.parent == table.name);
        is_optional(table, link)
            && back.any(|back| !is_optional(other.table, back) || !signs::published(table).is_empty())
    }

    fn rules(&self, subject: &AccessSubject) -> Result<TableAccess> {
        let table = subject.table;
        let stated = self.stated.get(table.name.as_str());
        let is_accounts = table.name == self.accounts.name;
        let owner = match stated.and_then(|stated| stated.owner.as_ref()) {
            Some(stated) => stated.as_ref().map(|name| self.stated_owner(table, name)).transpose()?,
            None if is_accounts => {
                self.account_key().map(|key| AccountColumn { column: key.name.clone(), account_key: key.name.clone() })
            }
            None => self.account_columns(table, &self.owner_names).into_iter().next(),
        };
        let stated_conditions = stated.and_then(|stated| stated.published.as_ref());
        let published = match stated_conditions {
            Some(stated) => stated.iter().map(|values| condition(table, values)).collect::<Result<_>>()?,
            None if is_accounts => Vec::new(),
            None => signs::published(table),
        };

        let mut parents = self.restricting_parents(table);
        let is_too_deep = parents.iter().any(|link| self.depths[link.parent.as_str()] >= LONGEST_CHAIN);
        parents.retain(|_| !is_too_deep && !is_accounts);
        let shows_closed_rows = subject.shows.iter().flatten().any(|shown| {
            *shown != table.name && !self.settled.get(*shown).is_some_and(TableAccess::is_open_to_accounts)
        });
        let closes_a_circle = self.graph.parents_of(&table.name).any(|link| {
            let is_waiting = self.depths.contains_key(link.parent.as_str()) && !self.settled.contains_key(&link.parent);
            is_waiting && link.parent != table.name
        });
        let follows_parents = (owner.is_none() || signs::holds_remarks(table)) && personal_columns(table).is_empty();
        let readers = match stated.and_then(|stated| stated.readers) {
            Some(readers) => readers,
            None if stated_conditions.is_some() && !published.is_empty() => Readers::Everyone,
            None if is_accounts || subject.has_secrets || shows_closed_rows || is_too_deep => Readers::Owners,
            None if !published.is_empty() => Readers::Everyone,
            None if closes_a_circle => Readers::Owners,
            None if follows_parents && !parents.is_empty() => Readers::Parents,
            None if owner.is_some() || !parents.is_empty() => Readers::Owners,
            None => Readers::Accounts,
        };
        // An order's line belongs to the buyer, and not to the seller of a public product.
        let owned = parents.iter().filter(|link| owner.is_none() && self.settled[&link.parent].is_owned());
        let owning = owned.min_by_key(|link| (self.settled[&link.parent].is_public, is_optional(table, link)));
        let owning = owning.filter(|_| stated.is_none_or(|stated| stated.owner.is_none())).copied();

        let is_public = |link: &&Link| self.settled[&link.parent].is_public;
        let (is_public, is_published_by_itself) = match readers {
            Readers::Everyone => (true, true),
            Readers::Accounts => (false, true),
            Readers::Parents => {
                let can_be_met = parents.iter().all(|link| is_public(link) || is_optional(table, link));
                (can_be_met && parents.iter().any(is_public), false)
            }
            Readers::Owners => (false, false),
        };
        // A row with its own published flag is hidden when a public parent is hidden, but does not depend on a parent
        // that can never be public.
        parents.retain(|link| !is_published_by_itself || self.settled[&link.parent].is_public);

        let withheld = match readers {
            Readers::Everyone | Readers::Parents if stated_conditions.is_none() => signs::not_withheld(table),
            Readers::Everyone | Readers::Parents | Readers::Accounts | Readers::Owners => Vec::new(),
        };
        let is_new = |sign: &RowCondition| !published.iter().any(|other| other.column == sign.column);
        let withheld: Vec<RowCondition> = withheld.into_iter().filter(is_new).collect();
        let grants_rights = owner.is_some() && !is_accounts && published.is_empty() && signs::grants_rights(table);
        let usual_writers = if grants_rights { Writers::Admins } else { Writers::Owners };
        let stamps = |names: &[&str]| {
            let columns = self.account_columns(table, names).into_iter();
            columns.filter(|stamp| !table.primary_key.contains(&stamp.column)).collect()
        };
        Ok(TableAccess {
            writers: stated.and_then(|stated| stated.writers).unwrap_or(usual_writers),
            owning_parent: owning.map(access_link),
            conditions: [published, withheld].concat(),
            parents: parents.into_iter().map(access_link).collect(),
            shown_by: Vec::new(),
            created_by: stamps(&signs::CREATORS),
            modified_by: stamps(&signs::MODIFIERS),
            readers,
            owner,
            is_public,
        })
    }

    /// The links to tables that hide some rows from some accounts. One that would close a cycle is left out.
    fn restricting_parents(&self, table: &Table) -> Vec<&'a Link> {
        let restricts = |access: &TableAccess| access.is_owned() || !access.is_open_to_accounts() || access.is_public;
        let links = self.graph.parents_of(&table.name);
        links
            .filter(|link| link.parent != self.accounts.name && !link.condition_unknown)
            .filter(|link| self.settled.get(&link.parent).is_some_and(restricts))
            .collect()
    }

    /// Lets visitors read the tags and categories of public rows.
    fn show_labels(&mut self, subject: &AccessSubject) {
        let name = &subject.table.name;
        let is_stated = self.stated.get(name.as_str()).is_some_and(|stated| stated.readers.is_some());
        let is_public = |link: &&Link| {
            !link.condition_unknown && self.settled.get(&link.child).is_some_and(|child| child.is_public)
        };
        let shown_by = self.graph.children_of(name).filter(is_public).map(access_link).collect();
        let access = self.settled.get_mut(name).filter(|_| !is_stated && signs::holds_only_labels(subject.table));
        if let Some(access) = access.filter(|access| access.readers == Readers::Accounts) {
            access.shown_by = shown_by;
        }
    }

    fn account_key(&self) -> Option<&'a Column> {
        let primary = self.accounts.primary_key.first().and_then(|name| self.accounts.column(name));
        primary.or_else(|| self.accounts.row_key()?.first().copied())
    }

    /// The columns with these names that can hold an account, in the order of the names.
    fn account_columns(&self, table: &Table, names: &[impl AsRef<str>]) -> Vec<AccountColumn> {
        let is_named = |column: &Column, name: &str| {
            let lower = column.name.to_lowercase();
            // A column named just `author` or `user` often holds a typed name, and not a key.
            let is_a_key = lower.ends_with("id") || lower.ends_with("by") || self.link_of(table, column).is_some();
            is_a_key && signs::stem(&column.name) == name
        };
        let named = names.iter().flat_map(|name| table.columns.iter().filter(|column| is_named(column, name.as_ref())));
        named.filter_map(|column| self.account_column(table, column)).collect()
    }

    fn link_of(&self, table: &Table, column: &Column) -> Option<&'a Link> {
        self.graph.parents_of(&table.name).find(|link| link.columns.contains(&column.name))
    }

    fn account_column(&self, table: &Table, column: &Column) -> Option<AccountColumn> {
        let account_key = match self.link_of(table, column) {
            Some(link) if link.parent == self.accounts.name && link.condition.is_none() && !link.condition_unknown => {
                link.parent_columns.first().filter(|_| link.columns.len() == 1)?
            }
            Some(_) => return None,
            None => {
                let is_alike =
                    |key: &&Column| key.kind == column.kind || key.kind.is_integer() && column.kind.is_integer();
                let is_own_key = table.primary_key == [column.name.as_str()];
                // `owner_id` beside `owner_type` points into several tables.
                let has_type = table.column(&format!("{}_type", signs::stem(&column.name))).is_some();
                &self.account_key().filter(is_alike).filter(|_| !is_own_key && !has_type)?.name
            }
        };
        Some(AccountColumn { column: column.name.clone(), account_key: account_key.clone() })
    }

    fn stated_owner(&self, table: &Table, name: &Spanned<String>) -> Result<AccountColumn> {
        let column = table.find_column(&name.value).map_err(|error| error.at(name.place.clone()))?;
        self.account_column(table, column).ok_or_else(|| {
            Diagnostic::input(format!("`{}` does not point at `{}`", column.name, self.accounts.name))
                .at(name.place.clone())
                .hint("name a column that does, or add the link under `relations:`")
        })
    }
}

fn is_optional(table: &Table, link: &Link) -> bool {
    link.condition.is_some() || link.columns.iter().filter_map(|name| table.column(name)).any(|column| column.nullable)
}

fn access_link(link: &Link) -> AccessLink {
    AccessLink { child: link.child.clone(), columns: link.columns.clone(), parent: link.parent.clone() }
}

fn condition(table: &Table, stated: &ColumnValues) -> Result<RowCondition> {
    let column = table.find_column(&stated.column.value).map_err(|error| error.at(stated.column.place.clone()))?;
    let value = |Spanned { value, place }: &Spanned<String>| {
        let wrong = || Diagnostic::input(format!("`{}` cannot hold `{value}`", column.name)).at(place.clone());
        let as_flag = || value.to_lowercase().parse::<bool>().ok().map(|flag| u8::from(flag).to_string());
        match &column.kind {
            ColumnType::Boolean | ColumnType::Integer { .. } => {
                value.parse::<i64>().ok().map(|number| number.to_string()).or_else(as_flag).ok_or_else(wrong)
            }
            ColumnType::Enum { values } if !values.contains(value) => {
                Err(wrong().hint(format!("its values are {}", values.join(", "))))
            }
            _ => Ok(value.clone()),
        }
    };
    let values = stated.values.iter().map(value).collect::<Result<_>>()?;
    Ok(RowCondition { column: column.name.clone(), values, or_null: false })
}
