//! Times `cake prune`.

pub fn run(_: &crate::Options) {
    todo!()
}
