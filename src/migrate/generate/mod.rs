//! Writes the migration that takes one schema to another.

mod alter;
mod create;
mod parts;

use std::collections::BTreeSet;

use super::check::compare::pairs::{self, TablePairs};
use super::check::compare::snapshot::words;
use super::check::compare::{Difference, Snapshot, differences};
use super::check::lint::lint;
use super::check::scratch_run::ScratchRun;
use super::source::yaml::write::Yaml;
use super::{Draft, DraftName, MigrationFolder};
use crate::base::diagnostic::Result;
use crate::base::inflect::Inflector;
use crate::schema::{Object, Stage, Table};
use crate::sql::Dialect;

pub struct Generated {
    pub draft: Draft,
    /// What the database has and the migration does not create.
    pub left_out: Vec<String>,
}

/// The migration that creates a whole schema. It waives lint findings, since the database already is that way.
pub fn baseline(
    live: &Snapshot,
    label: DraftName,
    folder: &MigrationFolder,
    inflector: &Inflector,
) -> Result<Generated> {
    let Generated { draft, left_out } = generate(&live.emptied(), live, label.clone(), folder)?;
    let findings = lint(std::slice::from_ref(&draft.file), |_| true, &Dialect::ALL, inflector)?.findings;
    let mut rules: BTreeSet<&str> = findings.iter().map(|finding| finding.remark.rule.name()).collect();
    if rules.is_empty() {
        return Ok(Generated { draft, left_out });
    }
    let (head, rest) = draft.text.split_once("\nUP:").unwrap_or_default();
    let remarks = head.strip_suffix("\nallow: [one_engine]").inspect(|_| rules.extend(["one_engine"])).unwrap_or(head);
    let text = format!("{remarks}\nallow: [{}]\nUP:{rest}", Vec::from_iter(rules).join(", "));
    Ok(Generated { draft: label.draft(folder, text)?, left_out })
}

/// The migration that makes `to` out of `from`, and back.
pub fn generate(from: &Snapshot, to: &Snapshot, label: DraftName, folder: &MigrationFolder) -> Result<Generated> {
    let (up, down) = (Steps::between(from, to), Steps::between(to, from));
    let unstated = pairs::objects(from, to, Stage::Never).come;
    let left_out: Vec<String> = unstated.into_iter().map(Object::title).chain(up.left_out).collect();

    let engine = to.dialect.engine_title();
    let mut remarks = vec![format!("Written from the schema of a {engine} database.")];
    if up.is_verbatim {
        remarks.push(format!(
            "Where a table has `verbatim`, {engine} runs that in place of the rest of the table's entry."
        ));
    }
    remarks.extend(left_out.iter().map(|what| format!("Left out: {what}")));
    let remarks = remarks.iter().map(|line| Yaml::comment(line));

    let is_raw = |step: &Yaml| matches!(step, Yaml::Map(action) if action[0].0 == "query");
    let mut fields = parts::Fields::default();
    fields
        .set("allow", up.steps.iter().any(is_raw).then(|| Yaml::names(["one_engine"])))
        .set("UP", Yaml::List(up.steps))
        .set("DOWN", if down.left_out.is_empty() { Yaml::List(down.steps) } else { Yaml::text("irreversible") });
    let text = remarks.collect::<String>() + &Yaml::Map(fields.0).document();
    Ok(Generated { draft: label.draft(folder, text)?, left_out })
}

/// Applies the draft to the scratch database, and gives what then still differs from `wanted`.
pub fn prove(draft: &Draft, scratch_run: &mut ScratchRun, wanted: &Snapshot) -> Result<Vec<Difference>> {
    scratch_run.up(&draft.file)?;
    Ok(differences(wanted, &scratch_run.snapshot()?))
}

struct Steps<'a> {
    from: &'a Snapshot,
    to: &'a Snapshot,
    steps: Vec<Yaml>,
    /// Whether a table needed the engine's own SQL.
    is_verbatim: bool,
    left_out: Vec<String>,
}

fn raw(dialect: Dialect, statements: Vec<String>) -> Option<Yaml> {
    let statements: Vec<Yaml> = statements.into_iter().filter(|sql| !sql.is_empty()).map(Yaml::text).collect();
    (!statements.is_empty()).then(|| Yaml::pair("query", parts::by_engine(dialect, Yaml::List(statements))))
}

