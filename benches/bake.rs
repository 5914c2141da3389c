//! Times `cake bake`.

pub fn run(_: &crate::Options) {
    todo!()
}
