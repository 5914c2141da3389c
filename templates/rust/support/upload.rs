//! Uploaded files. The column holds a file's name, `RANDOM-what-it-was-called.EXTENSION`, and the storage folder the file.

use axum::body::Bytes;
use axum::http::header::{CONTENT_DISPOSITION, CONTENT_SECURITY_POLICY, CONTENT_TYPE};
use axum::response::IntoResponse;
use tokio::sync::Semaphore;

use super::slugify::{ascii, fit};
use super::{Changes, Column, Context, Db, Error, Errors, Reply, Result, Row, Select, Table};
use super::{media, password, rules, storage};

/// In bytes.
pub const LARGEST_FILE: usize = 10 << 20;
/// Names the columns whose files a form removes.
pub const REMOVE: &str = "_cake_remove";
const RANDOM_DIGITS: usize = 32;
const LONGEST_NAME: usize = 120;
const FILES: &str = "uploads";
const THUMBNAILS: &str = "thumbnails";

/// A decoded image is large, so uploads queue.
static DECODERS: Semaphore = Semaphore::const_new(2);

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Image,
    File,
}

/// A file as a request sent it.
#[derive(Clone)]
pub struct Sent {
    pub field: String,
    pub name: String,
    pub bytes: Bytes,
}

/// A file as it is stored.
pub struct Checked {
    /// Chosen by the file's content.
    pub extension: &'static str,
    pub bytes: Vec<u8>,
    pub thumbnail: Option<Vec<u8>>,
}

/// Files that are stored, and are removed again unless their row is saved.
#[derive(Default)]
pub(super) struct Pending(Vec<String>);

impl Pending {
    pub fn keep(mut self) {
        self.0.clear();
    }
}

impl Drop for Pending {
    fn drop(&mut self) {
        self.0.iter().for_each(|name| remove(name));
    }
}

/// The name for people, if this is a stored file's name. Any other text in the column names no file.
pub fn shown_name(stored: &str) -> Option<&str> {
    let (random, name) = stored.split_once('-')?;
    let is_ours = random.len() == RANDOM_DIGITS && random.chars().all(|c| c.is_ascii_hexdigit());
    (is_ours && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '-' || c == '.')).then_some(name)
}

/// Stores the request's files, and puts their names among the `changes`.
pub(super) async fn accept(
    cx: &Context,
    table: &Table,
    old: Option<&Row>,
    sent: &Changes,
    changes: &mut Changes,
    errors: &mut Errors,
) -> Result<Pending> {
    let mut pending = Pending::default();
    for column in table.columns.iter().filter(|column| rules::may_set(&cx.visitor, table, column, old.is_none())) {
        let Some(kind) = column.upload else { continue };
        // If a visitor could type another row's file name here, this row would serve that file.
        let typed = changes.one(column.name).filter(|typed| old.is_none_or(|old| old.text(column.name) != Some(typed)));
        if typed.is_some_and(|typed| shown_name(typed.trim()).is_some()) {
            errors.add(column.name, "Choose a file.");
        }
        if let Some(file) = cx.files.iter().find(|file| file.field == column.name).cloned() {
            let turn = DECODERS.acquire().await.map_err(Error::internal)?;
            let stored = tokio::task::spawn_blocking(move || (store(column, kind, &file), turn).0);
            match stored.await.map_err(Error::internal)? {
                Ok(name) => {
                    changes.put(column.name, vec![name.clone()]);
                    pending.0.push(name);
                }
                Err(Error::BadRequest(message)) => errors.add(column.name, message),
                Err(error) => return Err(error),
            }
        } else if sent.all(REMOVE).is_some_and(|names| names.iter().any(|name| name == column.name)) {
            changes.put(column.name, vec![String::new()]);
        }
    }
    Ok(pending)
}

