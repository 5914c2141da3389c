//! The conversions that an engine makes silently, though they lose part of a value.

use crate::schema::{Column, ColumnType};
use crate::sql::Dialect;

impl Dialect {
    /// A condition that finds the values of a column which would lose something as another type.
    pub fn loses_digits(self, column: &Column, to: &ColumnType) -> Option<String> {
        use ColumnType::{Boolean, Date, DateTime, Decimal, Float, Integer, Time};
        let name = self.quote(&column.name);
        let places = match to {
            Integer { .. } => Some(0),
            Decimal { precision: Some(_), scale } => Some(scale.unwrap_or(0)),
            _ => None,
        };
        match (&column.kind, to, self) {
            (from, Integer { .. } | Decimal { .. } | Float { .. }, _) if from.is_text() => {
                let zeros = format!("{name} LIKE '0_%' AND {name} NOT LIKE '0.%'");
                // No engine keeps more places than this, whatever a file asks for.
                let places = places.map(|places| places.min(1000) as usize);
                let longer = places.map(|places| format!(" OR {name} LIKE '%._{}%'", "_".repeat(places)));
                Some(zeros + &longer.unwrap_or_default())
            }
            (DateTime { .. }, Date, Self::Sqlite) => Some(format!("substr({name}, 12) GLOB '*[1-9]*'")),
            (Decimal { .. } | Float { .. }, ..) => {
                let exact = if self == Self::Postgres { format!("{name}::numeric") } else { name };
                places.map(|places| format!("{exact} <> ROUND({exact}, {places})"))
            }
            (DateTime { .. }, Date, _) => Some(format!("{name} <> CAST({name} AS DATE)")),
            (DateTime { .. }, Time, _) => Some(format!("{name} IS NOT NULL")),
            (Integer { .. }, Boolean, Self::Sqlite | Self::Postgres) => Some(format!("{name} NOT IN (0, 1)")),
            _ => None,
        }
    }
}
