//! The access rules in plain language.

use std::fmt;

use super::{AccessLink, AccessModel, Readers, RowCondition, TableAccess, Writers};

impl fmt::Display for RowCondition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let values: Vec<&str> = self.values.iter().map(String::as_str).chain(self.or_null.then_some("NULL")).collect();
        write!(f, "{} is {}", self.column, values.join(" or "))
    }
}

impl AccessModel {
    /// `None` if nobody is an admin.
    pub fn who_is_admin(&self) -> Option<String> {
        let marked = self.admin_mark.iter().map(|mark| format!("accounts whose {mark}"));
        Some(marked.chain(self.admin_names.iter().cloned()).collect::<Vec<_>>().join(", "))
            .filter(|who| !who.is_empty())
    }
}

impl TableAccess {
    /// Admins, who read everything, are named only where nobody else is.
    pub fn who_reads(&self) -> String {
        let conditions: Vec<String> = self.conditions.iter().map(RowCondition::to_string).collect();
        let only = if conditions.is_empty() { String::new() } else { format!(" where {}", conditions.join(" and ")) };
        let parents = tables(&self.parents, |link| &link.parent);
        let within = if parents.is_empty() { String::new() } else { format!(", within readable {parents}") };
        let others = match self.readers {
            Readers::Everyone => Some(format!("everyone{only}{within}")),
            Readers::Accounts => Some(format!("accounts{only}{within}")),
            Readers::Parents => (!parents.is_empty()).then(|| format!("readers of its {parents}{only}")),
            Readers::Owners => None,
        };
        let rest = match self.writers {
            Writers::Accounts => (self.readers != Readers::Accounts).then_some("accounts"),
            Writers::Owners | Writers::Admins => (self.is_owned() && !self.is_open_to_accounts()).then_some("owner"),
        };
        let shown_by = Some(tables(&self.shown_by, |link| &link.child)).filter(|tables| !tables.is_empty());
        let shown = shown_by.map(|tables| format!("everyone if in public {tables}"));
        let all: Vec<String> = [others, rest.map(str::to_owned), shown].into_iter().flatten().collect();
        if all.is_empty() { "admins".to_owned() } else { all.join("; ") }
    }

    pub fn who_changes(&self) -> String {
        match (self.writers, &self.owner, &self.owning_parent) {
            (Writers::Accounts, ..) => "accounts".to_owned(),
            (Writers::Owners, Some(owner), _) => format!("owner ({})", owner.column),
            (Writers::Owners, None, Some(link)) => format!("owner (of its {})", link.parent),
            (Writers::Owners, None, None) | (Writers::Admins, ..) => "admins".to_owned(),
        }
    }
}

fn tables(links: &[AccessLink], end: fn(&AccessLink) -> &String) -> String {
    let names: indexmap::IndexSet<&str> = links.iter().map(|link| end(link).as_str()).collect();
    Vec::from_iter(names).join(" and ")
}
