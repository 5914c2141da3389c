//! Adds and updates rows, with all that goes with it: dates, keys, slugs, pairs and counters.

use chrono::{SubsecRound, Utc};

use super::{Access, Visitor, address, engine, guard, password, paths, slug, tree, upload, validate};
use super::{Changes, Column, DataType, Db, Error, Errors, Fill, ManyToMany, Result, Row, Select, Sql, Table, ToText};

/// Validates `changes`, and applies them to `old` or to a new row. Gives the row as it is stored.
pub async fn save(db: &Db, table: &'static Table, old: Option<&Row>, changes: Changes) -> Result<Row> {
    save_as(db, None, table, old, changes, Errors::default()).await
}

/// The same, within a visitor's rights. `errors` are those that the caller has found already.
pub(super) async fn save_as(
    db: &Db,
    visitor: Option<&Visitor>,
    table: &'static Table,
    old: Option<&Row>,
    changes: Changes,
    mut errors: Errors,
) -> Result<Row> {
    let mut changed = validate::values(table, old, &changes, &mut errors)?;
    (table.validate)(&merged(old, &changed), &mut errors);
    for column in table.columns.iter().filter(|column| column.fill == Fill::Password) {
        if let Some(clear) = changed.text(column.name).map(str::to_owned) {
            match password::hash(clear, column.max_length).await {
                Ok(hash) => drop(changed.values.insert(column.name, Some(hash))),
                Err(Error::BadRequest(message)) => errors.add(column.name, message),
                Err(error) => return Err(error),
            }
        }
    }

    let db = db.begin().await?;
    fill(&db, &mut changed, old.is_none()).await?;
    if let Some(visitor) = visitor {
        guard::check_values(&db, visitor, old, &merged(old, &changed), &mut errors).await?;
    }
    let slug_awaits_key = slug::assign(&db, old, &mut changed, &errors).await?;
    validate::against_other_rows(&db, &merged(old, &changed), &changed, old, changes.zero_is_no_parent, &mut errors)
        .await?;
    let mut pairs = Vec::new();
    for link in table.many_to_many {
        if let Some(keys) = changes.all(link.name) {
            match partners(&db, link, &keys).await? {
                Some(keys) => pairs.push((link, keys)),
                None => errors.add(link.name, "Choose from the list."),
            }
        }
    }
    let moves = paths::moves(&db, old, &merged(old, &changed), &mut errors).await?;
    if errors != Errors::default() {
        return Err(Error::Invalid(errors));
    }
    if let Some(visitor) = visitor {
        let access = if old.is_some() { Access::Edit } else { Access::Add };
        guard::check_row(&db, visitor, access, &merged(old, &changed)).await?;
    }

    let mut row = match old {
        Some(old) => {
            Select::row(old).update(&db, changed.values.clone().into_iter().collect()).await?;
            merged(Some(old), &changed)
        }
        None => merged(None, &insert(&db, changed).await?),
    };
    if slug_awaits_key {
        slug::assign_by_key(&db, &mut row).await?;
    }
    for (link, keys) in pairs {
        pair(&db, visitor, &row, link, keys).await?;
    }
    recount(&db, old.into_iter().chain([&row]).collect()).await?;
    paths::apply(&db, moves).await?;
    tree::after_save(&db, old, &row).await?;
    if let Some(old) = old {
        address::remember(&db, old, &row);
        upload::release(&db, old, Some(&row)).await?;
    }
    let stored = Select::row(&row).first(&db).await?;
    db.commit().await?;
    Ok(stored.unwrap_or(row))
}

/// The row as it would be with these values.
pub fn merged(old: Option<&Row>, changed: &Row) -> Row {
    let defaults = || {
        let values = changed.table.columns.iter().map(|column| (column.name, column.default.map(str::to_owned)));
        Row { table: changed.table, values: values.collect() }
    };
    let mut row = old.cloned().unwrap_or_else(defaults);
    row.values.extend(changed.values.clone());
    row
}

/// Adds the values that the app makes.
async fn fill(db: &Db, row: &mut Row, is_new: bool) -> Result<()> {
    for column in row.table.columns {
        let value = match column.fill {
            _ if row.values.contains_key(column.name) => continue,
            Fill::Modified => now(column),
            _ if !is_new => continue,
            Fill::Created => now(column),
            Fill::NextKey => {
                let next = format!("CAST(COALESCE(MAX({}), 0) + 1 AS {})", column.quoted(), engine::TEXT);
                db.value(Sql::new(format!("SELECT {next} FROM {}", row.table.quoted()))).await?
            }
            Fill::UuidKey => Some(uuid()?),
            Fill::Token if column.data_type == DataType::Uuid => Some(uuid()?),
            Fill::Token if column.data_type == DataType::Json => Some("[]".to_owned()),
            Fill::Token => {
                let most = column.max_length.or(column.max_bytes.map(|bytes| bytes / 2 * 2));
                Some(password::token()?.chars().take(most.unwrap_or(usize::MAX)).collect())
            }
            Fill::Zero => 0.to_text(),
            Fill::AsGiven | Fill::AutoKey | Fill::Password => continue,
        };
        row.values.insert(column.name, value);
    }
    Ok(())
}

