//! How a model describes a column.

use super::{engine, upload};

pub struct Column {
    pub name: &'static str,
    pub label: &'static str,
    pub data_type: DataType,
    pub fill: Fill,
    pub nullable: bool,
    /// A new row needs a value for it.
    pub required: bool,
    /// The default, where it is a plain value.
    pub default: Option<&'static str>,
    pub max_length: Option<usize>,
    pub max_bytes: Option<usize>,
    /// Never shown, served, searched or sorted by.
    pub hidden: bool,
    /// Whether the add form, and the edit form, may set it. All else in a request is ignored.
    pub on_add: bool,
    pub on_edit: bool,
    /// It is one of the few that describe a row among its parent's related rows.
    pub listed: bool,
    /// The SQL type to cast to, where `data_type` does not tell.
    pub cast: Option<&'static str>,
    /// It holds the name of an uploaded file.
    pub upload: Option<upload::Kind>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum DataType {
    Boolean,
    /// The least and the greatest value.
    Integer(i128, i128),
    Float,
    /// How many digits may stand before the point, and after it.
    Decimal(Option<(usize, usize)>),
    Line,
    Email,
    Phone,
    Text,
    Uuid,
    Date,
    Time,
    /// A reading of the clock in the app's time zone.
    DateTime,
    /// A moment, read and written in UTC.
    Instant,
    Json,
    /// Each value, with its label.
    Enum(&'static [(&'static str, &'static str)]),
    Set(&'static [(&'static str, &'static str)]),
    /// Bytes, written as hexadecimal digits.
    Binary,
    /// Whatever text the database gives and takes.
    Other,
}

/// What happens to a value on its way into the database.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Fill {
    AsGiven,
    /// The database makes the key.
    AutoKey,
    /// The highest key, plus one.
    NextKey,
    UuidKey,
    Created,
    Modified,
    /// It is stored as a hash.
    Password,
    /// A random text, if none is given.
    Token,
    /// 0, if none is given.
    Zero,
}

impl DataType {
    pub const fn signed(bytes: u32) -> Self {
        Self::Integer(-(1 << (8 * bytes - 1)), (1 << (8 * bytes - 1)) - 1)
    }

    pub const fn unsigned(bytes: u32) -> Self {
        Self::Integer(0, (1 << (8 * bytes)) - 1)
    }

    pub fn is_text(self) -> bool {
        matches!(self, Self::Line | Self::Email | Self::Phone | Self::Text)
    }

    pub fn is_date(self) -> bool {
        matches!(self, Self::Date | Self::DateTime | Self::Instant)
    }

    /// Each value that there is to choose from, with its label.
    pub fn choices(self) -> &'static [(&'static str, &'static str)] {
        match self {
            Self::Boolean => &[("1", "Yes"), ("0", "No")],
            Self::Enum(choices) | Self::Set(choices) => choices,
            _ => &[],
        }
    }

    pub fn is_number(self) -> bool {
        matches!(self, Self::Integer(..) | Self::Float | Self::Decimal(_))
    }
}

impl Column {
    pub const fn new(name: &'static str, label: &'static str, data_type: DataType) -> Self {
        Self {
            name,
            label,
            data_type,
            fill: Fill::AsGiven,
            nullable: false,
            required: false,
            default: None,
            max_length: None,
            max_bytes: None,
            hidden: false,
            on_add: false,
            on_edit: false,
            listed: false,
            cast: None,
            upload: None,
        }
    }

    pub const fn fill(self, fill: Fill) -> Self {
        Self { fill, ..self }
    }

    pub const fn nullable(self) -> Self {
        Self { nullable: true, ..self }
    }

    pub const fn required(self) -> Self {
        Self { required: true, ..self }
    }

    pub const fn default(self, value: &'static str) -> Self {
        Self { default: Some(value), ..self }
    }

    pub const fn max_length(self, characters: usize) -> Self {
        Self { max_length: Some(characters), ..self }
    }

    pub const fn max_bytes(self, bytes: usize) -> Self {
        Self { max_bytes: Some(bytes), ..self }
    }

    pub const fn hidden(self) -> Self {
        Self { hidden: true, ..self }
    }

    pub const fn assignable(self) -> Self {
        Self { on_add: true, on_edit: true, ..self }
    }

    pub const fn assignable_once(self) -> Self {
        Self { on_add: true, ..self }
    }

    pub const fn listed(self) -> Self {
        Self { listed: true, ..self }
    }

    pub const fn cast(self, sql_type: &'static str) -> Self {
        Self { cast: Some(sql_type), ..self }
    }

    pub const fn upload(self, kind: upload::Kind) -> Self {
        Self { upload: Some(kind), ..self }
    }

    pub fn quoted(&self) -> String {
        engine::quote(self.name)
    }

    /// A decimal with all its places, which SQLite does not keep: `19.90`.
    pub fn padded(&self, text: &str) -> String {
        let (whole, fraction) = text.split_once('.').unwrap_or((text, ""));
        let is_plain = !whole.is_empty() && text.chars().all(|c| c.is_ascii_digit() || c == '.' || c == '-');
        match self.data_type {
            DataType::Decimal(Some((_, places @ 1..))) if is_plain => format!("{whole}.{fraction:0<places$}"),
            _ => text.to_owned(),
        }
    }

    pub fn is_assignable(&self, is_new: bool) -> bool {
        if is_new { self.on_add } else { self.on_edit }
    }

    pub fn is_sortable(&self) -> bool {
        !self.hidden && !matches!(self.data_type, DataType::Json | DataType::Binary | DataType::Other)
    }

    /// Bytes with no limit, which lists do not load.
    pub fn is_blob(&self) -> bool {
        self.data_type == DataType::Binary && self.max_bytes.is_none()
    }
}
