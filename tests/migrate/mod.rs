//! `cake migrate`.