fn now(column: &Column) -> Option<String> {
    let now = Utc::now().trunc_subsecs(0);
    let local = now.with_timezone(&crate::site::TIMEZONE).naive_local();
    match column.data_type {
        DataType::Instant => now.to_text(),
        DataType::Date => local.date().to_text(),
        _ => local.to_text(),
    }
}

fn uuid() -> Result<String> {
    let hex = password::token()?;
    Ok(format!("{}-{}-4{}-8{}-{}", &hex[..8], &hex[8..12], &hex[12..15], &hex[15..18], &hex[18..30]))
}

/// Gives the values back, with the key if the database made one.
async fn insert(db: &Db, mut row: Row) -> Result<Row> {
    let table = row.table;
    let (given, left): (Vec<&'static Column>, Vec<_>) =
        table.columns.iter().partition(|column| row.values.contains_key(column.name));
    let names: Vec<String> = given.iter().map(|column| column.quoted()).collect();
    let values = Sql::join(given.iter().map(|column| Sql::default().bind_as(column, row.text(column.name))), ", ");
    let start = Sql::new(format!("INSERT INTO {} ", table.quoted()));
    let statement = if given.is_empty() {
        start.push(engine::NO_VALUES)
    } else {
        start.push(format!("({}) VALUES (", names.join(", "))).append(values).push(")")
    };
    match left.into_iter().find(|column| column.fill == Fill::AutoKey && table.key.contains(&column.name)) {
        Some(key) => drop(row.values.insert(key.name, engine::insert(db, statement, key).await?)),
        None => drop(db.run(statement).await?),
    }
    Ok(row)
}

/// The keys as the other table spells them, if it has every one.
async fn partners(db: &Db, link: &ManyToMany, keys: &[String]) -> Result<Option<Vec<String>>> {
    let column = link.table.column(link.theirs.1)?;
    let mut found = Vec::new();
    // SQLite allows only so many terms in one condition.
    for keys in keys.chunks(500) {
        let keys: Vec<_> = keys.iter().map(|key| vec![validate::lookup_value(column, key)]).collect();
        let rows = Select::new(link.table).matching_any(&[column.name], &keys).without_blobs().all(db).await?;
        found.extend(rows.iter().filter_map(|row| row.text(column.name).map(str::to_owned)));
    }
    Ok((found.len() >= keys.len()).then_some(found))
}

/// Makes the join table pair `row` with just these keys. Pairs that stay are not touched.
async fn pair(db: &Db, visitor: Option<&Visitor>, row: &Row, link: &ManyToMany, keys: Vec<String>) -> Result<()> {
    let (ours, theirs, own_key) = (link.ours.0, link.theirs.0, row.texts(&[link.ours.1]));
    let pairs = Select::new(link.through).matching(&[ours], &own_key);
    let before = pairs.all(db).await?;
    let mut touched = Vec::new();
    for old in &before {
        if !keys.iter().any(|key| old.text(theirs) == Some(key)) {
            if let Some(visitor) = visitor {
                guard::check_row(db, visitor, Access::Delete, old).await?;
            }
            pairs.clone().filter(theirs, old.text(theirs)).delete(db).await?;
            touched.push(old.clone());
        }
    }
    for key in keys {
        if !before.iter().any(|old| old.text(theirs) == Some(&key)) {
            let mut new = Row { table: link.through, values: [(ours, own_key[0].clone()), (theirs, Some(key))].into() };
            fill(db, &mut new, true).await?;
            if let Some(visitor) = visitor {
                let rules = &link.through.rules;
                for (column, key) in rules.owner.iter().chain(rules.created_by).chain(rules.modified_by) {
                    new.values.entry(column).or_insert(visitor.user.as_ref().and_then(|user| user.text(key)).to_text());
                }
                guard::check_row(db, visitor, Access::Add, &merged(None, &new)).await?;
            }
            touched.push(insert(db, new).await?);
        }
    }
    recount(db, touched.iter().collect()).await
}

/// Brings the counters in these rows' parents up to date.
pub async fn recount(db: &Db, rows: Vec<&Row>) -> Result<()> {
    let mut done = std::collections::HashSet::new();
    for row in rows {
        for link in row.table.belongs_to {
            let key = row.texts(link.foreign_key);
            if link.counters.is_empty() || !done.insert((row.table.name, link.name, key.clone())) {
                continue;
            }
            let siblings = Select::new(row.table).matching(link.foreign_key, &key).meeting(link.condition);
            let mut counts = Vec::new();
            for (column, condition) in link.counters {
                counts.push((*column, siblings.clone().meeting(*condition).count(db).await?.to_text()));
            }
            Select::new(link.table).matching(link.parent_key, &key).update(db, counts).await?;
        }
    }
    Ok(())
}
