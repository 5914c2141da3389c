//! The object that `table()` gives. It collects actions and rows until it is saved.

use std::borrow::Borrow;
use std::rc::Rc;

use serde_json::{Value as Json, json};

use super::Runner;
use super::actions::{Action, Batch};
use super::keys::name_as_mysql;
use crate::base::diagnostic::{Diagnostic, Place};
use crate::cakephp::AppPhp;
use crate::migrate::operation::{IndexSpec, KeySpec, TableSpec};
use crate::migrate::source::program::values::{array, filled, flag, mistake, names, text, unsupported};
use crate::migrate::source::program::{Done, Handle, Question, Session};
use crate::php::{Array, Call, Target, Value};
use crate::schema::Table;

pub(in crate::migrate::source) struct PendingTable {
    pub(super) name: String,
    options: Array,
    actions: Vec<(Action, Place)>,
    rows: Vec<(Rc<Array>, Place)>,
}

impl Session<'_> {
    pub(super) fn new_table(&mut self, php: &mut AppPhp, call: &Call, has_id: bool) -> Done<Value> {
        let (name, mut options) =
            (text(&call.value(0, "tableName"))?, Array::clone(&*array(&call.value(1, "options"))?));
        if name.contains('.') {
            return Err(unsupported("a table's name with its schema", call));
        }
        if !has_id {
            options.insert("id", false);
        }
        let table = PendingTable { name, options, actions: Vec::new(), rows: Vec::new() };
        Ok(self.object(php, "Table", Handle::Table(Box::new(table))))
    }

    fn pending(&mut self, at: usize) -> Done<&mut PendingTable> {
        match self.handles.get_mut(at) {
            Some(Handle::Table(table)) => Ok(table),
            _ => Err(mistake("this is not a table")),
        }
    }

    pub(super) fn has_table(&mut self, name: &str, place: &Place) -> Done<bool> {
        Ok(self.ask(&Question::HasTable(name), place)? == true)
    }

    /// `hasColumn()` and its like, whose own arguments start at `first`. None for any other call.
    pub(super) fn table_question(&mut self, table: &str, call: &Call, first: usize) -> Done<Option<Value>> {
        fn same(a: &[impl Borrow<str>], b: &[String]) -> bool {
            a.join(",").eq_ignore_ascii_case(&b.join(","))
        }
        let test: fn(&Table, &[String], &Option<String>) -> bool = match &*call.name {
            "hascolumn" => |table, given, _| table.columns.iter().any(|it| same(&[&*it.name], given)),
            "hasindexbyname" => |table, given, _| table.indexes.iter().any(|it| same(&[&*it.name], given)),
            "hasindex" => |table, given, _| {
                let mut indexes = table.indexes.iter().filter_map(|it| it.columns());
                same(&table.primary_key, given) || indexes.any(|own| same(&own, given))
            },
            "hasprimarykey" => |table, given, _| same(&table.primary_key, given),
            "hasforeignkey" => |table, given, name| {
                table.foreign_keys.iter().any(|key| match name {
                    Some(_) => key.name == *name,
                    None => same(&key.columns, given),
                })
            },
            _ => return Ok(None),
        };
        let (given, name) = (names(&call.value(first, "columns"))?, filled(&call.value(first + 1, "constraint"))?);
        let answer = |found: Option<&Table>| json!(found.is_some_and(|table| test(table, &given, &name)));
        Ok(Some((self.ask(&Question::Table(table, &answer), &call.place)? == Json::Bool(true)).into()))
    }

    /// Whether `save()` changes the table or creates it. The database is asked only where the actions could mean either.
    fn saves_existing(&mut self, at: usize, place: &Place) -> Done<bool> {
        let table = self.pending(at)?;
        let (name, has_only_rows) = (table.name.clone(), table.actions.is_empty() && !table.rows.is_empty());
        if has_only_rows || !table.actions.iter().all(|(action, _)| action.only_adds()) {
            return Ok(true);
        }
        if let Some(exists) = self.phinx.tables.get(&name) {
            return Ok(*exists);
        }
        Ok(Self::if_answered(self.has_table(&name, place))?.unwrap_or_else(|| self.presumes_table(&name)))
    }

    fn carry_out(&mut self, at: usize, exists: bool, place: &Place) -> Done<()> {
        let table = self.pending(at)?;
        let (name, options) = (table.name.clone(), Value::from(table.options.clone()));
        let mut actions = std::mem::take(&mut table.actions);
        if !exists && !actions.iter().any(|(action, _)| matches!(action, Action::Rename(_))) {
            let creation = self.creation(&name, &options, &mut actions, place)?;
            actions.push((creation, place.clone()));
        }
        self.send_batch(at, Batch::new(name, actions))?;
        self.save_rows(at)
    }

    fn send_batch(&mut self, at: usize, batch: Batch) -> Done<()> {
        let (last_name, is_dropped) = (batch.last_name().clone(), matches!(batch.actions[..], [(Action::Drop, _), ..]));
        self.pending(at)?.name.clone_from(&last_name);
        match &mut self.phinx.recorded {
            Some(recorded) => recorded.push(batch),
            None => {
                if !batch.actions.is_empty() {
                    self.phinx.tables.extend([(batch.table.clone(), false), (last_name, !is_dropped)]);
                }
                batch.send(self)?;
            }
        }
        Ok(())
    }

    /// Takes the columns and indexes out of `actions`.
    fn creation(&self, name: &str, options: &Value, actions: &mut Vec<(Action, Place)>, place: &Place) -> Done<Action> {
        let (runner, dialect) = (self.runner()?, self.dialect);
        let (mut columns, mut indexes) = (Vec::new(), Vec::new());
        for (action, place) in std::mem::take(actions) {
            match action {
                Action::AddColumn(mut column) => {
                    // The columns of a new table are in the order written.
                    column.spec.after = None;
                    columns.push(*column);
                }
                Action::AddIndex(index) => indexes.push(index),
                other => actions.push((other, place)),
            }
        }
        let mut primary_key = names(&options.at("primary_key"))?;
        let id = match options.at("id").known()? {
            Value::Null | Value::Bool(true) => Some("id".to_owned()),
            Value::Str(name) => Some(name.to_string()),
            _ => None,
        };
        if let Some(id) = id {
            if !primary_key.is_empty() && primary_key != [id.as_str()] {
                let error = Diagnostic::input(format!("`{name}` has an automatic `{id}` and another primary key"));
                return Err(error.hint("add `'id' => false` to the table's options").into());
            }
            let mut own = Array::default();
            own.insert("identity", true);
            own.insert("signed", flag(&options.at("signed"))?.unwrap_or(!runner.unsigned_ids));
            own.insert("limit", options.at("limit"));
            columns.insert(0, self.column(&id, &"integer".into(), &own.into(), true, place)?);
            primary_key = vec![id];
        }
        if primary_key.is_empty() && dialect.numbers_only_the_key() {
            primary_key
                .extend(columns.iter().find(|it| it.spec.auto_increment == Some(true)).map(|it| it.spec.name.clone()));
        }
        name_as_mysql(&mut indexes);
        let spec = TableSpec {
            name: self.short(name)?,
            columns: columns.iter().map(|column| column.spec.clone()).collect(),
            primary_key,
            indexes,
            engine: filled(&options.at("engine"))?.or(Some("InnoDB".to_owned())),
            collation: filled(&options.at("collation"))?.or(runner.collation.clone()),
            comment: filled(&options.at("comment"))?,
            ..TableSpec::default()
        };
        let row_format = filled(&options.at("row_format"))?.filter(|_| dialect.has_table_options());
        if row_format.as_ref().is_some_and(|word| !word.chars().all(|letter| letter.is_ascii_alphabetic())) {
            return Err(mistake("`row_format` is one word, such as DYNAMIC"));
        }
        Ok(Action::Create(Box::new(spec), columns, row_format))
    }

    /// Rows with the same columns go in one statement.
    fn save_rows(&mut self, at: usize) -> Done<()> {
        let table = self.pending(at)?;
        let (name, rows) = (table.name.clone(), std::mem::take(&mut table.rows));
        let columns = |row: &Array| row.iter().map(|(key, _)| key.to_string()).collect::<Vec<_>>();
        for alike in rows.chunk_by(|a, b| columns(&a.0) == columns(&b.0)) {
            let (first, place) = &alike[0];
            self.phinx.note_raw_sql(place)?;
            let tuple = |(row, _): &(Rc<Array>, Place)| -> Done<String> {
                Ok(format!("({})", row.values().map(|value| self.literal(value)).collect::<Done<Vec<_>>>()?.join(", ")))
            };
            let Some(tuples) = Self::if_answered(alike.iter().map(tuple).collect::<Done<Vec<_>>>())? else { continue };
            let head = self.dialect.sql("INSERT INTO ").name(&name).push(" (").names(columns(first)).text();
            self.send_sql(format!("{head}) VALUES {}", tuples.join(", ")), place);
        }
        Ok(())
    }

    fn add_timestamps(&self, call: &Call) -> Done<Vec<Action>> {
        let runner = self.runner()?;
        let usual = match self.phinx.base.as_str() {
            "Migrations\\BaseMigration" => ["created", "updated"],
            "Migrations\\AbstractMigration" if runner.is_plugin_from(4, 0) => ["created", "modified"],
            _ => ["created_at", "updated_at"],
        };
        let kind = Value::from(if runner.datetime_timestamps { "datetime" } else { "timestamp" });
        let mut actions = Vec::new();
        for (at, (parameter, key)) in [("createdAt", "default"), ("updatedAt", "update")].into_iter().enumerate() {
            let given = call.value(at, parameter);
            if matches!(given, Value::Bool(false)) {
                continue;
            }
            let mut options = Array::default();
            options.insert("null", at == 1);
            options.insert(key, "CURRENT_TIMESTAMP");
            options.insert("timezone", call.value(2, "withTimezone"));
            let name = filled(&given)?.unwrap_or_else(|| usual[at].to_owned());
            actions.push(Action::AddColumn(Box::new(self.column(&name, &kind, &options.into(), true, &call.place)?)));
        }
        Ok(actions)
    }

    /// None for a call that asks for no action.
    fn actions(&self, table: &str, call: &Call) -> Done<Option<Vec<Action>>> {
        let name = |parameter: &str| text(&call.value(0, parameter));
        let column = |kind: &str, is_new: bool| -> Done<_> {
            let (kind, options) = (call.value(1, kind), call.value(2, "options"));
            Ok(Box::new(self.column(&name("columnName")?, &kind, &options, is_new, &call.place)?))
        };
        Ok(Some(vec![match &*call.name {
            "addcolumn" => Action::AddColumn(column("type", true)?),
            "changecolumn" => Action::ChangeColumn(column("newColumnType", false)?),
            "renamecolumn" => Action::RenameColumn(name("oldName")?, text(&call.value(1, "newName"))?),
            "removecolumn" => Action::RemoveColumn(name("columnName")?),
            "addindex" => Action::AddIndex(self.index(table, call)?),
            "removeindex" => Action::DropIndex(IndexSpec::on(&names(&call.value(0, "columns"))?, false)),
            "removeindexbyname" => Action::DropIndex(IndexSpec { name: Some(name("name")?), ..IndexSpec::default() }),
            "addforeignkey" => Action::AddKey(self.foreign_key(table, call, 0)?),
            "addforeignkeywithname" => Action::AddKey(self.foreign_key(table, call, 1)?),
            "dropforeignkey" => Action::DropKey(KeySpec {
                columns: names(&call.value(0, "columns"))?,
                name: filled(&call.value(1, "constraint"))?,
                ..KeySpec::default()
            }),
            "changeprimarykey" => Action::SetPrimaryKey(names(&call.value(0, "columns"))?),
            "changecomment" => Action::Comment(filled(&call.value(0, "comment"))?),
            "rename" => Action::Rename(name("newTableName")?),
            "drop" => Action::Drop,
            "addtimestamps" => return self.add_timestamps(call).map(Some),
            _ => return Ok(None),
        }]))
    }
}