fn store(column: &Column, kind: Kind, file: &Sent) -> Result<String> {
    if file.bytes.len() > LARGEST_FILE {
        return Err(Error::BadRequest(format!("Choose a file of at most {} MB.", LARGEST_FILE >> 20)));
    }
    let checked = media::check(kind, &file.bytes).map_err(Error::BadRequest)?;
    let called = file.name.rsplit(['/', '\\']).next().unwrap_or_default();
    let stem =
        Some(ascii::slug(called.rsplit_once('.').map_or(called, |(stem, _)| stem))).filter(|stem| !stem.is_empty());
    let room = column.max_length.unwrap_or(LONGEST_NAME).min(LONGEST_NAME);
    let room = room.saturating_sub(RANDOM_DIGITS + checked.extension.len() + 2);
    let stem = fit::numbered(stem.as_deref().unwrap_or("file"), "-", 0, room);
    let name = format!("{}-{stem}.{}", &password::token()?[..RANDOM_DIGITS], checked.extension);
    storage::write(FILES, &name, &checked.bytes).map_err(Error::internal)?;
    if let Some(thumbnail) = &checked.thumbnail {
        storage::write(THUMBNAILS, &name, thumbnail).map_err(Error::internal)?;
    }
    Ok(name)
}

fn remove(name: &str) {
    for kind in [FILES, THUMBNAILS] {
        let _ = std::fs::remove_file(storage::path(kind, name));
    }
}

/// Once the transaction commits, removes the files of `old` that its table names no longer.
pub(super) async fn release(db: &Db, old: &Row, new: Option<&Row>) -> Result<()> {
    for column in old.table.columns.iter().filter(|column| column.upload.is_some()) {
        let name = old.text(column.name).filter(|name| new.is_none_or(|new| new.text(column.name) != Some(name)));
        if let Some(name) = name.filter(|name| shown_name(name).is_some()).map(str::to_owned)
            && !Select::new(old.table).filter(column.name, &name).exists(db).await?
        {
            db.after_commit(move || remove(&name));
        }
    }
    Ok(())
}

fn image_type(name: &str) -> Option<&'static str> {
    let types = [(".jpg", "image/jpeg"), (".png", "image/png"), (".gif", "image/gif")];
    types.into_iter().find(|(extension, _)| name.ends_with(extension)).map(|(_, kind)| kind)
}

/// A stored file's name for people, its URL, and that of its thumbnail.
pub(super) fn links<'a>(row: &'a Row, column: &Column) -> Option<(&'a str, String, Option<String>)> {
    let name = column.upload.and(row.text(column.name)).and_then(shown_name)?;
    let query = form_urlencoded::Serializer::new(String::new()).append_pair("column", column.name).finish();
    let url = format!("{}/{}/file?{query}", row.table.path, row.id());
    Some((name, url.clone(), image_type(name).map(|_| format!("{url}&thumbnail=1"))))
}

/// Anything but an image is a download, so that no upload runs as a page of this site.
pub(super) async fn serve(cx: &Context, row: &Row) -> Reply {
    let column = cx.query.one("column").and_then(|name| row.table.column(name).ok());
    let stored = column.filter(|column| column.upload.is_some()).and_then(|column| row.text(column.name));
    let (stored, name) = stored.and_then(|stored| Some((stored, shown_name(stored)?))).ok_or(Error::NotFound)?;
    let is_thumbnail = cx.query.one("thumbnail").is_some();
    let path = storage::path(if is_thumbnail { THUMBNAILS } else { FILES }, stored);
    let bytes = tokio::task::spawn_blocking(|| std::fs::read(path)).await.map_err(Error::internal)?;
    let (kind, disposition) = match image_type(name) {
        Some("image/gif") if is_thumbnail => ("image/png", "inline"),
        Some(kind) => (kind, "inline"),
        None => ("application/octet-stream", "attachment"),
    };
    let headers = [
        (CONTENT_TYPE, kind.to_owned()),
        (CONTENT_DISPOSITION, format!("{disposition}; filename=\"{name}\"")),
        (CONTENT_SECURITY_POLICY, "sandbox".to_owned()),
    ];
    Ok((headers, bytes.map_err(|_| Error::NotFound)?).into_response())
}
