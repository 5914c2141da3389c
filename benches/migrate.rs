//! Times `cake migrate`.

pub fn run(_: &crate::Options) {
    todo!()
}
