//! Code from the schema.
