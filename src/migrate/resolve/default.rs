//! A column's default, read for its type.

use super::Resolver;
use crate::base::diagnostic::Diagnostic;
use crate::migrate::operation::{DefaultSpec, PerEngine};
use crate::schema::{Column, ColumnDefault, ColumnType};

impl Resolver<'_> {
    pub(super) fn default(&self, default: DefaultSpec, kind: &ColumnType) -> Option<ColumnDefault> {
        let literal = |text: &str| Some(ColumnDefault::Literal(text.to_owned()));
        let text = match default {
            DefaultSpec::False if *kind == ColumnType::Boolean => return literal("false"),
            DefaultSpec::None | DefaultSpec::False => return None,
            DefaultSpec::Sql(sql) => return sql.get(self.dialect).cloned().map(ColumnDefault::Expression),
            DefaultSpec::Value(text) => text,
        };
        let is_number =
            matches!(kind, ColumnType::Integer { .. } | ColumnType::Float { .. } | ColumnType::Decimal { .. });
        let is_time = matches!(kind, ColumnType::Date | ColumnType::Time | ColumnType::DateTime { .. });
        match (text.to_ascii_lowercase().as_str(), kind) {
            ("true" | "t" | "yes" | "on" | "y" | "1", ColumnType::Boolean) => literal("true"),
            ("false" | "f" | "no" | "off" | "n" | "0" | "", ColumnType::Boolean) => literal("false"),
            // MySQL's boolean is a small integer, and classic files count on that.
            (number, ColumnType::Boolean) if number.parse::<i8>().is_ok() && !self.dialect.has_numeric_booleans() => {
                literal("true")
            }
            ("true", _) if is_number => literal("1"),
            ("false" | "", _) if is_number => literal("0"),
            ("now" | "now()" | "current_timestamp", ColumnType::DateTime { .. }) => {
                Some(ColumnDefault::Expression("CURRENT_TIMESTAMP".to_owned()))
            }
            ("now" | "current_date", ColumnType::Date) => Some(ColumnDefault::Expression("CURRENT_DATE".to_owned())),
            ("now" | "current_time", ColumnType::Time) => Some(ColumnDefault::Expression("CURRENT_TIME".to_owned())),
            ("0", ColumnType::Time) => literal("00:00:00"),
            ("0", ColumnType::Date | ColumnType::DateTime { .. }) => {
                literal("0000-00-00").filter(|_| self.dialect.accepts_zero_dates())
            }
            ("" | "false", _) if is_time => None,
            (word, _) if is_time && word.starts_with("0000-00-00") && !self.dialect.accepts_zero_dates() => None,
            _ => literal(&text),
        }
    }

    /// An existing default, converted as the column's values are, to be read again for the new type.
    pub(super) fn kept_default(&self, default: ColumnDefault, kind: &ColumnType) -> DefaultSpec {
        match (default, kind) {
            (ColumnDefault::Literal(text), ColumnType::Integer { .. }) if text.contains('.') => {
                DefaultSpec::Value(text.parse::<f64>().map_or(text, |number| number.round().to_string()))
            }
            (ColumnDefault::Literal(text), ColumnType::Date) => {
                DefaultSpec::Value(text.split(' ').next().unwrap_or_default().to_owned())
            }
            (ColumnDefault::Literal(text), _) => DefaultSpec::Value(text),
            (ColumnDefault::Expression(sql), ColumnType::Date | ColumnType::Time)
                if self.dialect.normal_form(&sql) == "current_timestamp" =>
            {
                DefaultSpec::Value("now".to_owned())
            }
            (ColumnDefault::Expression(sql), _) => DefaultSpec::Sql(PerEngine::all(sql)),
        }
    }

    /// SQLite and PostgreSQL take such a default, and then fail each insert that needs it, or store a wrong value.
    pub(super) fn object_to_default(&mut self, column: &Column) {
        let Some(ColumnDefault::Literal(text)) = &column.default else { return };
        let number = text.trim().parse::<f64>().ok();
        let has_no_limits = self.dialect.types_each_value();
        let fits = match &column.kind {
            ColumnType::Enum { values } if self.dialect.has_inline_enums() => {
                values.iter().any(|value| value.to_lowercase() == text.to_lowercase())
            }
            ColumnType::Enum { values } => values.contains(text),
            ColumnType::Boolean => text == "true" || text == "false" || number.is_some(),
            ColumnType::Integer { bytes, unsigned } if !has_no_limits => {
                let span = 2_f64.powi(8 * i32::from(*bytes));
                let lowest = if *unsigned { 0.0 } else { -span / 2.0 };
                number.is_some_and(|number| (lowest..=lowest + span - 1.0).contains(&number))
            }
            ColumnType::Decimal { precision: Some(precision), scale } if !has_no_limits => {
                let digits = f64::from(*precision) - f64::from(scale.unwrap_or(0));
                number.is_some_and(|number| number.is_nan() || number.abs() <= 10_f64.powf(digits))
            }
            ColumnType::Integer { .. } | ColumnType::Decimal { .. } | ColumnType::Float { .. } => number.is_some(),
            ColumnType::String { length: Some(length), .. } => {
                has_no_limits || text.trim_end().chars().count() <= *length as usize
            }
            ColumnType::Date | ColumnType::Time | ColumnType::DateTime { .. } => {
                !has_no_limits || text.starts_with(|letter: char| letter.is_ascii_digit())
            }
            _ => true,
        };
        if !fits {
            let what = if matches!(column.kind, ColumnType::Enum { .. }) {
                "the enum's values"
            } else {
                "the values of its type"
            };
            let message = format!("the default `{text}` of `{}` is not one of {what}", column.name);
            self.objections.push(
                Diagnostic::input(message).hint("give it another `default` in the same step, or `default: null`"),
            );
        }
    }

    /// Before 8.0.13, MySQL has no way to give a long text a default.
    pub(super) fn leave_out_impossible_default(&mut self, column: &mut Column) {
        let is_long =
            matches!(column.kind, ColumnType::Text { .. } | ColumnType::Json | ColumnType::Binary { length: None });
        if is_long && self.schema.server.lacks_text_defaults && column.default.take().is_some() {
            let message =
                format!("this server gives a `{}` column no default, so `{}` has none", column.native, column.name);
            self.warnings.push(Diagnostic::input(message).hint("make it a `string`, or upgrade to MySQL 8"));
        }
    }
}
