//! What decides what happens along a link: the rule, else its foreign key, else the app's model.

use crate::base::diagnostic::{Diagnostic, Result, did_you_mean};
use crate::base::yaml;
pub(in crate::prune) use crate::model::policy::implied;
use crate::model::policy::{doubt, spellings, stated};
use crate::model::{Graph, Link, Origin};
use crate::prune::rule::{Decision, Rule, Setting};
use crate::schema::Schema;

pub(in crate::prune) fn decide(rule: &Rule, link: &Link, schema: &Schema) -> Result<Option<Decision>> {
    let Some((key, decision)) = stated(&rule.dependents, link, schema) else {
        let cascaded = || if doubt(link, schema).is_some() { Decision::Ignore } else { Decision::Delete };
        return Ok(implied(link).or_else(|| (rule.cascade && !link.condition_unknown).then(cascaded)));
    };
    match (decision, link.on_delete) {
        (Decision::Ignore, Some(action)) => {
            let message =
                format!("{} cannot be ignored: its foreign key says ON DELETE {}", link.name(schema), action.words());
            Err(key.blame(Diagnostic::input(message).hint("choose delete, nullify or protect")))
        }
        (Decision::Delete | Decision::Nullify | Decision::DeleteIfDue | Decision::Set, _) if link.condition_unknown => {
            Err(key.blame(condition_unknown(link, schema)))
        }
        (_, _) => Ok(Some(*decision)),
    }
}

/// Post 4 and photo 4 may share `foreign_key = 4`, and only the condition tells their children apart.
fn condition_unknown(link: &Link, schema: &Schema) -> Diagnostic {
    let (name, parent) = (link.name(schema), schema.short_name(&link.parent));
    if link.origin == Origin::ForeignKey {
        let message =
            format!("the foreign key from {name} to `{parent}` has a period, and no row is changed along such a key");
        return Diagnostic::input(message)
            .note("nothing was deleted")
            .hint(format!("write in the rule: dependents: {{{}: protect}}", yaml::scalar(&name)));
    }
    Diagnostic::input(format!(
        "only some rows of {name} point at `{parent}`, and the model's condition could not be read"
    ))
    .note("nothing was deleted")
    .hint(format!(
        "state it under `relations:` as {{from: {name}, to: {parent}, where: SQL}}, or choose protect or ignore"
    ))
}

/// The place of the entry that decided a link, if one did.
pub(in crate::prune) fn blame(rule: &Rule, link: &Link, schema: &Schema, error: Diagnostic) -> Diagnostic {
    stated(&rule.dependents, link, schema).map_or(&rule.table, |(key, _)| key).blame(error)
}

pub(super) fn undecided(rule: &Rule, links: &[&Link], schema: &Schema) -> Diagnostic {
    if let Some(link) = links.iter().find(|link| link.condition_unknown) {
        return condition_unknown(link, schema).at(link.place.clone());
    }
    let listed = links.iter().map(|link| {
        format!("{} points at {} ({})", link.name(schema), schema.short_name(&link.parent), link.provenance())
    });
    let entries: Vec<String> =
        links.iter().map(|link| format!("{}: delete", yaml::scalar(&link.name(schema)))).collect();
    let line = format!("dependents: {{{}}}", entries.join(", "));
    let choices = "each may be delete, nullify, protect (its parent stays) or ignore";
    let hint = match rule.table.place {
        Some(_) => format!("add to the rule: {line}\n{choices}"),
        None if rule.selection.parent_link().is_some() => {
            format!("add to a rule for `{}` in cake.yml: {line}\n{choices}", rule.table.value)
        }
        None => format!("add --cascade to delete those rows too, or write a rule in cake.yml with: {line}\n{choices}"),
    };
    let error =
        Diagnostic::input(format!("nothing says what happens to the rows that depend on `{}`", rule.table.value));
    rule.table.blame(listed.fold(error, Diagnostic::note).note("nothing was deleted").hint(hint))
}

/// An entry that names no link is a typing error, or a link that only the user knows of. Either
/// way its rows would be left behind with no warning.
pub(super) fn refuse_unknown_entries(rule: &Rule, graph: &Graph, schema: &Schema) -> Result<()> {
    let known: Vec<String> = graph.links().iter().flat_map(|link| spellings(link, schema)).collect();
    let Some((key, _)) =
        rule.dependents.iter().find(|(key, _)| !known.iter().any(|name| name.eq_ignore_ascii_case(&key.value)))
    else {
        return Ok(());
    };
    let table = key.value.split('.').next().unwrap_or_default();
    let hint = match crate::base::diagnostic::nearest(&key.value, &known) {
        None if schema.lookup(table).is_some() => {
            format!("if it has one, add it under `relations:` as {{from: {table}.COLUMN, to: {}}}", rule.table.value)
        }
        _ => {
            let names =
                graph.links().iter().flat_map(|link| [link.name(schema), schema.short_name(&link.child).into()]);
            did_you_mean(&key.value, &Vec::from_iter(names.collect::<indexmap::IndexSet<_>>()))
        }
    };
    Err(key.blame(Diagnostic::input(format!("no link is known that starts at `{}`", key.value)).hint(hint)))
}

/// The links among `reached` that `--cascade` leaves alone.
pub(super) fn not_cascaded(rule: &Rule, reached: &[&Link], schema: &Schema) -> Vec<Diagnostic> {
    let warning = |link: &&Link| {
        let (name, why) = (link.name(schema), doubt(link, schema).filter(|_| rule.cascade && implied(link).is_none())?);
        let relation = format!("{{from: {name}, to: {}}}", schema.short_name(&link.parent));
        let warning = Diagnostic::input(format!("--cascade does not follow {name}: {why}"));
        Some(warning.hint(format!(
            "to delete along it, state it under `relations:` as {relation}, with a `where` if only some rows do"
        )))
    };
    reached.iter().filter_map(warning).collect()
}

/// The entries that decide none of `reached`.
pub(super) fn idle_entries(rule: &Rule, reached: &[&Link], schema: &Schema) -> Vec<Diagnostic> {
    let used =
        |key: &str| reached.iter().flat_map(|link| spellings(link, schema)).any(|name| name.eq_ignore_ascii_case(key));
    let idle = rule.dependents.iter().filter(|(key, _)| rule.selection.parent_link().is_none() && !used(&key.value));
    let warning = |(key, _): &(Setting<String>, Decision)| {
        let message =
            format!("`{}` has no known link to a table that this rule deletes from, so it is left alone", key.value);
        key.blame(Diagnostic::input(message).hint("remove the entry, or add the link under `relations:`"))
    };
    idle.map(warning).collect()
}
