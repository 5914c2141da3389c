//! Random migrations, and the DOWNs that are derived for them.

use super::series::series;
use super::{app_with, assert_shape, shape};
use crate::support::{for_each_engine, seeds};

const LENGTH: usize = 16;

#[test]
fn each_down_restores_the_schema_from_before_its_up() {
    for_each_engine(|engine| {
        for seed in seeds(3) {
            eprintln!("seed {seed}");
            let files = series(seed, LENGTH);
            let app = app_with(engine, &files);
            let mut shapes = vec![shape(&app)];
            for _ in &files {
                app.cake("migrate up").success();
                shapes.push(shape(&app));
            }
            for (file, before) in files.iter().zip(&shapes).rev() {
                app.cake("migrate down").success();
                assert_shape(&app, before, file);
            }
            // One run keeps its own account of the schema, where separate runs each read it.
            for version in [LENGTH, LENGTH / 2, 0] {
                app.cake(&format!("migrate {version}")).success();
                assert_shape(&app, &shapes[version], &format!("in one run to {version}"));
            }
        }
    });
}
