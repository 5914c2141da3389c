//! Deletes a row with all that depends on it, and says beforehand what that is.

use std::collections::HashSet;

use super::{Association, Db, Error, OnDelete, Result, Row, Select, Table, accounts, save, tree, upload};

/// What deleting a row would do.
pub struct Plan {
    /// The row, and then its dependents.
    rows: Vec<Row>,
    pub deleted: Tally,
    /// The rows that stay, and lose their link.
    pub unlinked: Tally,
    blocking: Tally,
    takes_last_admin: bool,
}

/// Numbers of rows, each with what one of them and several are called.
#[derive(Default)]
pub struct Tally(Vec<((String, String), u64)>);

impl Tally {
    fn add(&mut self, parent: &Table, link: &Association, rows: u64) {
        let pairing = parent.many_to_many.iter().find(|pairing| pairing.through.name == link.table.name);
        let nouns = match pairing {
            Some(pairing) => (format!("{} link", pairing.table.label), format!("{} links", pairing.table.label)),
            None => (link.table.label.to_owned(), link.table.plural_label.to_owned()),
        };
        match self.0.iter_mut().find(|(known, _)| *known == nouns) {
            Some((_, count)) => *count += rows,
            None if rows > 0 => self.0.push((nouns, rows)),
            None => {}
        }
    }

    /// `3 comments, 1 rank and 2 tag links`.
    pub fn words(&self) -> Option<String> {
        let counted = |((one, many), count): &((String, String), u64)| {
            format!("{count} {}", if *count == 1 { one } else { many }.to_lowercase())
        };
        let words: Vec<String> = self.0.iter().map(counted).collect();
        let (last, rest) = words.split_last()?;
        Some(if rest.is_empty() { last.clone() } else { format!("{} and {last}", rest.join(", ")) })
    }
}

impl Plan {
    pub async fn of(db: &Db, row: &Row) -> Result<Self> {
        let identity = |row: &Row| (row.table.name, row.key());
        let (mut rows, mut seen) = (vec![row.clone()], HashSet::from([identity(row)]));
        let [mut deleted, mut unlinked, mut blocking] = [(); 3].map(|()| Tally::default());
        let mut at = 0;
        while let Some(parent) = rows.get(at).cloned() {
            for link in parent.table.children().filter(|link| link.on_delete == OnDelete::Delete) {
                let mut children = Select::children(&parent, link).without_blobs().all(db).await?;
                let may_repeat = link.table.key.is_empty() || link.table.is_keyed_by_values;
                children.retain(|child| may_repeat || seen.insert(identity(child)));
                deleted.add(parent.table, link, children.len() as u64);
                rows.extend(children);
            }
            at += 1;
        }
        let losing_rows: HashSet<&str> = rows.iter().map(|row| row.table.name).collect();
        for parent in &rows {
            for link in parent.table.children() {
                let tally = match link.on_delete {
                    OnDelete::Protect => &mut blocking,
                    OnDelete::Nullify => &mut unlinked,
                    OnDelete::Delete | OnDelete::Leave => continue,
                };
                let children = Select::children(parent, link).without_blobs();
                let staying = if losing_rows.contains(link.table.name) {
                    children.all(db).await?.iter().filter(|child| !seen.contains(&identity(child))).count() as u64
                } else {
                    children.count(db).await?
                };
                tally.add(parent.table, link, staying);
            }
        }
        let takes_last_admin = accounts::are_last_admins(db, &rows).await?;
        Ok(Self { rows, deleted, unlinked, blocking, takes_last_admin })
    }

    /// Why the row cannot be deleted.
    pub fn obstacle(&self) -> Option<String> {
        let dependents = self.blocking.words().map(|rows| format!("It is still needed by {rows}."));
        self.takes_last_admin.then(|| accounts::LAST_ADMIN.to_owned()).or(dependents)
    }
}

/// Everything is checked before anything is deleted, as some tables cannot roll back.
pub async fn delete(db: &Db, row: &Row) -> Result<()> {
    let db = db.begin().await?;
    let plan = Plan::of(&db, row).await?;
    if let Some(obstacle) = plan.obstacle() {
        return Err(Error::InUse(format!("It was not deleted. {obstacle}")));
    }
    for parent in plan.rows.iter().rev() {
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
    save::recount(&db, plan.rows.iter().collect()).await?;
    tree::renumber(&db, row.table).await?;
    for gone in &plan.rows {
        upload::release(&db, gone, None).await?;
    }
    db.commit().await
}
