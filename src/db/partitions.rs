//! The partitions of a table that is partitioned by ranges of one column.

use chrono::NaiveDate;

use super::Db;
use crate::base::diagnostic::Result;
use crate::schema::{Value, unqualified};
use crate::sql::locking::{BatchScope, LockedTable};
use crate::sql::{Dialect, Sql};

pub struct RangePartition {
    pub name: String,
    /// The partition's exclusive upper bound, as a value of the column.
    pub end: Value,
    /// What follows FROM to select the partition's rows, under the table's name.
    pub rows: Sql,
    /// The transaction or table lock that keeps writers out until the partition is dropped. `lock` must follow its
    /// start.
    pub scope: BatchScope,
    pub lock: Option<Sql>,
    pub drop: Sql,
}

impl Db {
    /// Empty unless the table is partitioned in that way.
    pub fn range_partitions(&mut self, table: &str, column: &str) -> Result<Vec<RangePartition>> {
        match self.dialect {
            Dialect::Sqlite => Ok(Vec::new()),
            Dialect::Postgres => self.postgres_partitions(table, column),
            Dialect::MySql => self.mysql_partitions(table, column),
        }
    }

    fn postgres_partitions(&mut self, table: &str, column: &str) -> Result<Vec<RangePartition>> {
        let dialect = self.dialect;
        let records = self.records(&format!(
            "SELECT c.relname AS name, c.oid::regclass::text AS quoted, pg_get_expr(c.relpartbound, c.oid) AS bounds
             FROM pg_partitioned_table p JOIN pg_inherits i ON i.inhparent = p.partrelid
             JOIN pg_class c ON c.oid = i.inhrelid AND c.relkind IN ('r', 'p')
             JOIN pg_attribute a ON a.attrelid = p.partrelid AND a.attnum = p.partattrs[0]
             WHERE p.partrelid = to_regclass({}) AND p.partstrat = 'r' AND p.partnatts = 1 AND a.attname = {}
             ORDER BY c.relname",
            dialect.string(&dialect.quote(table)),
            dialect.string(column)
        ))?;
        let partitions = records.iter().map(|record| {
            let (quoted, bounds) = (record.text("quoted"), record.text("bounds"));
            // A foreign key to the table stands in the way of a bare DROP.
            let detach = dialect.sql("ALTER TABLE ").name(table).push(" DETACH PARTITION ").push(&quoted);
            RangePartition {
                name: record.text("name"),
                end: bounds.rsplit_once(" TO (").map(|(_, end)| bound(end.trim_end_matches(')'))).into(),
                rows: dialect.sql(&quoted).push(" AS ").name(unqualified(table).unwrap_or(table)),
                scope: BatchScope::Transaction { optimistic: false, by_index: false },
                lock: Some(dialect.sql("LOCK TABLE ").push(&quoted).push(" IN SHARE MODE")),
                drop: detach.push("; DROP TABLE ").push(&quoted),
            }
        });
        Ok(partitions.collect())
    }

    fn mysql_partitions(&mut self, table: &str, column: &str) -> Result<Vec<RangePartition>> {
        let (dialect, column) = (self.dialect, column.to_lowercase());
        let records = self.records(&format!(
            "SELECT DISTINCT partition_name AS name, partition_ordinal_position AS number,
               partition_expression AS expression, partition_description AS bound
             FROM information_schema.partitions
             WHERE table_schema = DATABASE() AND table_name = {} AND partition_method LIKE 'RANGE%' ORDER BY 2",
            dialect.string(table)
        ))?;
        let partitions = records.iter().enumerate().filter_map(|(at, record)| {
            let (name, limit) = (record.text("name"), record.text("bound"));
            let expression = record.text("expression").to_lowercase().replace('`', "");
            let day = |day: Option<NaiveDate>| day.map(|day| bound(&day.to_string()));
            let number = limit.parse::<i32>().ok();
            let end = match expression.trim().strip_suffix(&format!("({column})")) {
                None if expression.trim() == column => Some(bound(&limit)),
                Some("unix_timestamp") => Some(bound(&limit)),
                Some("year") => day(number.and_then(|year| NaiveDate::from_ymd_opt(year, 1, 1))),
                // `TO_DAYS` counts from the year 0.
                Some("to_days") => {
                    day(number.and_then(|days| NaiveDate::from_num_days_from_ce_opt(days.checked_sub(365)?)))
                }
                Some(_) | None => return None,
            };
            Some(RangePartition {
                // A table must keep one partition.
                end: end.filter(|_| at + 1 < records.len()).into(),
                rows: dialect.sql("").name(table).push(" PARTITION (").name(&name).push(")"),
                scope: BatchScope::TableLocks(vec![LockedTable { table: table.to_owned(), alias: None, write: true }]),
                lock: None,
                drop: dialect.sql("ALTER TABLE ").name(table).push(" DROP PARTITION ").name(&name),
                name,
            })
        });
        Ok(partitions.collect())
    }
}

/// A bound as the catalog spells it. As a bound, a day means its start.
fn bound(written: &str) -> String {
    let text = written.trim_matches('\'');
    if text.parse::<NaiveDate>().is_ok() { format!("{text} 00:00:00") } else { text.to_owned() }
}
