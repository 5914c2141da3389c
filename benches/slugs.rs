//! Times `cake slugs`.

pub fn run(_: &crate::Options) {
    todo!()
}
