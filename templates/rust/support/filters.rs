//! A list's filters: what the query string asks for, and the controls that ask for it.

use chrono::{Datelike, NaiveDate};
use serde_json::{Value, json};

use super::options::{self, option};
use super::{Access, Column, Context, DataType, ManyToMany, Result, Select, Table, validate};

/// Reserved query parameters, which no column can filter by.
const RESERVED: [&str; 4] = ["q", "page", "sort", "direction"];

pub struct Filter {
    /// Its parameter name in the query string.
    pub name: String,
    pub label: String,
    /// `None` unless it is in use.
    pub value: Option<String>,
    test: Test,
}

enum Test {
    Equals(&'static Column),
    From(&'static Column),
    /// Up to and including that day.
    To(&'static Column),
    PairedWith(&'static ManyToMany),
}

/// Every filter that the table has.
pub fn all(cx: &Context, table: &Table) -> Vec<Filter> {
    let filter = |name: String, label: String, test| {
        // A form sends its empty controls too.
        let value = cx.query.one(&name).filter(|value| !value.is_empty() || cx.wants_json()).map(str::to_owned);
        Filter { name, label, value, test }
    };
    let mut filters = Vec::new();
    for column in table.columns.iter().filter(|column| column.is_sortable() && !RESERVED.contains(&column.name)) {
        let Column { name, label, .. } = column;
        filters.push(filter((*name).to_owned(), (*label).to_owned(), Test::Equals(column)));
        if column.data_type.is_date() {
            filters.push(filter(format!("{name}.from"), format!("{label} from"), Test::From(column)));
            filters.push(filter(format!("{name}.to"), format!("{label} to"), Test::To(column)));
        }
    }
    let links = table.many_to_many.iter().filter(|link| !RESERVED.contains(&link.name));
    filters.extend(links.map(|link| filter(link.name.to_owned(), link.label.to_owned(), Test::PairedWith(link))));
    filters
}

impl Filter {
    /// A value that cannot be read matches nothing.
    pub fn apply(&self, cx: &Context, rows: Select) -> Result<Select> {
        let Some(value) = &self.value else { return Ok(rows) };
        let day = value.parse::<NaiveDate>().ok().filter(|day| (1..9999).contains(&day.year()));
        Ok(match self.test {
            Test::Equals(column) => rows.matching(&[column.name], &[validate::lookup_value(column, value)]),
            Test::From(column) => rows.compare(column.name, ">=", day),
            Test::To(column) => rows.compare(column.name, "<", day.and_then(|day| day.succ_opt())),
            Test::PairedWith(link) if !cx.may(Access::Read, link.table) => rows.none(),
            Test::PairedWith(link) => {
                let key = [validate::lookup_value(link.table.column(link.theirs.1)?, value)];
                let partner = cx.visible(Select::new(link.table)).matching(&[link.theirs.1], &key);
                let pairs = cx.visible(Select::new(link.through)).matching(&[link.theirs.0], &key);
                rows.among(link.ours.1, pairs.only_if(partner), link.ours.0)
            }
        })
    }

    /// A field like those of a form, for an enum, a flag, a parent, a partner or a date.
    pub async fn control(&self, cx: &Context, table: &Table) -> Result<Option<Value>> {
        let chosen = self.value.as_slice();
        let mut field = json!({
            "name": self.name, "label": self.label, "value": self.value.as_deref().unwrap_or_default(),
            "type": "select", "can_be_empty": true, "empty_label": "Any",
        });
        let (parent, key) = match self.test {
            Test::From(_) | Test::To(_) => {
                field["type"] = "date".into();
                return Ok(Some(field));
            }
            Test::PairedWith(link) => (link.table, link.theirs.1),
            Test::Equals(column) => match (table.parent_by(column.name), column.data_type) {
                (Some(link), _) => (link.table, link.parent_key[0]),
                (None, DataType::Boolean | DataType::Enum(_)) => {
                    let choices = column.data_type.choices().iter();
                    field["options"] = choices.map(|(value, label)| option(value, label, chosen == [*value])).collect();
                    return Ok(Some(field));
                }
                (None, _) => return Ok(None),
            },
        };
        if !cx.may(Access::Read, parent) {
            return Ok(None);
        }
        options::add(cx.db(), &mut field, cx.visible(Select::new(parent)), key, chosen, None).await?;
        Ok(Some(field))
    }
}
