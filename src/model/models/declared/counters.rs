//! The counter caches that a belongsTo keeps in its parent.

use super::{Association, Resolver, Side};
use crate::base::inflect::underscore;
use crate::model::conventions::counter_names;
use crate::model::{Counter, Link, Origin};
use crate::php::{Key, Unknown, Value};
use crate::schema::Table;

impl Resolver<'_> {
    /// Gives the link the counters of a belongsTo that can be read.
    pub(super) fn count(&mut self, link: &mut Link, own: &Side<'_>, parent: &Table, association: &Association) {
        let alias = own.model.name.rsplit('.').next().unwrap_or_default();
        let (scope, given) = (self.scope(own, alias, association), association.option("counterCache"));
        let usual = format!("{}_count", underscore(&self.inflector.singular(alias)));
        if given.unknown().is_some() || own.model.doubt.is_some() {
            let by_table = counter_names(self.schema.short_name(&own.table.name), self.inflector);
            self.findings.counted.extend(by_table.map(|name| (parent.name.clone(), name)));
        }
        if let Some(cause) = given.to_array().unlisted() {
            let warning = cause.diagnostic(format_args!("the counters of {} are not known", link.name(self.schema)));
            self.findings.warnings.push((Some(own.table.name.clone()), warning));
        }
        let entries: Vec<(Key, Value)> = match &given {
            _ if !matches!(given.truth(), Ok(true)) => return,
            Value::Array(all) => all.iter().map(|(key, value)| (key.clone(), value.clone())).collect(),
            _ => vec![(given.as_str().map_or(Key::Int(0), Key::from), association.option("counterScope"))],
        };
        for (key, settings) in entries {
            let (name, condition) = match (key.as_str(), &settings) {
                (name, Value::Bool(true)) => (name.unwrap_or(&usual), Ok(None)),
                (name, _) if self.is_classic() => (name.unwrap_or(&usual), scope.sql(&settings)),
                (None, _) => (settings.as_str().unwrap_or_default(), Ok(None)),
                (Some(name), Value::Array(options)) => (name, scope.narrowing(options)),
                (Some(name), _) => (name, Err(Unknown::new("it is counted by code", association.place.clone()))),
            };
            let Ok(column) = parent.find_column(name) else { continue };
            self.findings.counted.push((parent.name.clone(), column.name.clone()));
            match condition
                .and_then(|condition| association.doubt.clone().or(own.model.doubt.clone()).map_or(Ok(condition), Err))
            {
                Ok(condition) => {
                    link.counters.push(Counter { column: column.name.clone(), condition, origin: Origin::Model })
                }
                Err(cause) => {
                    self.findings.unread_counters.push((parent.name.clone(), column.name.clone()));
                    let warning = cause.diagnostic(format_args!(
                        "{}.{} is not recounted",
                        self.schema.short_name(&parent.name),
                        column.name
                    ));
                    link.warning = Some(warning.hint("state it as `counter_cache` under `relations:` in cake.yml"));
                }
            }
        }
    }
}
