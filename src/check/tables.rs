//! Problems in the tables themselves: unknown links, missing indexes, storage engines and character sets.

use super::{CheckKind, Checker, DataFinding, FoundRows};
use crate::base::diagnostic::Result;
use crate::base::yaml;
use crate::model::TypeScan;
use crate::model::table_sql::TableSql;
use crate::schema::Column;
use crate::sql::encoding::Encoding;

fn write_migration(name: &str, flag: &str) -> String {
    format!("`cake migrate new {name} --{flag}` writes the migration")
}

impl Checker<'_, '_> {
    pub(super) fn links(&mut self) -> Result<()> {
        for column in self.model.unlinked(self.db, TypeScan::AllRows)? {
            let denial = format!("{{from: {}, to: none}}", yaml::scalar(&column.name));
            let fix = match column.relations.as_slice() {
                [] => {
                    format!("add this under `relations:`, with its table in place of `none` if it has one\n- {denial}")
                }
                entries => format!(
                    "add this under `relations:`, or write `to: none` if it is not a link\n- {}",
                    entries.join("\n- ")
                ),
            };
            let table = self.model.schema.short_name(&column.table);
            let finding = DataFinding::new(CheckKind::Links, table, Some(&column.column), &column.reason, &fix);
            self.report.findings.push(finding);
        }
        Ok(())
    }

    pub(super) fn indexes(&mut self) -> Result<()> {
        let (schema, fix) = (&self.model.schema, write_migration("index_links", "indexes"));
        for link in self.model.graph()?.unindexed(schema, self.model.dialect) {
            let (table, column) = (schema.short_name(&link.child), link.columns.join("+"));
            let problem = "a link with no index";
            self.report.findings.push(DataFinding::new(CheckKind::Indexes, table, Some(&column), problem, &fix));
        }
        Ok(())
    }

    pub(super) fn engines(&mut self) -> Result<()> {
        let (schema, fix) = (&self.model.schema, write_migration("use_innodb", "innodb"));
        for table in schema.app_tables() {
            if let Some(engine) = table.legacy_engine() {
                let problem = format!("{engine} has no transactions and no foreign keys");
                let name = schema.short_name(&table.name);
                self.report.findings.push(DataFinding::new(CheckKind::Engines, name, None, &problem, &fix));
            }
        }
        Ok(())
    }

    pub(super) fn charsets(&mut self) -> Result<()> {
        let (schema, dialect) = (&self.model.schema, self.db.dialect());
        for table in schema.app_tables() {
            let columns: Vec<&Column> = table.columns.iter().filter(|column| dialect.is_pre_unicode(column)).collect();
            if !columns.is_empty() {
                let table = TableSql::new(table, schema, dialect);
                self.attempt(&format!("the text of {}", table.name), &[], |this| this.text_of(&table, &columns))?;
            }
        }
        Ok(())
    }

    /// One scan serves all the table's columns.
    fn text_of(&mut self, table: &TableSql, columns: &[&Column]) -> Result<()> {
        let dialect = self.db.dialect();
        let key: Vec<Column> = table.table.row_key().into_iter().flatten().cloned().collect();
        let test = |column: &&Column| match Encoding::of(dialect, column) {
            Encoding::Latin1 => dialect.holds_utf8(&dialect.sql("").name(&column.name)),
            Encoding::Unicode | Encoding::ThreeBytes | Encoding::Narrow => dialect.sql("FALSE"),
        };
        let tests: Vec<_> = columns.iter().map(test).collect();
        let list = dialect.sql("").join(", ", &tests, |sql, test| sql.append(test));
        let list = key.iter().fold(list, |sql, column| sql.push(", ").read(table.real_name(), column));
        let any = dialect.sql("").join(" OR ", &tests, |sql, test| sql.append(test));
        let mut found: Vec<FoundRows> = columns.iter().map(|_| FoundRows::default()).collect();
        self.db.each(&table.select(&list, &any), |row| {
            let (tests, key) = row.split_at(columns.len());
            found
                .iter_mut()
                .zip(tests)
                .filter(|(_, test)| test.as_i64() == Some(1))
                .for_each(|(rows, _)| rows.add(key));
            Ok(())
        })?;
        let fix = write_migration("use_utf8mb4", "utf8mb4");
        for (column, rows) in columns.iter().zip(found) {
            let set = dialect.character_set(column).unwrap_or_default();
            let problem = if rows.count > 0 { format!("{set}, with UTF-8 stored in it") } else { set.to_owned() };
            let finding = DataFinding::new(CheckKind::Charsets, &table.name, Some(&column.name), &problem, &fix);
            self.report.findings.push(if rows.count > 0 { finding.of_rows(rows) } else { finding });
        }
        Ok(())
    }
}
