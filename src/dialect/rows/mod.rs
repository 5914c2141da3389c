//! Statements that find, lock, delete and put back sets of rows.
