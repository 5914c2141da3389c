//! The methods that a migration inherits, and those of its adapter and connection.

use super::actions::{Action, Batch};
use super::{Query, seeds, table_call};
use crate::cakephp::AppPhp;
use crate::migrate::Direction;
use crate::migrate::source::program::values::{flag, text};
use crate::migrate::source::program::{Done, Handle, RowKeys, Session};
use crate::php::{Array, Call, Object, Target, Unknown, Value};
use crate::sql::Dialect;

pub(in crate::migrate::source) fn migration_call(
    session: &mut Session,
    php: &mut AppPhp,
    this: &Object,
    call: &Call,
) -> Done<Option<Value>> {
    let Some(runner) = &session.phinx.runner else { return Ok(None) };
    let has_id = runner.plugin.is_none() || flag(&php.property(this, "autoId"))? != Some(false);
    Ok(Some(match &*call.name {
        "table" => session.new_table(php, call, has_id)?,
        "getadapter" => php.property(this, "adapter"),
        "getoutput" | "getio" => php.property(this, "output"),
        "ismigratingup" => (session.direction == Direction::Up).into(),
        "getname" => Value::Str(this.class.clone()),
        "init" | "up" | "down" | "change" | "run" => Value::Null,
        "call" => seeds::call(session, php, &text(&call.value(0, "seeder"))?, &call.place).map(|()| Value::Null)?,
        "insert" => {
            let (name, rows) = (call.value(0, "tableName"), call.value(1, "data"));
            let table = match session.handle(&name) {
                Some(_) => name,
                None => session.new_table(php, &Call { args: vec![name], ..call.clone() }, true)?,
            };
            let Some((object, at)) = table.as_object().and_then(|object| Some((object, object.handle?))) else {
                return Ok(None);
            };
            let insert = Call { target: Target::Method(object.clone()), args: vec![rows], ..call.clone() };
            table_call(session, php, at, &insert)?;
            table_call(session, php, at, &Call { name: "savedata".into(), ..insert })?;
            Value::Null
        }
        _ => return shared_call(session, php, call),
    }))
}

/// What a migration and its adapter both have.
fn shared_call(session: &mut Session, php: &mut AppPhp, call: &Call) -> Done<Option<Value>> {
    let is_builtin = session.runner()?.is_builtin;
    let row_keys = if is_builtin { RowKeys::Names } else { RowKeys::Both };
    Ok(Some(match &*call.name {
        "execute" | "exec" => {
            session.execute(&session.bound_sql(call)?, &call.place)?;
            Unknown::new("cake does not count the rows that a statement changed", call.place.clone()).into()
        }
        "query" => {
            let keys = if is_builtin { RowKeys::Positions } else { RowKeys::Both };
            let result = session.fetch(&session.bound_sql(call)?, keys, call)?;
            session.statement(php, result)
        }
        "fetchrow" => session.fetch(&session.bound_sql(call)?, row_keys, call)?.next(None)?,
        "fetchall" => session.fetch(&session.bound_sql(call)?, row_keys, call)?.rest(None)?,
        "hastable" => session.has_table(&text(&call.value(0, "tableName"))?, &call.place)?.into(),
        "droptable" => {
            let batch = Batch::new(text(&call.value(0, "tableName"))?, vec![(Action::Drop, call.place.clone())]);
            session.phinx.tables.remove(&batch.table);
            match &mut session.phinx.recorded {
                Some(recorded) => recorded.push(batch),
                None => batch.send(session)?,
            }
            Value::Null
        }
        "getquerybuilder" | "getselectbuilder" | "getinsertbuilder" | "getupdatebuilder" | "getdeletebuilder" => {
            Query::start(session, php, call)?
        }
        _ => return Ok(None),
    }))
}

pub(in crate::migrate::source) fn adapter_call(
    session: &mut Session,
    php: &mut AppPhp,
    at: usize,
    call: &Call,
) -> Done<Option<Value>> {
    let (dialect, is_connection) = (session.dialect, matches!(session.handles.get(at), Some(Handle::Connection)));
    let first = || text(&call.value(0, "name"));
    let transaction = |session: &mut Session, sql: &str| {
        session.send_sql(sql.to_owned(), &call.place);
        Value::Bool(true)
    };
    Ok(Some(match &*call.name {
        "getadaptertype" => match dialect {
            Dialect::Sqlite => "sqlite".into(),
            Dialect::Postgres => "pgsql".into(),
            Dialect::MySql => "mysql".into(),
        },
        "getcolumntypes" => Value::list(session.runner()?.type_names(dialect).into_iter().map(Value::from)),
        "getconnection" | "getcakeconnection" => session.object(php, "Connection", Handle::Connection),
        "getadapter" => session.object(php, "AdapterInterface", Handle::Adapter),
        "config" if is_connection => connection_settings(session, call),
        "quotetablename" | "quotecolumnname" => dialect.quote(&first()?).into(),
        "quote" => dialect.string(&first()?).into(),
        "hastransactions" => true.into(),
        "begintransaction" | "begin" => transaction(session, "BEGIN"),
        "committransaction" | "commit" => transaction(session, "COMMIT"),
        "truncatetable" => session.truncate(&first()?, &call.place).map(|()| Value::Null)?,
        "lastinsertid" if call.args.is_empty() => {
            let row = session.fetch(dialect.last_insert_id(), RowKeys::Positions, call)?.next(None)?;
            text(&row.at(0))?.into()
        }
        // PDO and CakePHP's connection give different things for these, and each has rows to fetch.
        "execute" | "query" if is_connection => {
            let is_pdo = &*call.name == "query" && !session.runner()?.is_builtin;
            let keys = if is_pdo { RowKeys::Both } else { RowKeys::Positions };
            let result = session.fetch(&session.bound_sql(call)?, keys, call)?;
            session.statement(php, result)
        }
        "prepare" if is_connection && call.args.len() == 1 && !session.runner()?.is_builtin => {
            session.prepare(php, first()?, call)
        }
        "selectquery" | "insertquery" | "updatequery" | "deletequery" | "newquery" if call.args.is_empty() => {
            Query::start(session, php, call)?
        }
        name if name.starts_with("has") && name != "hastable" => return session.table_question(&first()?, call, 1),
        _ => return shared_call(session, php, call),
    }))
}

/// Of the connection that is being migrated. Its other settings are not known.
pub(in crate::migrate::source) fn connection_settings(session: &Session, call: &Call) -> Value {
    let driver = match session.dialect {
        Dialect::Sqlite => "Sqlite",
        Dialect::Postgres => "Postgres",
        Dialect::MySql => "Mysql",
    };
    let mut known = Array::unknown(call.not_run());
    known.insert("driver", format!("Cake\\Database\\Driver\\{driver}"));
    known.insert("prefix", session.prefix);
    known.into()
}
