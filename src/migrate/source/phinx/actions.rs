//! What one `create()`, `update()` or `save()` carries out, in the runner's order, and its reverse.

use super::column::NewColumn;
use super::irreversible;
use crate::base::diagnostic::{Place, Result};
use crate::migrate::operation::{Edit, IndexSpec, KeySpec, Operation, TableSpec};
use crate::migrate::source::program::{Done, Session};
use crate::schema::Value;

pub(super) enum Action {
    /// With the columns whose identity is set afterwards, and MySQL's row format.
    Create(Box<TableSpec>, Vec<NewColumn>, Option<String>),
    AddColumn(Box<NewColumn>),
    ChangeColumn(Box<NewColumn>),
    RenameColumn(String, String),
    DropKey(KeySpec),
    AddKey(KeySpec),
    DropIndex(IndexSpec),
    AddIndex(IndexSpec),
    RemoveColumn(String),
    SetPrimaryKey(Vec<String>),
    Comment(Option<String>),
    Rename(String),
    Drop,
}

pub(super) struct Batch {
    pub table: String,
    pub actions: Vec<(Action, Place)>,
}

impl Action {
    /// A batch runs by kind of action, and not in the order written.
    fn stage(&self) -> u8 {
        match self {
            Self::Create(..) => 0,
            Self::AddColumn(_) | Self::ChangeColumn(_) | Self::RenameColumn(..) => 1,
            Self::DropKey(_) => 2,
            Self::AddKey(_) => 3,
            Self::DropIndex(_) => 4,
            Self::AddIndex(_) => 5,
            Self::RemoveColumn(_) => 6,
            Self::SetPrimaryKey(_) | Self::Comment(_) | Self::Rename(_) | Self::Drop => 7,
        }
    }

    pub fn only_adds(&self) -> bool {
        matches!(self, Self::AddColumn(_) | Self::AddIndex(_) | Self::AddKey(_))
    }
}

impl Batch {
    pub fn new(table: String, mut actions: Vec<(Action, Place)>) -> Self {
        if actions.iter().any(|(action, _)| matches!(action, Action::Drop)) {
            actions.retain(|(action, _)| matches!(action, Action::Drop));
        }
        actions.sort_by_key(|(action, _)| action.stage());
        Self { table, actions }
    }

    /// The table's name once the batch has run.
    pub fn last_name(&self) -> &String {
        let renamed = |(action, _): &'_ (Action, Place)| matches!(action, Action::Rename(_));
        match self.actions.iter().rfind(|pair| renamed(pair)) {
            Some((Action::Rename(name), _)) => name,
            _ => &self.table,
        }
    }

    pub fn inverse(self) -> Result<Self> {
        let (table, first_name) = (self.last_name().clone(), self.table);
        if let Some((Action::Create(..), place)) = self.actions.first() {
            return Ok(Self { table, actions: vec![(Action::Drop, place.clone())] });
        }
        let mut actions = Vec::new();
        for (action, place) in self.actions.into_iter().rev() {
            let inverse = match action {
                Action::AddColumn(column) => Action::RemoveColumn(column.spec.name),
                Action::RenameColumn(from, to) => Action::RenameColumn(to, from),
                Action::AddKey(key) => {
                    Action::DropKey(KeySpec { name: key.name, columns: key.columns, ..KeySpec::default() })
                }
                Action::AddIndex(index) => Action::DropIndex(index),
                Action::Rename(_) => Action::Rename(first_name.clone()),
                Action::ChangeColumn(_) => return Err(irreversible("`changeColumn()`", &place)),
                Action::SetPrimaryKey(_) | Action::Comment(_) | Action::Create(..) => {
                    return Err(irreversible("a new primary key or comment", &place));
                }
                Action::DropKey(_) | Action::DropIndex(_) | Action::RemoveColumn(_) | Action::Drop => {
                    return Err(irreversible("a removal", &place));
                }
            };
            actions.push((inverse, place));
        }
        // MySQL keeps an index for as long as a foreign key needs it.
        actions.sort_by_key(|(action, _)| !matches!(action, Action::DropKey(_)));
        Ok(Self { table, actions })
    }

    pub fn send(self, session: &mut Session) -> Done<()> {
        let (mut table, mut actions) = (self.table, self.actions.into_iter().peekable());
        while let Some((action, place)) = actions.next() {
            let place = &place;
            match action {
                Action::Create(spec, columns, row_format) => {
                    let comment = spec.comment.clone().filter(|_| !session.dialect.has_table_options());
                    session.emit(Operation::CreateTable(*spec), place);
                    set_identities(session, &table, &columns, place);
                    row_format
                        .iter()
                        .for_each(|word| session.send_alter(&table, &format!("ROW_FORMAT = {word}"), place));
                    comment.into_iter().for_each(|text| set_comment(session, &table, Some(text), place));
                }
                Action::AddColumn(first) => {
                    let mut columns = vec![*first];
                    while let Some((Action::AddColumn(next), _)) =
                        actions.next_if(|next| matches!(next.0, Action::AddColumn(_)))
                    {
                        columns.push(*next);
                    }
                    session.alter(
                        &table,
                        Edit::AddColumns(columns.iter().map(|it| it.spec.clone()).collect()),
                        place,
                    )?;
                    set_identities(session, &table, &columns, place);
                }
                Action::ChangeColumn(column) => {
                    session.alter(&table, Edit::AlterColumn(Box::new(column.spec.clone())), place)?;
                    set_identities(session, &table, &[*column], place);
                }
                Action::RenameColumn(from, to) => {
                    session.emit(Operation::RenameColumn { table: session.short(&table)?, from, to }, place);
                }
                Action::DropKey(key) => session.drop_foreign_key(&table, key, place)?,
                Action::AddKey(key) => session.add_foreign_key(&table, key, place)?,
                Action::DropIndex(index) => session.alter(&table, Edit::DropIndex(index), place)?,
                Action::AddIndex(index) => session.add_index(&table, index, place)?,
                Action::RemoveColumn(first) => {
                    let mut names = vec![first];
                    while let Some((Action::RemoveColumn(next), _)) =
                        actions.next_if(|next| matches!(next.0, Action::RemoveColumn(_)))
                    {
                        names.push(next);
                    }
                    session.drop_columns(&table, names, place)?;
                }
                Action::SetPrimaryKey(columns) => session.alter(&table, Edit::SetPrimaryKey(columns), place)?,
                Action::Comment(text) => set_comment(session, &table, text, place),
                Action::Rename(name) => {
                    session.emit(
                        Operation::RenameTable { from: session.short(&table)?, to: session.short(&name)? },
                        place,
                    );
                    table = name;
                }
                Action::Drop => session.drop_table(&table, place)?,
            }
        }
        Ok(())
    }
}

fn set_identities(session: &mut Session, table: &str, columns: &[NewColumn], place: &Place) {
    for (column, kind) in columns.iter().filter_map(|column| Some((&column.spec.name, column.generated?))) {
        session.send_alter(
            table,
            &format!("ALTER COLUMN {} SET GENERATED {kind}", session.dialect.quote(column)),
            place,
        );
    }
}

fn set_comment(session: &mut Session, table: &str, text: Option<String>, place: &Place) {
    let dialect = session.dialect;
    if dialect.has_table_options() {
        session.send_alter(table, &format!("COMMENT = {}", dialect.string(&text.unwrap_or_default())), place);
    } else if dialect.has_column_comments() {
        let (table, text) = (dialect.quote(table), dialect.literal(&Value::from(text)));
        session.send_sql(format!("COMMENT ON TABLE {table} IS {text}"), place);
    }
}
