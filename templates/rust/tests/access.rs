//! Tests a table's pages against the policy. Written by `cake bake`.

use app::site::{HAS_ROW_POLICY, LOGIN};
use app::support::{Access, Changes, DataType, FromText, Row, Select, Table, ToText, Visitor, rules, save};
use axum::http::Request;

use super::TestApp;

impl TestApp {
    pub fn visitor(&self) -> Visitor {
        Visitor { user: self.user.clone().filter(|_| !self.cookie.is_empty()) }
    }

    pub fn may(&self, access: Access, table: &Table) -> bool {
        app::site::may(&self.visitor(), access, table)
    }

    /// False only where the app's own policy bars even an admin from something.
    pub fn manages(&self, table: &Table) -> bool {
        [Access::Read, Access::Add, Access::Edit, Access::Delete].into_iter().all(|access| self.may(access, table))
    }

    /// Logged in with a second row of the users table, which may log in and is not an admin.
    pub async fn with_another_account(self) -> Self {
        let login = LOGIN.as_ref().unwrap();
        let users = Select::new(login.table).all(&self.db).await.unwrap();
        let other = users.iter().find(|user| self.user.as_ref().is_none_or(|first| first.id() != user.id())).unwrap();
        let mut changes = login.flags.iter().fold(Changes::new(), |changes, (flag, wanted)| changes.set(flag, wanted));
        if let Some(mark) = app::site::ADMINS.mark.as_ref().filter(|_| login.is_admin(other)) {
            let choices = login.table.column(mark.column).unwrap().data_type.choices().iter().map(|(value, _)| *value);
            changes = changes.set(mark.column, choices.chain(["0", "1"]).find(|value| !mark.values.contains(value)));
        }
        let user = save(&self.db, login.table, Some(other), changes.allowing_no_parent()).await.unwrap();
        Self { cookie: self.app.session_cookie(&user, false), user: Some(user), ..self }
    }

    /// Lists, views, edits and deletes every row, where the policy allows it and where it does not.
    pub async fn obeys_the_policy(&self, table: &'static Table) {
        let visitor = self.visitor();
        let permitted = async |access| ids(self, rules::permitted(&visitor, access, Select::new(table))).await;
        let readable = permitted(Access::Read).await;
        let list = self.get(&format!("{}.json", table.path)).await;
        if self.may(Access::Read, table) {
            assert_eq!(list.has_status(200).json()["total"], readable.len());
            self.get(table.path).await.has_status(200);
        } else {
            assert!([401, 403].contains(&list.status), "{}", list.body);
        }
        let stored = async || {
            let rows = Select::new(table).all(&self.db).await.unwrap();
            rows.iter().map(Row::to_json).collect::<Vec<_>>()
        };
        let (before, editable, deletable) =
            (stored().await, permitted(Access::Edit).await, permitted(Access::Delete).await);
        for id in ids(self, Select::new(table)).await.iter().filter(|_| !table.key.is_empty()) {
            let url = format!("{}/{id}", table.path);
            assert_eq!(self.get(&format!("{url}.json")).await.status == 200, readable.contains(id), "{url}");
            assert_eq!(self.get(&format!("{url}/edit")).await.status == 200, editable.contains(id), "{url}");
            for (method, allowed) in [("PATCH", &editable), ("DELETE", &deletable)] {
                if !allowed.contains(id) {
                    let request = Request::builder().method(method).uri(format!("{url}.json"));
                    assert!(
                        [401, 403, 404].contains(&self.send(request, String::new()).await.status),
                        "{method} {url}"
                    );
                }
            }
        }
        assert_eq!(stored().await, before);
        if HAS_ROW_POLICY && !visitor.is_admin() && table.rules.writers != rules::Writers::Accounts {
            keeps_to_the_inferred_rules(self, table).await;
        }
    }
}

/// By the rules as baked, nobody changes another's row, or reads one that is not published.
async fn keeps_to_the_inferred_rules(app: &TestApp, table: &'static Table) {
    let (visitor, rules) = (app.visitor(), &table.rules);
    let inferred = async |access| rules::inferred(&visitor, access, Select::new(table)).all(&app.db).await.unwrap();
    let may_be_own = |row: &Row| match (&visitor.user, rules.owner) {
        (Some(user), Some((column, key))) => row.text(column) == user.text(key),
        (user, _) => user.is_some() && rules.owning_parent.is_some(),
    };
    let meets = |row: &Row, condition: &rules::Condition| {
        let value = match table.column(condition.column).unwrap().data_type {
            DataType::Boolean => row.text(condition.column).and_then(bool::from_text).to_text(),
            _ => row.text(condition.column).to_text(),
        };
        value.map_or(condition.or_null, |value| condition.values.iter().any(|known| known.eq_ignore_ascii_case(&value)))
    };
    assert!(inferred(Access::Edit).await.iter().chain(&inferred(Access::Delete).await).all(may_be_own));
    for row in inferred(Access::Read).await.iter().filter(|row| !may_be_own(row)) {
        assert!(
            rules.readers != rules::Readers::Owners && rules.conditions.iter().all(|condition| meets(row, condition))
        );
    }
}

async fn ids(app: &TestApp, rows: Select) -> Vec<String> {
    rows.all(&app.db).await.unwrap().iter().map(Row::id).collect()
}
