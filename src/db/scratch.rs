//! A scratch database for trial runs, which is never the user's and is left as it was found.

use std::time::Duration;

use super::{Db, IfMissing, Log};
use crate::base::diagnostic::{Diagnostic, Fault, Kind, Result};
use crate::base::stop::Stop;
use crate::base::time::Zone;
use crate::config::{Connection, Engine};
use crate::schema::{Object, Value};
use crate::sql::Dialect;

/// A scratch database's name is this prefix, then a hash of the account, the time and a random part.
const NAME: &str = "_cake_scratch";
/// A new database has no session yet, so one must be this old before it counts as abandoned.
const GRACE_SECONDS: i64 = 60;

pub struct Scratch {
    pub db: Db,
    /// The names of the other databases that a statement could reach from it.
    pub neighbours: Vec<String>,
    /// Whether its server has the user's database too.
    pub is_on_users_server: bool,
    /// What it held at first: extensions, at most.
    found: Vec<Object>,
    owner: Owner,
}

enum Owner {
    Memory,
    /// We made it through this connection.
    Us(Box<Db>),
    /// The user supplied it. This connection holds its lock.
    User {
        _lock: Box<Db>,
    },
}

impl Scratch {
    /// Makes one beside the user's database, with that one's character set and search path.
    pub fn beside(user: &Connection, log: Option<Log>) -> Result<Self> {
        let mut settings = user.clone();
        if user.engine == Engine::Sqlite {
            Connection::IN_MEMORY.clone_into(&mut settings.database);
            return Self::open(Db::connect(&settings, IfMissing::Pretend, log)?, Owner::Memory, user);
        }
        let mut admin = Db::connect(user, IfMissing::Fail, log)?;
        let dialect = admin.dialect();
        let facts = admin.records(facts(dialect))?;
        let facts = facts.first().ok_or_else(|| Diagnostic::failed(format!("cannot read the settings of {user}")))?;
        let (stem, now) = (format!("{NAME}_{}_", facts.text("account")), facts.number("now"));
        sweep(&mut admin, &stem, now)?;
        settings.database = format!("{stem}{now}_{:08x}", fastrand::u32(..));
        settings.schema = facts.filled("search_path").filter(|path| path != "public");
        // A zone that was set for the user's database would not hold in another.
        settings.zone = user.zone.or_else(|| Zone::named(&facts.filled("zone")?).ok());
        let unusable = |error: Diagnostic| match error.fault() {
            Some(Fault::Denied | Fault::ReadOnly) => error.with_kind(Kind::Input),
            _ => error,
        };
        let explain = |error| {
            unusable(error)
                .context(format!("cannot make a scratch database beside {user}"))
                .hint("name an empty database of the same engine with --scratch-url URL")
        };
        let create = format!("CREATE DATABASE {} {}", dialect.quote(&settings.database), facts.text("options"));
        admin.execute(&create).map_err(explain)?;
        match admin.connect_another(Some(&settings), IfMissing::Fail) {
            Ok(db) => Self::open(db, Owner::Us(Box::new(admin)), user),
            Err(error) => {
                drop_database(&mut admin, &settings.database);
                Err(explain(error))
            }
        }
    }

    /// Takes a database that is empty, or that holds only what a killed run left there.
    pub fn lent(url: &Connection, user: &Connection, log: Option<Log>, wait: Duration, stop: &Stop) -> Result<Self> {
        let refuse = |why: String| {
            Diagnostic::input(format!("--scratch-url names {url}, {why}"))
                .note("nothing was changed")
                .hint("name an empty database that nothing else uses")
        };
        if url.is_same_database(user) {
            return Err(refuse("which is the app's own".to_owned()));
        }
        let mut settings = url.clone();
        (settings.prefix, settings.zone) = (user.prefix.clone(), user.zone);
        let mut db = Db::connect(&settings, IfMissing::Create, log)?;
        let is_ours = db.has_table(NAME)?;
        let (found, held): (Vec<Object>, _) =
            db.objects()?.into_iter().filter(|it| !is_grant(it)).partition(is_preinstalled);
        if let Some(object) = held.iter().find(|object| !is_ours && !is_lock(object)) {
            return Err(refuse(format!("which is not empty: it has the {}", object.title())));
        }
        let mut lock = db.connect_another(None, IfMissing::Fail)?;
        lock.lock("scratch", wait, stop)?;
        let mut scratch = Self::open(db, Owner::User { _lock: Box::new(lock) }, user)?;
        scratch.found = found;
        scratch.db.execute(&format!("CREATE TABLE IF NOT EXISTS {NAME} (format_1 INTEGER PRIMARY KEY)"))?;
        scratch.empty()?;
        Ok(scratch)
    }

    fn open(db: Db, owner: Owner, user: &Connection) -> Result<Self> {
        let mut scratch = Self { db, neighbours: Vec::new(), is_on_users_server: false, found: Vec::new(), owner };
        let db = &mut scratch.db;
        scratch.neighbours = names(db, other_databases(db.dialect()))?;
        scratch.is_on_users_server = scratch.neighbours.contains(&user.database)
            || (&db.settings.host, db.settings.port) == (&user.host, user.port);
        if let (Owner::Us(_), Some(path)) = (&scratch.owner, db.settings.schema.clone()) {
            for schema in path.split(',') {
                db.execute(&db.sql("CREATE SCHEMA IF NOT EXISTS ").name(schema.trim()))?;
            }
        }
        Ok(scratch)
    }

