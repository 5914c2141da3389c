//! The arguments of `addColumn()` and `changeColumn()`. Both state a whole column.

use super::runner::Identity;
use super::types::WrittenType;
use crate::base::diagnostic::{Diagnostic, Place, did_you_mean};
use crate::migrate::operation::{ColumnSpec, DefaultSpec, PerEngine};
use crate::migrate::source::program::values::{array, filled, flag, names, number, optional_text, text};
use crate::migrate::source::program::{Done, Handle, Session};
use crate::php::{Array, Value};
use crate::schema::ColumnType;

const OPTIONS: [&str; 22] = [
    "limit",
    "length",
    "precision",
    "scale",
    "default",
    "null",
    "comment",
    "after",
    "signed",
    "unsigned",
    "identity",
    "autoIncrement",
    "generated",
    "seed",
    "increment",
    "update",
    "timezone",
    "values",
    "collation",
    "encoding",
    "srid",
    "properties",
];

#[derive(Clone)]
pub(super) struct NewColumn {
    pub spec: ColumnSpec,
    /// The kind of identity to set on PostgreSQL once the column is there.
    pub generated: Option<&'static str>,
}

/// The options of a column, an index or a key. The runners refuse an unknown one too.
pub(super) fn options(value: &Value, known: &[&str], of: &str) -> Done<std::rc::Rc<Array>> {
    let options = array(value)?;
    let unknown = options.entries().find(|(key, ..)| !known.contains(&key.as_str().unwrap_or_default()));
    match unknown {
        Some((key, _, place)) => Err(Diagnostic::input(format!("cake knows no option `{key}` of {of}"))
            .at(place.cloned())
            .hint(did_you_mean(&key.to_string(), known))
            .into()),
        None => Ok(options),
    }
}

impl Session<'_> {
    pub(super) fn column(
        &self,
        name: &str,
        kind: &Value,
        given: &Value,
        is_new: bool,
        place: &Place,
    ) -> Done<NewColumn> {
        let (runner, dialect, all) = (self.runner()?, self.dialect, options(given, &OPTIONS, "a column")?);
        let is_identity = flag(&given.at("identity"))?.or(flag(&given.at("autoIncrement"))?).unwrap_or(false);
        let mut native = match self.handle(kind) {
            Some(Handle::Literal(sql)) => sql.clone(),
            _ => {
                let written = self.written_type(text(kind)?, given, &all)?;
                runner.native_type(&written, dialect).ok_or_else(|| {
                    Diagnostic::input(format!(
                        "there is no column type `{}` on {}",
                        written.name,
                        dialect.engine_title()
                    ))
                    .hint(did_you_mean(&written.name, &runner.type_names(dialect)))
                })?
            }
        };
        let mut spec = ColumnSpec {
            name: name.to_owned(),
            nullable: Some(flag(&given.at("null"))?.unwrap_or(runner.null_by_default) && !is_identity),
            auto_increment: Some(is_identity),
            default: if is_identity { None } else { Some(self.default(&given.at("default"), &native)?) },
            comment: filled(&given.at("comment"))?,
            place: Some(place.clone()),
            ..ColumnSpec::default()
        };
        if dialect.has_table_options() {
            let collation = filled(&given.at("collation"))?;
            let encoding = filled(&given.at("encoding"))?.filter(|_| collation.is_none());
            native.extend(encoding.map(|name| format!(" CHARACTER SET {}", dialect.quote(&name))));
            spec.collation = PerEngine::all(collation.unwrap_or_default());
            spec.on_update = Some(filled(&given.at("update"))?.unwrap_or_default());
            spec.comment.get_or_insert_default();
            spec.after = filled(&given.at("after"))?.filter(|name| name != "FIRST");
        }
        let mut generated = None;
        if is_identity && dialect.has_identity_kinds() {
            let stated = all.get("generated").map(optional_text).transpose()?;
            let identity = stated.as_ref().map_or(runner.identity(), |word| match word.as_deref() {
                None => Identity::Serial,
                Some(word) if word.eq_ignore_ascii_case("always") => Identity::Always,
                Some(_) => Identity::ByDefault,
            });
            match identity {
                Identity::Serial if is_new => (native, spec.auto_increment) = (dialect.serial_type(&native), None),
                Identity::Always => generated = Some("ALWAYS"),
                Identity::ByDefault if !is_new && stated.is_some() => generated = Some("BY DEFAULT"),
                Identity::Serial | Identity::ByDefault => {}
            }
        }
        spec.native = PerEngine::all(native);
        Ok(NewColumn { spec, generated })
    }

    fn written_type(&self, name: String, given: &Value, all: &Array) -> Done<WrittenType> {
        let runner = self.runner()?;
        // These three are one option, and the last written wins. Version 5 keeps the precision apart.
        let sizes = all.iter().filter(|(key, _)| matches!(key.as_str(), Some("limit" | "length" | "precision")));
        let limit = sizes.map(|(_, value)| value).rfind(|value| !value.is_null() || !runner.is_plugin_from(5, 0));
        let stated = flag(&given.at("signed"))?.map(|signed| !signed).or(flag(&given.at("unsigned"))?);
        let values = match given.at("values") {
            Value::Str(list) => list.split(',').map(|value| value.trim_start().to_owned()).collect(),
            list => names(&list)?,
        };
        Ok(WrittenType {
            limit: limit.map(number).transpose()?.flatten(),
            scale: number(&given.at("scale"))?,
            values,
            is_unsigned: stated.unwrap_or(runner.unsigned_integers && name.ends_with("integer")),
            has_zone: flag(&given.at("timezone"))?.unwrap_or(false),
            name,
        })
    }

    fn default(&self, value: &Value, native: &str) -> Done<DefaultSpec> {
        let (dialect, kind) = (self.dialect, self.dialect.column_type(native));
        let sql = |sql: String| DefaultSpec::Sql(PerEngine::all(sql));
        Ok(match (value.known()?, self.handle(value)) {
            (_, Some(Handle::Literal(literal))) => sql(literal.clone()),
            (Value::Null, _) => DefaultSpec::None,
            (Value::Str(text), _) if text.to_uppercase().starts_with("CURRENT_TIMESTAMP") => sql(text.to_string()),
            // PostgreSQL keeps a quoted default as it is written.
            (Value::Str(text), _) if !kind.is_text() && !dialect.compares_across_types() => sql(dialect.string(text)),
            (Value::Bool(flag), _) => DefaultSpec::Value(u8::from(*flag).to_string()),
            (Value::Int(number), _) if kind == ColumnType::Other => sql(number.to_string()),
            _ => DefaultSpec::Value(text(value)?),
        })
    }
}
