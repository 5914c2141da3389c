//! What the settings of a model's Tree behaviour say.

use super::{Resolver, Side};
use crate::model::models::conditions::Scope;
use crate::model::tree::TreeRule;
use crate::php::Value;

impl Resolver<'_> {
    pub(super) fn tree(&self, own: &Side<'_>) -> Option<TreeRule> {
        let settings = own.model.tree.as_ref()?;
        let is_usual = |(setting, usual): (&str, &str)| {
            let given = settings.read(&setting.into());
            given.is_null() || given.as_str() == Some(usual)
        };
        if ![("parent", "parent_id"), ("left", "lft"), ("right", "rght")].into_iter().all(is_usual) {
            return Some(TreeRule::Unreadable("its Tree behaviour uses other columns than parent_id, lft and rght"));
        }
        let scope = settings.read(&"scope".into());
        // In CakePHP 1 and 2 it may name a `belongsTo`.
        let association = own.model.associations.iter().find(|known| Some(known.alias.as_str()) == scope.as_str());
        if let Some(association) = association {
            let scope = association.columns("foreignKey", || self.key_column(&association.alias)).ok();
            return Some(TreeRule::Rows { scope, condition: None });
        }
        if matches!(scope, Value::Null) || scope.as_str() == Some("1 = 1") {
            return None;
        }
        let (alias, is_classic) = (own.model.name.rsplit('.').next().unwrap_or_default(), self.is_classic());
        let conditions = settings.place("scope").and_then(|place| {
            Scope { table: own.table, alias, dialect: self.dialect, is_classic, place }.sql(&scope).ok()
        });
        Some(conditions.map_or(TreeRule::Unreadable("the scope of its Tree behaviour cannot be read"), |condition| {
            TreeRule::Rows { scope: None, condition }
        }))
    }
}
