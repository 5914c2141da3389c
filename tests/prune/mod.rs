//! `cake prune`.
