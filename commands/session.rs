//! A command's connection and its model of the app, opened in the safe order.

use std::time::Duration;

use cake_console::base::diagnostic::Result;
use cake_console::db::Db;
use cake_console::model::AppModel;

use crate::app::{Access, App};
use crate::ui::Ui;

pub struct Session<'a> {
    pub db: Db,
    pub model: AppModel<'a>,
}

#[derive(Clone, Copy)]
pub enum Needs {
    Read,
    /// The run lock of this job, and how long to wait for it. A dry run takes no lock.
    Write(&'static str, Duration),
}

impl<'a> Session<'a> {
    /// The lock comes before the schema is read, so that the last holder's work is seen. Lock waits
    /// are limited first too, since reading the schema can queue behind the app's DDL.
    pub fn open(app: &'a App, ui: &Ui, needs: Needs) -> Result<Self> {
        Self::open_for(app, ui, needs, &[])
    }

    /// The same, where the call itself names tables, which may lie in another PostgreSQL schema.
    pub fn open_for(app: &'a App, ui: &Ui, needs: Needs, tables: &[String]) -> Result<Self> {
        let mut db = match needs {
            Needs::Read => app.connect(ui, Access::Read)?,
            Needs::Write(job, wait) => {
                let mut db = app.connect(ui, Access::Write)?;
                app.lock(&mut db, job, wait, ui)?;
                db
            }
        };
        db.limit_lock_waits()?;
        db.name_tables(tables);
        Ok(Self { model: AppModel::read(&mut db, &app.config)?, db })
    }
}
