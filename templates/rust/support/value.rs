//! Values travel to and from the database as text, which every engine can give for every type.
//! These traits turn that text into Rust's types and back.

use std::fmt;

use chrono::{DateTime, NaiveDate, NaiveDateTime, NaiveTime, Utc};

pub trait FromText: Sized {
    fn from_text(text: &str) -> Option<Self>;
}

pub trait ToText {
    /// `None` is NULL.
    fn to_text(&self) -> Option<String>;
}

/// A hash or a token. It is not serialised, and does not show in `{:?}`.
#[derive(Clone, PartialEq, Eq)]
pub struct Secret(pub String);

impl fmt::Debug for Secret {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("****")
    }
}

macro_rules! by_parsing {
    ($($type:ty),*) => {$(
        impl FromText for $type {
            fn from_text(text: &str) -> Option<Self> {
                text.parse().ok()
            }
        }
    )*};
}

macro_rules! by_display {
    ($($type:ty),*) => {$(
        impl ToText for $type {
            fn to_text(&self) -> Option<String> {
                Some(self.to_string())
            }
        }
    )*};
}

by_parsing!(i32, i64, u64, f64, String, NaiveTime, serde_json::Value);
by_display!(i32, i64, u64, usize, f64, str, String, NaiveDate, NaiveTime, NaiveDateTime, serde_json::Value);

impl FromText for bool {
    fn from_text(text: &str) -> Option<Self> {
        match text.to_lowercase().as_str() {
            "true" | "t" | "y" | "yes" | "on" => Some(true),
            "false" | "f" | "n" | "no" | "off" => Some(false),
            number => number.parse::<i64>().ok().map(|number| number != 0),
        }
    }
}

impl FromText for NaiveDateTime {
    fn from_text(text: &str) -> Option<Self> {
        let spaced = text.replacen('T', " ", 1);
        let formats = ["%Y-%m-%d %H:%M:%S%.f", "%Y-%m-%d %H:%M"];
        let plain = formats.iter().find_map(|format| Self::parse_from_str(&spaced, format).ok());
        plain
            .or_else(|| DateTime::parse_from_rfc3339(text).ok().map(|moment| moment.naive_utc()))
            .or_else(|| text.parse::<NaiveDate>().ok().map(Self::from))
    }
}

impl FromText for NaiveDate {
    fn from_text(text: &str) -> Option<Self> {
        NaiveDateTime::from_text(text).map(|moment| moment.date())
    }
}

impl FromText for DateTime<Utc> {
    fn from_text(text: &str) -> Option<Self> {
        NaiveDateTime::from_text(text).map(|moment| moment.and_utc())
    }
}

impl FromText for Vec<u8> {
    fn from_text(text: &str) -> Option<Self> {
        let byte = |at| u8::from_str_radix(text.get(at..at + 2)?, 16).ok();
        (0..text.len()).step_by(2).map(byte).collect()
    }
}

impl FromText for Secret {
    fn from_text(text: &str) -> Option<Self> {
        Some(Self(text.to_owned()))
    }
}

impl ToText for bool {
    fn to_text(&self) -> Option<String> {
        Some(u8::from(*self).to_string())
    }
}

impl ToText for DateTime<Utc> {
    fn to_text(&self) -> Option<String> {
        self.naive_utc().to_text()
    }
}

impl ToText for Vec<u8> {
    fn to_text(&self) -> Option<String> {
        Some(hex(self))
    }
}

impl ToText for Secret {
    fn to_text(&self) -> Option<String> {
        Some(self.0.clone())
    }
}

impl<T: ToText> ToText for Option<T> {
    fn to_text(&self) -> Option<String> {
        self.as_ref()?.to_text()
    }
}

impl<T: ToText + ?Sized> ToText for &T {
    fn to_text(&self) -> Option<String> {
        T::to_text(self)
    }
}

pub fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

/// MySQL's way to say that there is no date.
pub fn is_zero_date(text: &str) -> bool {
    text.starts_with("0000-") || text.get(4..10).is_some_and(|rest| rest.starts_with("-00") || rest.ends_with("-00"))
}

/// An enum whose cases are a column's values.
#[macro_export]
macro_rules! column_enum {
    ($name:ident { $($case:ident = $value:literal, $label:literal;)* }) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
        pub enum $name {
            $(#[serde(rename = $value)] $case,)*
        }

        impl $name {
            /// Each value, with its label.
            pub const CHOICES: &[(&str, &str)] = &[$(($value, $label)),*];

            pub fn as_str(self) -> &'static str {
                match self {
                    $(Self::$case => $value,)*
                }
            }
        }

        impl $crate::support::FromText for $name {
            fn from_text(text: &str) -> Option<Self> {
                [$(Self::$case),*].into_iter().find(|case| case.as_str() == text)
            }
        }

        impl $crate::support::ToText for $name {
            fn to_text(&self) -> Option<String> {
                Some(self.as_str().to_owned())
            }
        }
    };
}
