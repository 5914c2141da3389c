//! Replays the fuzzers' seeds, among which are the inputs that once found a fault.

#[path = "../../fuzz/checks.rs"]
mod checks;

use crate::support::repository;

#[test]
fn no_seed_causes_a_panic() {
    for (target, check) in [
        ("archive", checks::archive as fn(&[u8])),
        ("cron", checks::cron),
        ("dsn", checks::dsn),
        ("duration", checks::duration),
        ("migration", checks::migration),
        ("php", checks::php),
        ("routes", checks::routes),
        ("yaml", checks::yaml),
    ] {
        for seed in repository("fuzz/seeds").join(target).read_dir().unwrap() {
            let path = seed.unwrap().path();
            eprintln!("{}", path.display());
            check(&std::fs::read(path).unwrap());
        }
    }
}
