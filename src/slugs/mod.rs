//! Rebuilds URL slugs.
