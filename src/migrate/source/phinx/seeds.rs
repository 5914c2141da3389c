//! Seeds: classes whose `run()` has the calls of a migration.

use std::path::PathBuf;

use crate::base::diagnostic::{Diagnostic, Place};
use crate::cakephp::AppPhp;
use crate::migrate::source::program::values::{array, names, text, unsupported};
use crate::migrate::source::program::{Done, Session};
use crate::php::{Call, Object, Unknown, Value};

pub(super) fn run(session: &mut Session, php: &mut AppPhp, seed: &Object, place: &Place) -> Done<()> {
    if session.phinx.seeding.iter().any(|running| **running == *seed.class) {
        return Err(Diagnostic::input(format!("the seed `{}` calls itself", seed.class)).at(place.clone()).into());
    }
    session.phinx.seeding.push(seed.class.to_string());
    session.start(php, seed)?;
    let dependencies = session.invoke(php, seed, "getDependencies", Vec::new())?.unwrap_or_default();
    session.outcome.dependencies.extend(names(&dependencies)?);
    if session.should_execute(php, seed, place)? {
        session.invoke(php, seed, "run", Vec::new())?;
    }
    session.phinx.seeding.pop();
    Ok(())
}

/// Runs another seed, from the folder of seeds beside the running file's.
pub(super) fn call(session: &mut Session, php: &mut AppPhp, name: &str, place: &Place) -> Done<()> {
    let folder = session.program.path.parent().unwrap_or(&session.program.path);
    let folders = ["Seeds", "seeds"].map(|seeds| folder.with_file_name(seeds));
    let files = folders.iter().flat_map(|folder| ["", "Seed"].map(|end| folder.join(format!("{name}{end}.php"))));
    let paths: Vec<PathBuf> = files.filter(|path| php.may_read(path)).collect();
    let missing = || Unknown::new(format!("the seed `{name}` is not beside this file's folder"), place.clone());
    let (seed, _, place) = session.load(php, paths.first().ok_or_else(missing)?)?;
    let listed = session.outcome.dependencies.len();
    run(session, php, &seed, &place)?;
    session.outcome.dependencies.truncate(listed);
    Ok(())
}

/// `(new Migrations())->seed(['seed' => NAME])`.
pub(in crate::migrate::source) fn seeder_call(
    session: &mut Session,
    php: &mut AppPhp,
    call: &Call,
) -> Done<Option<Value>> {
    let options = call.value(0, "options");
    if &*call.name != "seed" {
        return Ok(None);
    }
    if array(&options)?.len() != 1 || options.at("seed").is_null() {
        return Err(unsupported("a `seed()` with other options than one `seed`", call));
    }
    self::call(session, php, &text(&options.at("seed"))?, &call.place)?;
    Ok(Some(true.into()))
}
