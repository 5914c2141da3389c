//! Statements that load rows and move sequences.
