//! What the files that an app's owner keeps allow. Generated code must compile with them as they are.

use std::path::Path;

use crate::bake::model::Model;
use crate::bake::record::{BakeRecord, checksum};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::files;

/// The dependencies that only uploads need, as lines of `Cargo.toml`.
pub(super) const UPLOAD_CRATES: [&str; 3] = [
    r#"image = { version = "0.25", default-features = false, features = ["gif", "jpeg", "png", "webp"] }"#,
    r#"infer = { version = "0.22", default-features = false }"#,
    r#"multer = "3""#,
];

#[derive(Clone, Copy)]
pub(super) struct KeptFiles {
    /// `src/access.rs` has `policy`, which sees rows, and not the older `allows`, which sees only tables.
    pub has_row_policy: bool,
    /// The schema has columns for uploads, and `Cargo.toml` has their crates or will get them.
    pub takes_uploads: bool,
}

impl KeptFiles {
    pub fn read(model: &Model, out: &Path, root: &Path) -> Result<Self> {
        let text = |path: &str| {
            let found = Some(out.join(path)).filter(|path| path.exists());
            found.map(|path| files::read(&path, root).map(|source| source.text().to_owned())).transpose()
        };
        let has_word = |text: &str, word: &str| {
            let code = text.lines().filter(|line| !line.trim_start().starts_with("//"));
            code.flat_map(|line| line.split(|c: char| !c.is_alphanumeric() && c != '_')).any(|found| found == word)
        };
        let has_row_policy = text("src/access.rs")?.is_none_or(|text| {
            !has_word(&text, "allows") || text.contains("pub fn policy(") && has_word(&text, "Select")
        });

        let record = BakeRecord::read(out, root)?;
        let has_crates = |manifest: String| {
            let is_unedited = record.files.get("Cargo.toml").is_some_and(|entry| entry.sha256 == checksum(&manifest));
            let names = || {
                manifest.lines().filter_map(|line| {
                    line.trim().trim_start_matches("[dependencies.").split([' ', '=', '.', ']']).next()
                })
            };
            is_unedited || UPLOAD_CRATES.iter().all(|line| names().any(|name| line.split(' ').next() == Some(name)))
        };
        let takes_uploads = !upload_columns(model).is_empty() && text("Cargo.toml")?.is_none_or(has_crates);
        Ok(Self { has_row_policy, takes_uploads })
    }

    /// Warnings that say how to enable the features that these files lack.
    pub fn warnings(self, model: &Model) -> Vec<Diagnostic> {
        let by_table = (!self.has_row_policy && model.login.is_some()).then(|| {
            Diagnostic::input("the app keeps the rules of `allows` in src/access.rs, which cannot tell one row from another")
                .note("unless you changed them, anyone may read drafts, and any account may change any row or account")
                .hint("to take up the rules by owner, move that file away, bake again, and carry your changes over to its `policy`")
        });
        let columns = upload_columns(model);
        let no_uploads = (!self.takes_uploads && !columns.is_empty()).then(|| {
            Diagnostic::input(format!(
                "Cargo.toml lacks the crates for uploads, so these stay text: {}",
                columns.join(", ")
            ))
            .hint(format!("add these under [dependencies], and bake again:\n{}", UPLOAD_CRATES.join("\n")))
        });
        by_table.into_iter().chain(no_uploads).collect()
    }
}

fn upload_columns(model: &Model) -> Vec<String> {
    let fields = model.entities.iter().flat_map(|entity| entity.fields.iter().map(move |field| (entity, field)));
    fields
        .filter(|(_, field)| field.upload.is_some())
        .map(|(entity, field)| format!("{}.{}", entity.short, field.column))
        .collect()
}
