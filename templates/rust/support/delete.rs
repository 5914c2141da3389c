//! Deletes a row with all that depends on it.

use std::collections::HashSet;

use super::{Db, Error, OnDelete, Result, Row, Select, save, tree};

/// Everything is checked before anything is deleted, as some tables cannot roll back.
pub async fn delete(db: &Db, row: &Row) -> Result<()> {
    let db = db.begin().await?;
    let identity = |row: &Row| (row.table.name, row.key());
    let (mut doomed, mut seen) = (vec![row.clone()], HashSet::from([identity(row)]));
    let mut at = 0;
    while let Some(parent) = doomed.get(at).cloned() {
        for link in parent.table.children().filter(|link| link.on_delete == OnDelete::Delete) {
            let children = Select::children(&parent, link).without_blobs().all(&db).await?;
            doomed
                .extend(children.into_iter().filter(|child| link.table.key.is_empty() || seen.insert(identity(child))));
        }
        at += 1;
    }
    for parent in &doomed {
        for link in parent.table.children().filter(|link| link.on_delete == OnDelete::Protect) {
            let children = Select::children(parent, link).without_blobs().limit(seen.len() as u64 + 1).all(&db).await?;
            if children.iter().any(|child| !seen.contains(&identity(child))) {
                let others = link.table.plural_label.to_lowercase();
                return Err(Error::InUse(format!("It was not deleted, as {others} still depend on it.")));
            }
        }
    }

    for parent in doomed.iter().rev() {
        for link in parent.table.children() {
            let children = Select::children(parent, link);
            match link.on_delete {
                OnDelete::Delete => children.delete(&db).await?,
                OnDelete::Nullify => {
                    let nulls = link.foreign_key.iter().map(|column| (*column, None)).collect();
                    children.update(&db, nulls).await?;
                }
                OnDelete::Protect | OnDelete::Leave => {}
            }
        }
    }
    Select::row(row).delete(&db).await.map_err(|error| match error {
        Error::Refused(_) => Error::InUse("It was not deleted, as other rows still depend on it.".to_owned()),
        other => other,
    })?;
    save::recount(&db, doomed.iter().collect()).await?;
    tree::renumber(&db, row.table).await?;
    db.commit().await
}
