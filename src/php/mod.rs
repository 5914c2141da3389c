//! Reads PHP without running it.
