//! MySQL gives each object's statement by a SHOW CREATE of its own.

use crate::base::diagnostic::{Fault, Result};
use crate::db::Db;
use crate::db::catalog::{CatalogRow, Wanted};
use crate::schema::{Object, Stage};
use crate::sql::Dialect::MySql;

/// Triggers come in the order in which they fire.
fn list(wanted: Wanted) -> String {
    let [tables, triggers] = ["table_name", "event_object_table"].map(|column| wanted.condition(MySql, column));
    let is_whole = matches!(wanted, Wanted::All);
    format!(
        "SELECT 1 AS part, 0 AS place, table_name AS name, table_name AS owner,
           CASE table_type WHEN 'VIEW' THEN 'view' WHEN 'SEQUENCE' THEN 'sequence' ELSE 'table' END AS kind
         FROM information_schema.tables WHERE table_schema = DATABASE() AND table_type <> 'TEMPORARY' AND {tables}
         UNION ALL SELECT 0, 0, routine_name, NULL, LOWER(routine_type)
         FROM information_schema.routines WHERE routine_schema = DATABASE() AND {is_whole}
         UNION ALL SELECT 2, action_order, trigger_name, event_object_table, 'trigger'
         FROM information_schema.triggers WHERE event_object_schema = DATABASE() AND {triggers}
         ORDER BY part, place, name"
    )
}

const EVENTS: &str = "SELECT event_name AS name, 'event' AS kind \
    FROM information_schema.events WHERE event_schema = DATABASE() ORDER BY 1";

/// What the server stores with a routine, trigger, event or view, and runs it under.
const VARIABLES: [&str; 4] = ["sql_mode", "time_zone", "character_set_client", "collation_connection"];

pub(super) fn objects(db: &mut Db, wanted: Wanted) -> Result<Vec<Object>> {
    let variables = VARIABLES.map(|name| format!("@@{name} AS {name}")).join(", ");
    let session = db.records(&format!("SELECT DATABASE() AS name, CURRENT_USER() AS account, {variables}"))?;
    let Some(session) = session.first() else { return Ok(Vec::new()) };
    let mut listed = db.records(&list(wanted))?;
    if matches!(wanted, Wanted::All) {
        // A server that was started without its scheduler refuses to list events.
        listed.extend(db.records(EVENTS).unwrap_or_default());
    }
    let mut objects = Vec::new();
    db.with_backticks(|db| listed.iter().try_for_each(|record| add(db, record, session, &mut objects)))?;
    Ok(objects)
}

fn add(db: &mut Db, record: &CatalogRow, session: &CatalogRow, objects: &mut Vec<Object>) -> Result<()> {
    let (kind, name) = (record.text("kind"), record.text("name"));
    let target = format!("{} {}", kind.to_uppercase(), MySql.quote(&name));
    let drop = format!("DROP {target}");
    let mut object = Object {
        kind,
        name,
        owner: record.optional("owner"),
        stage: Stage::Never,
        create: String::new(),
        drop,
        session: Vec::new(),
    };
    if object.kind == "table" {
        let create = db.shown_definition(&object.name)?.map(|sql| MySql.unqualified(&sql, &session.text("name")));
        objects.extend(create.map(|create| Object { stage: Stage::Table, create, ..object }));
        return Ok(());
    }
    let shown = match db.records(&format!("SHOW CREATE {target}")) {
        Err(error) if error.fault() != Some(Fault::ConnectionLost) => Vec::new(),
        shown => shown?,
    };
    let columns = [format!("Create {}", object.kind), "SQL Original Statement".to_owned(), "Create Table".to_owned()];
    // Without the right to read it, the statement is NULL or refused.
    let Some((shown, create)) =
        shown.first().and_then(|shown| Some((shown, columns.iter().find_map(|column| shown.filled(column))?)))
    else {
        objects.push(object);
        return Ok(());
    };
    let (create, definer) = without_definer(&create);
    if let Some(definer) = definer.filter(|definer| *definer != session.text("account")) {
        let kind = format!("definer {definer} of {}", object.kind);
        objects.push(Object { kind, drop: String::new(), ..object.clone() });
    }
    object.stage = if object.kind == "sequence" { Stage::BeforeTables } else { Stage::AfterTables };
    object.create = MySql.unqualified(&create, &session.text("name"));
    object.session = made_under(shown, session, &object.create);
    objects.push(object);
    Ok(())
}

fn made_under(shown: &CatalogRow, session: &CatalogRow, create: &str) -> Vec<(String, String)> {
    // We send UTF-8, whatever the server is told.
    let is_readable = create.is_ascii() || shown.text("character_set_client").starts_with("utf8");
    let variables = VARIABLES.into_iter().filter(|name| is_readable || ["sql_mode", "time_zone"].contains(name));
    let values = variables.filter_map(|name| Some((name.to_owned(), shown.optional(name)?)));
    // A body with "quoted" names runs only in that mode, wherever it is made again.
    values.filter(|(name, value)| value.contains("ANSI_QUOTES") || *value != session.text(name)).collect()
}

/// Only an administrator may name another account, and another server may not have it.
fn without_definer(create: &str) -> (String, Option<String>) {
    let tokens = MySql.tokens(create);
    let clause = tokens.windows(6).take(8).find(|six| six[0].is("definer") && six[1].is("=") && six[3].is("@"));
    match clause {
        Some([start, _, user, _, host, next]) => (
            format!("{}{}", &create[..start.start], &create[next.start..]),
            Some(format!("{}@{}", user.value(), host.value())),
        ),
        _ => (create.to_owned(), None),
    }
}