pub(in crate::migrate::source) fn table_call(
    session: &mut Session,
    _: &mut AppPhp,
    at: usize,
    call: &Call,
) -> Done<Option<Value>> {
    let (name, place) = (session.pending(at)?.name.clone(), &call.place);
    let Target::Method(this) = &call.target else { return Ok(None) };
    if let Some(actions) = session.actions(&name, call)? {
        let waits = actions.iter().all(Action::only_adds) || session.runner()?.phinx >= [0, 10, 0];
        let actions = actions.into_iter().map(|action| (action, place.clone()));
        match waits {
            true => session.pending(at)?.actions.extend(actions),
            // Before 0.10, all but additions were carried out at once.
            false => session.send_batch(at, Batch::new(name, actions.collect()))?,
        }
        return Ok(Some(Value::Object(this.clone())));
    }
    match &*call.name {
        "addprimarykey" => session.pending(at)?.options.insert("primary_key", call.value(0, "columns")),
        "insert" | "setdata" => {
            session.phinx.note_raw_sql(place)?;
            let data = array(&call.value(0, "data"))?;
            let is_many = data.values().next().is_some_and(|first| first.as_array().is_some());
            let rows = if is_many { data.values().map(array).collect::<Done<_>>()? } else { vec![data] };
            let table = session.pending(at)?;
            table.rows.retain(|_| &*call.name == "insert");
            table.rows.extend(rows.into_iter().filter(|row| !row.is_empty()).map(|row| (row, place.clone())));
        }
        "create" => session.carry_out(at, false, place)?,
        "update" => session.carry_out(at, true, place)?,
        "save" => {
            let exists = session.saves_existing(at, place)?;
            session.carry_out(at, exists, place)?;
        }
        "savedata" => session.save_rows(at)?,
        "truncate" => session.truncate(&name, place)?,
        "reset" => {
            let table = session.pending(at)?;
            (table.actions, table.rows) = Default::default();
        }
        "getname" => return Ok(Some(name.into())),
        "exists" => return Ok(Some(session.has_table(&name, place)?.into())),
        _ => return session.table_question(&name, call, 0),
    }
    Ok(Some(Value::Object(this.clone())))
}

/// Actions that were never saved are an error in some versions, and dropped in others.
pub(super) fn check_all_saved(session: &mut Session, runner: &Runner) -> Done<()> {
    let unsaved = session.handles.iter().find_map(|handle| match handle {
        Handle::Table(table) => table.actions.first().map(|it| &it.1).or(table.rows.first().map(|it| &it.1)).cloned(),
        _ => None,
    });
    let Some(place) = unsaved else { return Ok(()) };
    let problem = Diagnostic::input("this is never carried out")
        .at(place)
        .hint("call `create()`, `update()` or `saveData()` after it");
    let is_error = runner.is_plugin_from(4, 3) || (runner.plugin.is_none() && runner.phinx >= [0, 10, 6]);
    // After a branch this is only a warning: the real run may not take this path.
    if is_error && !session.has_branched {
        return Err(problem.into());
    }
    session.warn(problem);
    Ok(())
}
