//! Columns, indexes, foreign keys and checks as a YAML migration writes them.

use crate::migrate::check::compare::pairs::normalized;
use crate::migrate::source::yaml::write::Yaml;
use crate::schema::{Check, Column, ColumnDefault, ColumnType, ForeignKey, Index, IndexPart, KeyAction, Schema, Table};
use crate::sql::Dialect;
use crate::sql::ddl::{Portable, PortableType};

/// The keys of one map, in the order that they are set.
#[derive(Default)]
pub(super) struct Fields(pub Vec<(String, Yaml)>);

impl Fields {
    pub fn set(&mut self, key: &str, value: impl Into<Option<Yaml>>) -> &mut Self {
        self.0.extend(value.into().map(|value| (key.to_owned(), value)));
        self
    }

    pub fn text(&mut self, key: &str, text: Option<&String>) -> &mut Self {
        self.set(key, text.map(Yaml::text))
    }

    pub fn flag(&mut self, key: &str, is_set: bool) -> &mut Self {
        self.set(key, is_set.then(|| Yaml::bare(true)))
    }

    fn line(&mut self) -> Yaml {
        Yaml::Map(std::mem::take(&mut self.0)).line()
    }
}

pub(super) fn by_engine(dialect: Dialect, value: Yaml) -> Yaml {
    Yaml::pair(dialect.migration_key(), value)
}

/// A new column. With `is_enum`, its type brings the check that lists its values.
pub(super) fn column(column: &Column, table: &Table, is_enum: bool, dialect: Dialect) -> Yaml {
    let mut fields = Fields::default();
    set_type(&mut fields, column, is_enum, dialect);
    // The values that the column has by default, which need not be written.
    let is_key = table.primary_key.contains(&column.name);
    let is_id = table.primary_key == [column.name.as_str()] && column.name.eq_ignore_ascii_case("id");
    let collation = column.collation.as_ref().and(table.collation.clone());
    let auto_increment = is_id && column.kind.is_integer();
    let plain = Column { nullable: !is_key && !column.auto_increment, auto_increment, collation, ..Column::default() };
    let nullable = column.nullable && !is_key;
    set_properties(&mut fields, &plain, &Column { nullable, ..column.clone() }, dialect);
    match fields.0.as_slice() {
        // With one word after it, such a name would be read as a flag of the table.
        [(_, kind)] if !["fkey", "fkeys", "no_id", "no_dates"].contains(&column.name.as_str()) => kind.clone(),
        _ => fields.line(),
    }
}

/// Only what differs, as the rest stays.
pub(super) fn altered_column(old: &Column, new: &Column, dialect: Dialect) -> Yaml {
    let mut fields = Fields::default();
    if !dialect.is_same_type(&old.native, &new.native) {
        set_type(&mut fields, new, false, dialect);
        let is_unsigned = |column: &Column| matches!(column.kind, ColumnType::Integer { unsigned: true, .. });
        fields.set("unsigned", (is_unsigned(old) && !is_unsigned(new)).then(|| Yaml::bare(false)));
    }
    set_properties(&mut fields, old, new, dialect);
    fields.line()
}

fn set_type(fields: &mut Fields, column: &Column, is_enum: bool, dialect: Dialect) {
    let kind = match (&column.kind, dialect.column_type(&column.native)) {
        (ColumnType::Enum { .. }, text) if text.is_text() && !is_enum => text,
        (kind, _) => kind.clone(),
    };
    let portable = dialect.portable_type(&Column { kind, ..column.clone() });
    let PortableType { kind, length, scale, values, unsigned } = &portable;
    let length = length.filter(|length| (*kind, *length) != (Portable::String, 255));
    let is_exact = dialect.shows_type_as(&dialect.native_type(&portable), &column.native);
    fields
        .set("type", Yaml::text(format!("{kind:?}").to_lowercase()))
        .set(if *kind == Portable::Decimal { "precision" } else { "length" }, length.map(Yaml::bare))
        .set("scale", scale.map(Yaml::bare))
        .set("values", (!values.is_empty()).then(|| Yaml::names(values)))
        .flag("unsigned", *unsigned)
        .set("native", (!is_exact).then(|| by_engine(dialect, Yaml::text(&column.native))));
}

