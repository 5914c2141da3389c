//! Which columns hold the name of an uploaded file.

use super::{Entity, Field, Model, Role, Sources, snake};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::config::UploadKind;
use crate::schema::ColumnType;

/// A stored name has 32 random digits, and then what the file was called.
const SHORTEST_COLUMN: u32 = 50;
const IMAGES: [&str; 7] = ["image", "photo", "picture", "avatar", "logo", "thumbnail", "cover"];
const FILES: [&str; 4] = ["file", "attachment", "upload", "pdf"];

pub(super) fn apply(model: &mut Model, sources: Sources) -> Result<()> {
    for entity in &mut model.entities {
        let kinds: Vec<_> =
            entity.fields.iter().map(|field| by_name(field).filter(|_| can_hold(entity, field))).collect();
        entity.fields.iter_mut().zip(kinds).for_each(|(field, kind)| field.upload = kind);
    }
    for (name, kind) in sources.app.config.sections.bake.get()?.iter().flat_map(|bake| &bake.uploads) {
        let wrong = |why: &str| Diagnostic::input(format!("`{}` {why}", name.value)).at(name.place.clone());
        let (table, column) = name.value.rsplit_once('.').ok_or_else(|| wrong("is not written as TABLE.COLUMN"))?;
        let entity = model.entities.iter_mut().find(|entity| entity.short == table);
        let found =
            entity.and_then(|entity| Some((entity.fields.iter().position(|field| field.column == column)?, entity)));
        let (at, entity) = found.ok_or_else(|| wrong("is not a column of a baked table"))?;
        if kind.is_some() && !can_hold(entity, &entity.fields[at]) {
            return Err(wrong("cannot hold a file's name").hint(format!(
                "that takes plain text of {SHORTEST_COLUMN} characters or more, in a table with a key"
            )));
        }
        entity.fields[at].upload = *kind;
    }
    Ok(())
}

fn can_hold(entity: &Entity, field: &Field) -> bool {
    let is_link = entity.belongs_to.iter().any(|link| link.foreign_key.contains(&field.column));
    let is_long_text = field.kind.is_text() && field.max_length.is_none_or(|most| most >= SHORTEST_COLUMN);
    is_long_text && field.role == Role::Plain && field.on_edit && !is_link
}

/// `photo`, `cover_image` or `avatar_path`, but not `image_url`.
fn by_name(field: &Field) -> Option<UploadKind> {
    let name = snake(&field.column);
    let stem = ["_path", "_filename", "_file"].iter().find_map(|end| name.strip_suffix(end)).unwrap_or(&name);
    let ends_in = |name: &str, words: &[&str]| name.rsplit('_').next().is_some_and(|word| words.contains(&word));
    // A long text column with such a name holds the document itself, not a file name.
    let is_document = ends_in(stem, &["document"]) && matches!(field.kind, ColumnType::String { .. });
    let is_file = ends_in(stem, &FILES) || ends_in(&name, &FILES) || is_document;
    ends_in(stem, &IMAGES).then_some(UploadKind::Image).or(is_file.then_some(UploadKind::File))
}
