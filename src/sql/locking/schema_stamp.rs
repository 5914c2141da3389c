//! Tells cheaply, inside a transaction, whether another session has altered some tables.

use crate::sql::Dialect;

impl Dialect {
    /// A query whose rows change with these tables' columns and triggers, and with the foreign keys
    /// that point at them. They may change for other reasons too.
    pub fn schema_stamp(self, tables: &[&str]) -> String {
        let list = |name: &dyn Fn(&str) -> String| {
            Vec::from_iter(tables.iter().map(|table| self.string(&name(table)))).join(", ")
        };
        match self {
            Self::Sqlite => "PRAGMA schema_version".to_owned(),
            // A foreign key also appears as a trigger on its parent. A catalog row's `xmin` changes whenever the row
            // does.
            Self::Postgres => format!(
                "WITH RECURSIVE named AS (SELECT to_regclass(name)::oid AS id FROM unnest(ARRAY[{}]::text[]) name), \
                 family AS (SELECT id FROM named \
                   UNION SELECT inhrelid FROM pg_inherits JOIN family ON inhparent = id) \
                 SELECT concat_ws(':', id) FROM family \
                 UNION ALL SELECT concat_ws(':', attrelid, attnum, xmin) FROM pg_attribute \
                   WHERE attrelid = ANY (ARRAY(SELECT id FROM named)) \
                 UNION ALL SELECT concat_ws(':', oid, xmin) FROM pg_trigger \
                   WHERE tgrelid = ANY (ARRAY(SELECT id FROM family)) \
                 UNION ALL SELECT concat_ws(':', oid, xmin) FROM pg_rewrite \
                   WHERE ev_class = ANY (ARRAY(SELECT id FROM named))",
                list(&|table| self.quote(table))
            ),
            // To look for keys in other databases too, MariaDB would open every table on the server.
            Self::MySql => format!(
                "SELECT table_name, engine, table_type FROM information_schema.tables \
                   WHERE table_schema = DATABASE() AND table_name IN ({0}); \
                 SELECT table_name, column_name, column_type, collation_name, column_key \
                   FROM information_schema.columns WHERE table_schema = DATABASE() AND table_name IN ({0}); \
                 SELECT trigger_name, created FROM information_schema.triggers \
                   WHERE event_object_schema = DATABASE() AND event_object_table IN ({0}); \
                 SELECT table_name, constraint_name, delete_rule FROM information_schema.referential_constraints \
                   WHERE constraint_schema = DATABASE() AND referenced_table_name IN ({0})",
                list(&str::to_owned)
            ),
        }
    }

    /// Keeps these tables from being altered. A transaction that works on one snapshot must begin with it, or its stamp
    /// would miss a change that its later statements see.
    pub fn forbid_alters(self, tables: &[&str]) -> Option<String> {
        match self {
            Self::Sqlite | Self::MySql => None,
            Self::Postgres if tables.is_empty() => None,
            Self::Postgres => Some(self.sql("LOCK TABLE ").names(tables).push(" IN ROW EXCLUSIVE MODE").text()),
        }
    }
}