impl<'a> Steps<'a> {
    fn between(from: &'a Snapshot, to: &'a Snapshot) -> Self {
        let mut this = Self { from, to, steps: Vec::new(), is_verbatim: false, left_out: Vec::new() };
        let tables = pairs::tables(from, to);
        let mut kept: Vec<TablePairs> =
            tables.kept.iter().map(|(old, new)| TablePairs::new(old, new, to.dialect)).collect();
        for (changed, _) in pairs::restated(from, to) {
            for table in kept.iter_mut().filter(|table| changed.owner.as_ref() == Some(&table.after.name)) {
                table.indexes.part(|index| index.name == changed.name);
                table.keys.part(|key| key.name.as_ref() == Some(&changed.name));
            }
        }
        let early = pairs::objects(from, to, Stage::BeforeTables);

        // A table of a later schema must not be taken for one of the same name in the first.
        let narrow = "SELECT set_config('search_path', quote_ident(current_schema()), true)";
        this.steps.extend(raw(to.dialect, Vec::from_iter(to.has_long_path.then(|| narrow.to_owned()))));
        let remade = this.drop_late_objects(&kept, &tables.gone);
        kept.iter().for_each(|pairs| this.drop_keys(pairs));
        if !tables.gone.is_empty() {
            let names = tables.gone.iter().map(|table| Yaml::text(this.short(table))).collect();
            this.steps.push(Yaml::pair("drop_table", Yaml::List(names)));
        }
        this.steps.extend(raw(to.dialect, to.dialect.create_objects(&early.come)));
        this.alter_objects(&early.kept);
        kept.iter().for_each(|pairs| this.alter_table(pairs));
        let mut keys = this.create_tables(&tables.come);
        keys.extend(kept.iter().flat_map(|pairs| pairs.keys.come.iter().map(|key| (pairs.after, *key))));
        keys.into_iter().for_each(|(table, key)| this.add_key(table, key));
        this.steps.extend(raw(to.dialect, to.dialect.create_objects(&remade)));
        this.steps.extend(raw(to.dialect, early.gone.iter().rev().map(|object| object.drop.clone()).collect()));
        this
    }

    fn short<'t>(&self, table: &'t Table) -> &'t str {
        self.to.schema.short_name(&table.name)
    }

    fn alter_objects(&mut self, changed: &[(&Object, &Object)]) {
        for (old, new) in changed {
            match self.to.dialect.alter_object(old, new) {
                Some(statements) => self.steps.extend(raw(self.to.dialect, statements)),
                None => self.left_out.push(format!("the change to {}", new.title())),
            }
        }
    }

    /// Drops the views, triggers and so on that are removed or changed, or that block a change. Returns those to create
    /// afterwards.
    fn drop_late_objects(&mut self, kept: &[TablePairs], dropped: &[&Table]) -> Vec<&'a Object> {
        let dialect = self.to.dialect;
        let late = pairs::objects(self.from, self.to, Stage::AfterTables);
        let is_reshaped = |pairs: &&TablePairs| {
            !pairs.columns.gone.is_empty() || pairs.changed_columns(dialect).any(|(old, new)| old.native != new.native)
        };
        let mut moving: Vec<String> =
            kept.iter().filter(is_reshaped).map(|pairs| pairs.after.name.to_lowercase()).collect();
        let mut going: Vec<&Object> = Vec::new();
        for object in self.from.at(Stage::AfterTables) {
            let is_changed = late.gone.contains(&object) || late.kept.iter().any(|(old, _)| *old == object);
            let is_of_going_view = going.iter().any(|view| view.is_view() && view.owner == object.owner);
            let is_in_way = object.is_view() && words(object, dialect).iter().any(|word| moving.contains(word));
            if is_changed || is_of_going_view || is_in_way {
                moving.extend(object.is_view().then(|| object.name.to_lowercase()));
                going.push(object);
            }
        }
        // Dropping a table drops its own objects too.
        let stays_behind = |object: &&&Object| !dropped.iter().any(|table| Some(&table.name) == object.owner.as_ref());
        let drops = going.iter().rev().filter(stays_behind).map(|object| object.drop.clone());
        self.steps.extend(raw(dialect, drops.collect()));
        let went = |new: &Object| {
            going.iter().any(|old| (&old.kind, &old.name, &old.owner) == (&new.kind, &new.name, &new.owner))
        };
        self.to.at(Stage::AfterTables).filter(|new| late.come.contains(new) || went(new)).collect()
    }
}
