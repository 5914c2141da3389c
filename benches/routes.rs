//! Times `cake routes`.

pub fn run(_: &crate::Options) {
    todo!()
}
