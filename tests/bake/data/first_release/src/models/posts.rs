//! Your own code for `Post`. What the schema says is in `generated/posts.rs`.

use crate::support::{Errors, Query, Row};

pub use super::generated::posts::*;

/// Rules beside the schema's, given the row as it would be saved: `errors.add("column", "Message.")`.
pub fn validate(_row: &Row, _errors: &mut Errors) {}

/// Finders, such as `pub fn recent(self) -> Self { self.order_by_desc("created").limit(5) }`.
impl Query<Post> {
    /// The rows that this visitor can reach, on every page and in JSON. To hide some from strangers:
    /// `if visitor.is_trusted() { self } else { self.filter("status", "published") }`.
    pub fn visible_to(self, _visitor: &crate::support::Visitor) -> Self {
        self
    }
}