fn set_properties(fields: &mut Fields, old: &Column, new: &Column, dialect: Dialect) {
    let (was, is) = (normalized(old, dialect), normalized(new, dialect));
    let text = |text: &Option<String>| Yaml::text(text.clone().unwrap_or_default());
    let expression = new.generated.as_ref().map(|generated| generated.expression.clone());
    let now =
        |sql: &String| if dialect.normal_form(sql) == "current_timestamp" { "now".to_owned() } else { sql.clone() };
    let on_update = new.on_update.as_ref().map(now);
    let is_virtual = new.generated.as_ref().is_some_and(|generated| !generated.stored);
    fields
        .set("null", (was.nullable != is.nullable).then(|| Yaml::bare(new.nullable)))
        .set("default", (was.default != is.default).then(|| default(new, dialect)))
        .set("auto_increment", (was.auto_increment != is.auto_increment).then(|| Yaml::bare(new.auto_increment)))
        .set("on_update", (was.on_update != is.on_update).then(|| text(&on_update)))
        .set("generated", (was.generated != is.generated).then(|| text(&expression)))
        .set("stored", (was.generated != is.generated && is_virtual).then(|| Yaml::bare(false)))
        .set("collation", (was.collation != is.collation).then(|| by_engine(dialect, text(&new.collation))))
        .set("comment", (was.comment != is.comment).then(|| text(&new.comment)));
}

fn default(column: &Column, dialect: Dialect) -> Yaml {
    let is_bare = |text: &str| match column.kind {
        ColumnType::Boolean if ["true", "false"].contains(&text) => true,
        ColumnType::Boolean | ColumnType::Integer { .. } | ColumnType::Float { .. } | ColumnType::Decimal { .. } => {
            text.parse::<f64>().is_ok_and(f64::is_finite)
        }
        _ => false,
    };
    let is_clock = |sql: &str| {
        matches!(column.kind, ColumnType::DateTime { .. }) && dialect.normal_form(sql) == "current_timestamp"
    };
    match &column.default {
        None => Yaml::bare("null"),
        Some(ColumnDefault::Literal(text)) if is_bare(text) => Yaml::bare(text),
        Some(ColumnDefault::Literal(text)) => Yaml::text(text),
        Some(ColumnDefault::Expression(sql)) if is_clock(sql) => Yaml::text("now"),
        Some(ColumnDefault::Expression(sql)) => by_engine(dialect, Yaml::text(sql)),
    }
}

pub(super) fn index(index: &Index) -> Yaml {
    let part = |part: &IndexPart| match (&part.column, part.length, part.descending) {
        (Some(column), None, false) if !column.to_lowercase().ends_with(" desc") => Yaml::text(column),
        _ => Fields::default()
            .text("column", part.column.as_ref())
            .text("sql", part.expression.as_ref())
            .set("length", part.length.map(Yaml::bare))
            .set("order", part.descending.then(|| Yaml::text("desc")))
            .line(),
    };
    Fields::default()
        .text("name", Some(&index.name).filter(|name| !name.starts_with("sqlite_")))
        .set("columns", Yaml::List(index.parts.iter().map(part).collect()))
        .flag(if index.constraint { "constraint" } else { "unique" }, index.unique)
        .text("using", index.method.as_ref())
        .text("where", index.predicate.as_ref())
        .line()
}

/// `shown` is the engine's statement for its table: MariaDB reports RESTRICT where that statement names no action.
pub(super) fn foreign_key(key: &ForeignKey, schema: &Schema, shown: &str, dialect: Dialect) -> Yaml {
    let action = |action: KeyAction| {
        let is_implied =
            action == KeyAction::NoAction || (action == KeyAction::Restrict && !dialect.mentions(shown, "restrict"));
        (!is_implied).then(|| Yaml::text(action.words().to_lowercase().replace(' ', "_")))
    };
    let name = schema.short_name(&key.parent);
    let is_primary = schema.table(&key.parent).is_some_and(|parent| parent.primary_key == key.parent_columns);
    let parent = if is_primary && !name.contains('.') {
        Yaml::text(name)
    } else {
        Fields::default().set("table", Yaml::text(name)).set("columns", Yaml::names(&key.parent_columns)).line()
    };
    Fields::default()
        .text("name", key.name.as_ref())
        .set("columns", Yaml::names(&key.columns))
        .set("references", parent)
        .set("on_delete", action(key.on_delete))
        .set("on_update", action(key.on_update))
        .line()
}

pub(super) fn check(check: &Check) -> Yaml {
    Fields::default().text("name", check.name.as_ref()).set("sql", Yaml::text(&check.expression)).line()
}

/// A column's definition, with more fields added.
pub(super) fn with(column: Yaml, extra: Fields) -> Yaml {
    match column {
        column if extra.0.is_empty() => column,
        Yaml::Line(inner) => with(*inner, extra),
        Yaml::Map(fields) => Yaml::Map([fields, extra.0].concat()).line(),
        kind => with(Yaml::pair("type", kind), extra),
    }
}
