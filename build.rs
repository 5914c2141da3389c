//! Gives SQLite its math functions (`sqrt`, `floor` and so on), which tables use in generated columns and checks.
//!
//! libsqlite3-sys takes that option only from the environment. `.cargo/config.toml` sets it in a checkout, but
//! `cargo install` from a registry or a git URL reads no such file. There SQLite is compiled once more, with it.

use std::env;
use std::path::Path;

const MATH: &str = "SQLITE_ENABLE_MATH_FUNCTIONS";

/// What libsqlite3-sys compiles SQLite with.
const USUAL_OPTIONS: [&str; 20] = [
    "HAVE_ISNAN",
    "HAVE_LOCALTIME_R",
    "HAVE_USLEEP",
    "SQLITE_CORE",
    "SQLITE_DEFAULT_FOREIGN_KEYS",
    "SQLITE_ENABLE_API_ARMOR",
    "SQLITE_ENABLE_COLUMN_METADATA",
    "SQLITE_ENABLE_DBSTAT_VTAB",
    "SQLITE_ENABLE_FTS3",
    "SQLITE_ENABLE_FTS3_PARENTHESIS",
    "SQLITE_ENABLE_FTS5",
    "SQLITE_ENABLE_JSON1",
    "SQLITE_ENABLE_LOAD_EXTENSION",
    "SQLITE_ENABLE_RTREE",
    "SQLITE_ENABLE_STAT4",
    "SQLITE_ENABLE_UNLOCK_NOTIFY",
    "SQLITE_SOUNDEX",
    "SQLITE_THREADSAFE",
    "SQLITE_USE_URI",
    "_POSIX_THREAD_SAFE_FUNCTIONS",
];

fn main() -> Result<(), env::VarError> {
    println!("cargo::rerun-if-env-changed=LIBSQLITE3_FLAGS");
    if env::var("LIBSQLITE3_FLAGS").is_ok_and(|flags| flags.contains(MATH)) {
        return Ok(());
    }
    let mut build = cc::Build::new();
    for option in USUAL_OPTIONS.into_iter().chain([MATH]) {
        build.define(option, "1");
    }
    // Statistics of memory, which nothing reads, take a lock for each allocation.
    build.define("SQLITE_DEFAULT_MEMSTATUS", "0");
    // Linked whole and first, it leaves the linker nothing to take from the other copy.
    build.file(Path::new(&env::var("DEP_SQLITE3_INCLUDE")?).join("sqlite3.c"));
    build.warnings(false).link_lib_modifier("+whole-archive").compile("sqlite3_with_math");
    Ok(())
}