    /// Removes all that was made in it, and starts a new session.
    pub fn empty(&mut self) -> Result<()> {
        self.db = self.db.connect_another(None, IfMissing::Fail)?;
        let (before, suffix) = match self.db.dialect() {
            Dialect::Sqlite => ("PRAGMA foreign_keys = OFF", ""),
            Dialect::Postgres => ("RESET lock_timeout", " CASCADE"),
            Dialect::MySql => ("SET foreign_key_checks = 0", ""),
        };
        let made = self.made()?;
        if made.is_empty() {
            return Ok(());
        }
        self.db.execute(before)?;
        for object in made.iter().rev().filter(|object| !object.drop.is_empty()) {
            // The object may have been dropped with another. What is left is checked below.
            let _ = self.db.execute(&format!("{}{suffix}", object.drop));
        }
        self.db = self.db.connect_another(None, IfMissing::Fail)?;
        self.made()?.first().map_or(Ok(()), |left| {
            Err(Diagnostic::failed(format!("cannot drop the {} in {}", left.title(), self.db.settings)))
        })
    }

    fn made(&mut self) -> Result<Vec<Object>> {
        let mut objects = self.db.objects()?;
        objects.retain(|object| !is_grant(object));
        objects
            .retain(|object| !self.found.contains(object) && !is_lock(object) && object.owner.as_deref() != Some(NAME));
        Ok(objects)
    }
}

impl Drop for Scratch {
    /// Whatever this fails to remove, the next run removes.
    fn drop(&mut self) {
        match &mut self.owner {
            Owner::Memory => {}
            Owner::Us(admin) => {
                let name = self.db.settings.database.clone();
                // A database cannot be dropped while a session is connected to it, so replace our connection first.
                if let Ok(other) = admin.connect_another(None, IfMissing::Fail) {
                    self.db = other;
                }
                drop_database(&mut self.db, &name);
            }
            Owner::User { .. } => drop(self.empty().and_then(|()| self.db.execute(&format!("DROP TABLE {NAME}")))),
        }
    }
}

/// What a database may hold and still count as empty.
fn is_preinstalled(object: &Object) -> bool {
    ["extension", "schema comment"].contains(&object.kind.as_str())
}

/// A grant holds no data, and cannot be dropped.
fn is_grant(object: &Object) -> bool {
    object.kind.contains("privileges") || object.kind == "default acl"
}

/// On a cluster, the lock is a row in a table.
fn is_lock(object: &Object) -> bool {
    object.name.ends_with("_cake_locks")
}

/// Drops the databases that killed runs of this account left behind.
fn sweep(admin: &mut Db, stem: &str, now: i64) -> Result<()> {
    let sessions = match admin.dialect() {
        Dialect::Sqlite | Dialect::Postgres => "SELECT datname::text FROM pg_stat_activity",
        Dialect::MySql => "SELECT db FROM information_schema.processlist",
    };
    let in_use = names(admin, sessions)?;
    for name in names(admin, other_databases(admin.dialect()))? {
        let made: Option<i64> = name.strip_prefix(stem).and_then(|rest| rest.split_once('_')?.0.parse().ok());
        if made.is_some_and(|made| now - made > GRACE_SECONDS) && !in_use.contains(&name) {
            drop_database(admin, &name);
        }
    }
    Ok(())
}

fn drop_database(admin: &mut Db, name: &str) {
    // A pooler keeps its connections to the database open after its last client has left.
    let force = if admin.pooler.is_some() { " WITH (FORCE)" } else { "" };
    let _ = admin.execute(&admin.sql("DROP DATABASE ").name(name).push(force));
}

fn names(db: &mut Db, query: &str) -> Result<Vec<String>> {
    Ok(db.rows(query)?.iter().flatten().filter_map(Value::as_str).map(str::to_owned).collect())
}

fn other_databases(dialect: Dialect) -> &'static str {
    match dialect {
        Dialect::Sqlite => "SELECT name FROM pragma_database_list WHERE seq > 1",
        Dialect::Postgres => "SELECT datname::text FROM pg_database WHERE datname <> current_database()",
        Dialect::MySql => {
            "SELECT schema_name FROM information_schema.schemata \
             WHERE schema_name <> DATABASE() AND schema_name NOT IN ('information_schema', 'performance_schema')"
        }
    }
}

/// A query for the settings with which to create a database like the current one.
fn facts(dialect: Dialect) -> &'static str {
    match dialect {
        Dialect::Sqlite | Dialect::Postgres => {
            "SELECT left(encode(sha256(convert_to(current_user, 'UTF8')), 'hex'), 6) AS account,
               extract(epoch FROM now())::bigint AS now, array_to_string(current_schemas(false), ',') AS search_path,
               current_setting('TimeZone') AS zone,
               format('TEMPLATE template0 ENCODING %L LC_COLLATE %L LC_CTYPE %L',
                 pg_encoding_to_char(encoding), datcollate, datctype) AS options
             FROM pg_database WHERE datname = current_database()"
        }
        Dialect::MySql => {
            "SELECT LEFT(SHA2(CURRENT_USER(), 256), 6) AS account, UNIX_TIMESTAMP() AS now,
               CONCAT('COLLATE ', @@collation_database) AS options"
        }
    }
}
