//! What the `slugs` commands share: the connection, the entries, progress, and the files of redirects.

use std::cell::RefCell;
use std::io::{self, IsTerminal};
use std::time::Duration;

use cake_console::base::diagnostic::{Diagnostic, Kind, Result, mask_urls};
use cake_console::base::files;
use cake_console::db::Db;
use cake_console::model::AppModel;
use cake_console::schema::Schema;
use cake_console::slugs::{self, ChangeRecord, Difference, Entry, Event, SlugJob, redirects};
use indicatif::ProgressBar;

use crate::app::App;
use crate::session::{Needs, Session};
use crate::ui::{self, Ui};

pub const BATCH_SIZE: u32 = 10_000;

pub const WRITE: Needs = Needs::Write("slugs", Duration::ZERO);

pub struct SlugSession<'a> {
    pub db: Db,
    pub model: AppModel<'a>,
    is_locked: bool,
    app: &'a App,
    ui: &'a Ui,
}

impl<'a> SlugSession<'a> {
    pub fn open(app: &'a App, ui: &'a Ui, needs: Needs) -> Result<Self> {
        let is_locked = matches!(needs, Needs::Write(..)) && !app.flags.dry_run;
        Session::open(app, ui, needs).map(|Session { db, model }| Self { db, model, is_locked, app, ui })
    }

    /// The entries with these names, or all, of which there must be one.
    pub fn entries(&self, names: &[String]) -> Result<Vec<Entry>> {
        let entries = slugs::entries(&self.model, names, &|why| self.ui.warn(&why))?;
        if entries.is_empty() {
            return Err(Diagnostic::input("no table has a `slug` column and a `title` or `name` column")
                .hint("name the table and its columns under `slugs:` in cake.yml"));
        }
        Ok(entries)
    }

    /// Every entry, if any file of redirects is set: a file covers tables that a run does not touch.
    pub fn exporting_entries(&self) -> Result<Vec<Entry>> {
        if !self.app.config.sections.slugs.has_redirect_files() {
            return Ok(Vec::new());
        }
        let entries = slugs::entries(&self.model, &[], &drop)?;
        redirects::check_exports(&entries).map(|()| entries)
    }

    /// All other entries that can be read. Errors in them do not concern this command.
    pub fn other_entries(&self, names: &[String]) -> Vec<Entry> {
        let all = slugs::entries(&self.model, &[], &drop);
        all.into_iter().flatten().filter(|entry| !names.contains(&entry.name)).collect()
    }

    pub fn record(&mut self) -> Result<ChangeRecord> {
        ChangeRecord::open(&mut self.db, &self.model.schema, "")
    }

    /// Does work that writes, and then rewrites the files of redirects, also if the work failed midway.
    /// `work` leaves its report in what it has captured, which then holds what was done before a failure.
    pub fn write(
        &mut self,
        command: &'static str,
        batch_size: u32,
        exporting: &[Entry],
        work: impl FnOnce(&mut Db, &mut SlugJob, &Schema) -> Result<()>,
    ) -> Result<(Option<i64>, Result<()>)> {
        let progress = Progress { ui: self.ui, bar: RefCell::default() };
        let mut job = SlugJob {
            record: ChangeRecord::open(&mut self.db, &self.model.schema, command)?,
            dry_run: !self.is_locked,
            planned_urls: Default::default(),
            is_watched: io::stderr().is_terminal(),
            batch_size: batch_size as usize,
            now: self.app.now,
            stop: self.ui.stop(),
            tell: &|event| progress.show(event),
        };
        let done = slugs::finish_open_batches(&mut self.db, &job, &self.model.schema);
        let done = done.and_then(|()| work(&mut self.db, &mut job, &self.model.schema));
        progress.bar.take();
        let run = job.record.run();
        let must_export = !job.dry_run && (done.is_ok() || run.is_some());
        let exported = if must_export { self.export(&job.record, exporting) } else { Ok(()) };
        if let (Err(_), Err(error)) = (&done, &exported) {
            self.ui.error(error);
        }
        let in_doubt = job.record.has_batch_in_doubt;
        let outcome = done.and(exported).map_err(|error| match run {
            _ if in_doubt => error.note(format!(
                "{} changed, and one more batch may have; `cake slugs history` shows it",
                ui::count(job.record.changed, "row")
            )),
            None => error.note("nothing was changed"),
            Some(run) => {
                let kind = if error.kind() == Kind::Input { Kind::Failed } else { error.kind() };
                let changed = ui::count(job.record.changed, "row");
                error.with_kind(kind).note(format!("{changed} changed; `{}` undoes that", undo_command(run, self.app)))
            }
        });
        Ok((run, outcome))
    }

