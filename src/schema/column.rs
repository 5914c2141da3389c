//! A column and its type.

use serde::Serialize;

#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct Column {
    pub name: String,
    /// What the values are, whatever the engine.
    pub kind: ColumnType,
    /// The type as the engine spells it: `varchar(80)`, `int(10) unsigned`, `text[]`.
    pub native: String,
    /// PostgreSQL's name for the type with no length and no domain. A cast to it cuts nothing off.
    pub base_type: Option<String>,
    pub nullable: bool,
    pub default: Option<ColumnDefault>,
    pub auto_increment: bool,
    /// MySQL's `ON UPDATE` expression.
    pub on_update: Option<String>,
    pub generated: Option<Generated>,
    pub collation: Option<String>,
    pub comment: Option<String>,
    /// MySQL leaves it out of `SELECT *`.
    pub invisible: bool,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
#[serde(tag = "type", rename_all = "snake_case")]
pub enum ColumnType {
    Boolean,
    Integer {
        bytes: u8,
        unsigned: bool,
    },
    Float {
        bytes: u8,
    },
    Decimal {
        precision: Option<u32>,
        scale: Option<u32>,
    },
    /// VARCHAR, or CHAR when `fixed`. The length counts characters.
    String {
        length: Option<u32>,
        fixed: bool,
    },
    /// MySQL's TEXT types have a limit in bytes.
    Text {
        max_bytes: Option<u64>,
    },
    /// The length counts bytes, and is given for BINARY and VARBINARY.
    Binary {
        length: Option<u32>,
    },
    Date,
    Time,
    /// With `zoned`, an instant (`timestamptz`, MySQL's TIMESTAMP); else a reading of a wall clock.
    #[serde(rename = "datetime")]
    DateTime {
        zoned: bool,
    },
    Json,
    Uuid,
    /// A native enum, or text under a CHECK that lists its values.
    Enum {
        values: Vec<String>,
    },
    /// MySQL's SET.
    Set {
        values: Vec<String>,
    },
    /// Anything else, and a SQLite column with no type.
    #[default]
    Other,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum ColumnDefault {
    /// The value itself, unquoted: `draft`, `0`, or `true` and `false` on a boolean.
    Literal(String),
    /// SQL, such as `CURRENT_TIMESTAMP`.
    Expression(String),
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Generated {
    pub expression: String,
    pub stored: bool,
}

impl ColumnType {
    pub fn is_integer(&self) -> bool {
        matches!(self, Self::Integer { .. })
    }

    /// Whether it holds free text.
    pub fn is_text(&self) -> bool {
        matches!(self, Self::String { .. } | Self::Text { .. })
    }
}
