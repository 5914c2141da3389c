//! Counter caches that differ from the number of rows that they count.

use super::{CheckKind, Checker, DataFinding, FoundRows, RUN_FIX, Repair};
use crate::base::diagnostic::Result;
use crate::base::yaml;
use crate::model::counters::Recount;
use crate::model::table_sql::try_condition;
use crate::model::{Counter, Link, Origin};
use crate::schema::{ColumnType, Schema, Table};

/// Flags by which apps leave rows out of a count, and the value of those that are counted.
const FLAGS: [(&str, bool); 9] = [
    ("deleted", false),
    ("trashed", false),
    ("spam", false),
    ("hidden", false),
    ("active", true),
    ("published", true),
    ("approved", true),
    ("visible", true),
    ("status", true),
];

impl Checker<'_, '_> {
    pub(super) fn counters(&mut self) -> Result<()> {
        let (schema, graph) = (&self.model.schema, self.model.graph()?);
        let all = || graph.links().iter().flat_map(|link| link.counters.iter().map(move |counter| (link, counter)));
        for (link, counter) in all() {
            let what = format!("the counter {}.{}", schema.short_name(&link.parent), counter.column);
            let rivals = all().filter(|(other, own)| other.parent == link.parent && own.column == counter.column);
            if link.condition_unknown {
                self.skip(&what, &format!("it is not known which rows of {} it counts", link.name(schema)));
            } else if rivals.count() > 1 {
                self.skip(&what, &format!("{} is one of several links that count in it", link.name(schema)));
            } else if !link.names_one_parent(schema) {
                self.skip(&what, &format!("what {} points at is not unique", link.name(schema)));
            } else {
                self.attempt(&what, &[&link.child], |this| this.counter(link, counter))?;
            }
        }
        for (table, column) in graph.unread_counters() {
            let what = format!("the counter {}.{column}", schema.short_name(table));
            self.skip(&what, "what its model counts cannot be read; state it as `counter_cache` under `relations:`");
        }
        Ok(())
    }

    fn counter(&mut self, link: &Link, counter: &Counter) -> Result<()> {
        let schema = &self.model.schema;
        let Some(mut recount) = Recount::of(link, counter, schema, self.db.dialect()) else { return Ok(()) };
        for condition in &recount.conditions {
            try_condition(self.db, &recount.child, condition, link.place.clone())?;
        }
        let mut wrong = self.miscounted(&recount)?;
        let is_guess = counter.origin == Origin::Convention;
        if is_guess && wrong.count > 0 {
            // A counter's name does not say whether it leaves some rows out, so the usual conditions are tried.
            let plain = recount.clone();
            for condition in self.usual_conditions(&plain.child.table) {
                let mut narrowed = plain.clone();
                narrowed.conditions.push(condition);
                let found = self.miscounted(&narrowed)?;
                if found.count < wrong.count {
                    (recount, wrong) = (narrowed, found);
                }
            }
        }
        let guessed_condition = recount.conditions.get(link.condition.iter().len()).filter(|_| is_guess);
        let (parent, column) = (&recount.parent.name, &counter.column);
        let mut counted = recount.child.name.clone();
        if !recount.conditions.is_empty() {
            counted += &format!(" where {}", recount.conditions.join(" AND "));
        }
        if wrong.count == 0 {
            let note =
                guessed_condition.map(|_| format!("took {parent}.{column} to count {counted}, as its values do"));
            self.report.notes.extend(note);
            return Ok(());
        }
        let finding = if is_guess {
            let cache = guessed_condition.map_or_else(
                || yaml::scalar(column),
                |sql| format!("{{{}: {}}}", yaml::scalar(column), yaml::scalar(sql)),
            );
            let fix = format!(
                "if that is what it counts, add this under `relations:` and {RUN_FIX}; \
                 if not, write `counter_cache: none`\n- {{{}, counter_cache: {cache}}}",
                as_setting(link, schema)
            );
            let problem = format!("is not the number of {counted}, which only its name suggests");
            DataFinding::new(CheckKind::Counters, parent, Some(column), &problem, &fix)
        } else {
            let problem = format!("is not the number of {counted}");
            let finding = DataFinding::new(CheckKind::Counters, parent, Some(column), &problem, RUN_FIX);
            self.report.repairs.push(Repair::Counter(Box::new(recount)));
            DataFinding { fixable: true, ..finding }
        };
        self.report.findings.push(finding.of_rows(wrong));
        Ok(())
    }

    fn miscounted(&mut self, recount: &Recount) -> Result<FoundRows> {
        let mut found = FoundRows::default();
        self.db.each(&recount.miscounted(), |key| {
            found.add(&key);
            Ok(())
        })?;
        Ok(found)
    }

    fn usual_conditions(&self, child: &Table) -> Vec<String> {
        let dialect = self.db.dialect();
        let conditions = child.columns.iter().filter_map(|column| {
            let name = column.name.to_ascii_lowercase();
            let word = name.trim_start_matches("is_").trim_end_matches("_at").trim_end_matches("_on");
            let (_, counted) = FLAGS.iter().find(|(flag, _)| *flag == word)?;
            let test = match &column.kind {
                ColumnType::Boolean => format!("= {}", dialect.literal(&(*counted).into())),
                ColumnType::Integer { .. } => format!("= {}", u8::from(*counted)),
                ColumnType::Date | ColumnType::DateTime { .. } => {
                    if *counted { "IS NOT NULL" } else { "IS NULL" }.to_owned()
                }
                _ => return None,
            };
            Some(format!("{} {test}", if name == column.name { name } else { dialect.quote(&column.name) }))
        });
        conditions.collect()
    }
}

/// The link as an entry for `relations:`.
fn as_setting(link: &Link, schema: &Schema) -> String {
    let to = format!("{}.{}", schema.short_name(&link.parent), link.parent_columns.join("+"));
    let condition = link.condition.as_ref().map(|sql| format!(", where: {}", yaml::scalar(sql))).unwrap_or_default();
    format!("from: {}, to: {}{condition}", yaml::scalar(&link.name(schema)), yaml::scalar(&to))
}