    fn export(&mut self, record: &ChangeRecord, entries: &[Entry]) -> Result<()> {
        for (file, count) in
            redirects::export(&mut self.db, record, &self.model.schema, entries, &|why| self.ui.warn(why))?
        {
            let file = files::shown(&file, &self.app.config.root);
            self.ui.info(format_args!("Wrote {} to {file}", ui::count(count as u64, "redirect")));
        }
        Ok(())
    }
}

struct Progress<'a> {
    ui: &'a Ui,
    bar: RefCell<Option<ProgressBar>>,
}

impl Progress<'_> {
    fn show(&self, event: Event) {
        let (label, done, total) = match event {
            Event::Warning(warning) => return self.ui.warn_now(&warning),
            Event::Read(table, done, total) => (format!("Reading {table}"), done, total),
            Event::Written(table, done, total) => (format!("Writing {table}"), done, total),
        };
        let mut bar = self.bar.borrow_mut();
        bar.take_if(|bar| bar.prefix() != label);
        bar.get_or_insert_with(|| self.ui.bar(&label, total)).set_position(done);
    }
}

/// Old and new side by side, or nothing.
pub fn side_by_side(changes: Option<&[Difference]>) -> String {
    const WIDEST: usize = 100;
    let shown = |value: &Option<String>| match value.as_deref() {
        None => "NULL".to_owned(),
        Some("") => "''".to_owned(),
        Some(text) => text.char_indices().nth(WIDEST).map_or(text.to_owned(), |(at, _)| format!("{}…", &text[..at])),
    };
    let row = |change: &Difference| [change.id.clone(), change.column.clone(), shown(&change.old), shown(&change.new)];
    let changes = changes.filter(|changes| !changes.is_empty());
    changes
        .map(|changes| ui::table(&["Id", "Column", "Old", "New"], changes.iter().map(row)) + "\n")
        .unwrap_or_default()
}

pub fn changed(count: u64, noun: &str, dry_run: bool) -> String {
    format!("{} {}", ui::count(count, noun), if dry_run { "would change" } else { "changed" })
}

pub fn how_to_undo(run: Option<i64>, app: &App) -> String {
    run.map(|run| format!("To undo this: {}\n", undo_command(run, app))).unwrap_or_default()
}

fn undo_command(run: i64, app: &App) -> String {
    command_line(&["undo", &run.to_string()], app)
}

/// A `cake slugs` command that reaches the same database as this run.
pub fn command_line(words: &[&str], app: &App) -> String {
    let flags = &app.flags;
    let options = [
        ("--app", flags.app.as_ref().map(|folder| folder.display().to_string())),
        ("--connection", Some(flags.connection.clone()).filter(|name| name != "default")),
        ("--database-url", flags.database_url.as_deref().map(mask_urls)),
    ];
    let options = options.iter().filter_map(|(flag, value)| Some([*flag, value.as_deref()?])).flatten();
    let words = ["cake", "slugs"].into_iter().chain(words.iter().copied()).chain(options);
    words.map(shell_word).collect::<Vec<_>>().join(" ")
}

/// One word for a shell.
pub fn shell_word(text: &str) -> String {
    // Only a NUL cannot be quoted, and no argument holds one.
    shlex::try_quote(text).unwrap_or_default().into_owned()
}
