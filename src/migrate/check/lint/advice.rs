//! What each finding says, and the safe form that it offers.

use super::{LintRule, Remark};
use crate::sql::ddl::{Destroys, Hazard};

fn remark(rule: LintRule, message: String, safe_form: &str) -> Remark {
    Remark { rule, message, safe_form: safe_form.to_owned() }
}

pub(super) fn loss(loss: &Destroys) -> Remark {
    const SET_ASIDE: &str = "stop using it in the app, rename it, and drop it in a later release";
    let (message, safe_form) = match loss {
        Destroys::Table(table) => (format!("dropping `{table}` deletes its rows"), SET_ASIDE),
        Destroys::Column { table, column } => (format!("dropping `{table}.{column}` deletes its values"), SET_ASIDE),
        Destroys::Rows { table, .. } => (
            format!("this deletes every row of `{table}`"),
            "copy the rows to another table first, or delete them with `cake prune --archive`",
        ),
        Destroys::Unknown => {
            ("this deletes data, and does not list it".to_owned(), "drop each table by its own name, with no CASCADE")
        }
    };
    remark(LintRule::DataLoss, message, safe_form)
}

const NEW_COLUMN: &str = "add a new column, copy the values in batches, move the app to it, then drop the old one";

pub(super) fn narrowing(table: &str, column: &str) -> Remark {
    let message = format!("the new type of `{table}.{column}` cannot hold every value of the old");
    remark(LintRule::DataLoss, message, NEW_COLUMN)
}

/// With `is_raw`, the safe form is given in SQL.
pub(super) fn hazard(hazard: Hazard, table: &str, column: Option<&str>, is_raw: bool) -> Remark {
    let subject = column.map_or_else(|| format!("a column of `{table}`"), |column| format!("`{table}.{column}`"));
    let not_valid = "on PostgreSQL, add it as NOT VALID in a `query`, and VALIDATE CONSTRAINT in a later migration; \
                     elsewhere, apply it when the site is quiet";
    let validates = |what: &str| {
        let message = format!("adding a {what} blocks writes to `{table}` while every row is checked");
        remark(LintRule::LongLock, message, not_valid)
    };
    match hazard {
        Hazard::BuildsIndex => remark(
            LintRule::LongLock,
            format!("building this index blocks writes to `{table}` until it is done"),
            &(match column {
                _ if is_raw => "build it with CREATE INDEX CONCURRENTLY, or REINDEX with CONCURRENTLY".to_owned(),
                Some(column) => format!(
                    "leave the index out here (on a reference, `index: false`), and add it with \
                     `add_index: {{{table}: {{columns: [{column}], concurrently: true}}}}`"
                ),
                None => "add `concurrently: true` to the index".to_owned(),
            } + "; on a partitioned table, build one for each partition and attach them"),
        ),
        Hazard::ValidatesKey => validates("foreign key"),
        Hazard::ValidatesCheck => validates("check"),
        Hazard::Locks => remark(
            LintRule::LongLock,
            format!("this locks `{table}` against the app"),
            "lock only the rows that change, in batches",
        ),
        Hazard::SetsNotNull => remark(
            LintRule::NotNull,
            format!("making {subject} NOT NULL fails if a row holds NULL, and locks the table to look"),
            "fill the NULLs in an earlier migration; \
             on PostgreSQL, first add and validate a NOT VALID check for IS NOT NULL",
        ),
        Hazard::AddsRequiredColumn => remark(
            LintRule::NotNull,
            format!("{subject} is added as NOT NULL with no default, so the running app's inserts fail"),
            "give it a default; or add it as nullable, fill it, and make it NOT NULL in a later release",
        ),
        Hazard::FillsColumn => remark(
            LintRule::TableRewrite,
            format!("adding {subject} with a value of its own in each row rewrites the table"),
            "add a plain nullable column, fill it in batches, and set its default afterwards",
        ),
        Hazard::ChangesType => remark(
            LintRule::TableRewrite,
            format!("changing the type of {subject} rewrites the table, and blocks writes"),
            NEW_COLUMN,
        ),
        Hazard::WidensPastOneByte => remark(
            LintRule::TableRewrite,
            format!("widening {subject} past 255 bytes copies the table, and blocks writes"),
            "stay within 63 characters, or apply it when the site is quiet",
        ),
        Hazard::ChangesPrimaryKey => remark(
            LintRule::TableRewrite,
            format!("changing the primary key of `{table}` rebuilds the table or its index under a lock"),
            "on PostgreSQL, build a unique index concurrently, then ADD PRIMARY KEY USING INDEX; \
             elsewhere, apply it when the site is quiet",
        ),
        Hazard::Rebuilds => remark(
            LintRule::TableRewrite,
            format!("this rewrites all of `{table}`"),
            "run it apart from the deploy, when the site is quiet",
        ),
    }
}

pub(super) fn no_sql() -> Remark {
    remark(
        LintRule::OneEngine,
        "this step has SQL for other engines only".to_owned(),
        "give each engine its SQL, or `[]` where it needs none; `--engine` lints for yours alone",
    )
}

pub(super) fn foreign_syntax(syntax: &str) -> Remark {
    remark(
        LintRule::OneEngine,
        format!("this SQL is sent to every engine, and {syntax} does not work on all"),
        "`--engine` lints for yours alone; in YAML, write `query: {sqlite: …, postgres: …, mysql: …}`",
    )
}

pub(super) fn unindexed(table: &str, column: &str) -> Remark {
    let message = format!(
        "no index starts with the reference `{table}.{column}`, so finding a parent's rows reads the whole table"
    );
    let safe_form = format!("add `add_index: {{{table}: {{columns: [{column}], concurrently: true}}}}`");
    remark(LintRule::UnindexedReference, message, &safe_form)
}
