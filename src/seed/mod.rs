//! Loads fixtures into tables, and writes them from tables.
