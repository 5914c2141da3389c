//! The route table and its matcher.
