//! Text to slug.
