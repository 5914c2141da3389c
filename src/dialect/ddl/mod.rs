//! Statements that change a schema.
