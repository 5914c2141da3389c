//! Statements that insert and update rows.

mod address;
mod assign;
mod exact_insert;
mod json_numbers;
mod load;
mod rows;

pub use assign::Assignment;
pub use exact_insert::Cells;

/// Under the smallest `max_allowed_packet` that a MySQL server has by default.
pub const STATEMENT_BYTES: usize = 512 << 10;

/// Splits rows into runs that each fit in one statement. A row that is too large stands alone.
pub fn in_statements<T>(rows: &[T], most_rows: usize, bytes: impl Fn(&T) -> usize) -> impl Iterator<Item = &[T]> {
    let (mut count, mut filled) = (1, rows.first().map_or(0, &bytes));
    rows.chunk_by(move |_, next| {
        let own = bytes(next);
        let fits = count < most_rows && filled + own <= STATEMENT_BYTES;
        (count, filled) = if fits { (count + 1, filled + own) } else { (1, own) };
        fits
    })
}
