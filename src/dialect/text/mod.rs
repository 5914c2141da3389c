//! Statements that compare and rewrite text columns in bulk.
