//! Finds the rules whose due rows depend on what the same run changes. A dry run cannot count those exactly.

use super::{PrunePlan, ROOT};
use crate::base::diagnostic::Diagnostic;
use crate::prune::triggers;
use crate::schema::Schema;

/// For the last of `plans`, which run in this order.
pub(super) fn warning(plans: &[PrunePlan], schema: &Schema) -> Option<Diagnostic> {
    let reader = plans.last()?;
    let (writer, read) = plans.iter().find_map(|writer| Some((writer, changed_input(reader, writer, schema)?)))?;
    let who = if std::ptr::eq(reader, writer) { "it".to_owned() } else { format!("the rule `{}`", writer.rule.name) };
    let message =
        format!("the counts of the rule `{}` may not be exact: it reads {read}, which {who} changes", reader.rule.name);
    let warning = Diagnostic::input(message).hint("more or fewer rows may be due by then; a guard holds all the same");
    Some(warning.at(reader.rule.table.place.clone()))
}

/// A table or column by which `reader` picks its rows, and which `writer` changes.
fn changed_input(reader: &PrunePlan, writer: &PrunePlan, schema: &Schema) -> Option<String> {
    let (dialect, root, is_own) = (reader.dialect, &reader.root().source, std::ptr::eq(reader, writer));
    let condition = reader.rule.condition.as_ref().map_or("", |condition| condition.value.as_str());
    // Each row that a rule finds without a parent is counted, even if it is deleted along with another row.
    let filter = if is_own { condition.to_owned() } else { reader.filter.text() };
    let mut read: Vec<String> = dialect.tables_read_by(&filter).into_iter().map(|read| read.table).collect();
    for view in schema.views.iter().filter(|view| dialect.mentions(&filter, &view.name)) {
        let below = schema.tables.iter().filter(|table| dialect.mentions(&view.query, &table.name));
        read.extend(below.map(|table| table.name.clone()));
    }
    let is_read = |table: &str| read.iter().any(|name| name.eq_ignore_ascii_case(table));
    let written = writer.writes().map(|effect| &writer.nodes[effect.node].source);
    let mut written = written.chain(writer.recounts.iter().map(|recount| &recount.parent));
    if let Some(source) = written.find(|source| is_read(source.real_name())) {
        return Some(format!("`{}`", source.name));
    }
    let by_trigger = |table: &&String| {
        triggers::fired(writer)
            .any(|(source, trigger)| source.real_name() != table.as_str() && dialect.mentions(&trigger.body, table))
    };
    let own = Some(&root.table.name).filter(|_| !is_own || !condition.is_empty());
    if let Some(table) = read.iter().chain(own).find(by_trigger) {
        return Some(format!("`{}`", schema.short_name(table)));
    }

    // A rule's own `set` changes only rows that it has already picked.
    let effects = writer.writes().filter(|effect| !(is_own && effect.node == ROOT && effect.edge.is_none()));
    let effects = effects.filter(|effect| writer.nodes[effect.node].source.real_name() == root.real_name());
    let updated = effects.flat_map(|effect| effect.action.assignments(root)).map(|(column, _)| column);
    let counters = writer.recounts.iter().filter(|recount| recount.parent.real_name() == root.real_name());
    let deciding = [reader.rule.selection.deciding_columns(reader), reader.per.clone()].concat();
    let mut changed = updated.chain(counters.map(|recount| &recount.counter));
    let column = changed.find(|column| deciding.contains(*column) || dialect.uses_column(condition, &column.name))?;
    Some(format!("{}.{}", root.name, column.name))
}
