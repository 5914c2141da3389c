//! The text of a new migration, from its name and from columns such as `title:string:unique`.

use super::write::Yaml;
use crate::base::diagnostic::{Diagnostic, Result, did_you_mean};
use crate::base::inflect::Inflector;
use crate::migrate::source::column::column_type;
use crate::sql::ddl::Portable;

const BLANK: &str = "\
# DOWN is derived where that is possible. Else write one, or `DOWN: irreversible`.
UP:
  # add_field:
  #   posts:
  #     summary: [string, 200]
  # query: UPDATE posts SET summary = title
";

const MODIFIERS: [&str; 7] = ["not_null", "null", "index", "unique", "primary", "unsigned", "default=VALUE"];

pub fn scaffold(name: &str, columns: &[String], inflector: &Inflector) -> Result<String> {
    let columns = columns
        .iter()
        .map(|written| NewColumn::read(written, inflector).map_err(|error| error.context(format!("in `{written}`"))));
    let columns: Vec<NewColumn> = columns.collect::<Result<_>>()?;
    let names = || Yaml::names(columns.iter().map(|column| &column.name));
    if let Some((_, twice)) =
        columns.iter().enumerate().find(|(at, column)| columns[..*at].iter().any(|earlier| earlier.name == column.name))
    {
        return Err(Diagnostic::input(format!("the column `{}` is given twice", twice.name)).hint("give it once"));
    }
    let definitions = || Yaml::Map(columns.iter().map(NewColumn::entry).collect());
    let (verb, rest) = name.split_once('_').unwrap_or((name, ""));
    let rest = rest.strip_suffix("_table").unwrap_or(rest);
    let is_index = rest.starts_with("index_");
    let table_after = |word: &str| rest.rsplit_once(word).map(|(_, table)| table);
    let step = match (verb, table_after("_to_").or(table_after("_on_")), table_after("_from_"), columns.is_empty()) {
        ("create", ..) if !rest.is_empty() && !is_index => {
            Yaml::step("create_table", rest.strip_prefix("table_").unwrap_or(rest), definitions())
        }
        ("add" | "create", Some(table), _, false) if is_index => {
            let unique = columns.iter().flat_map(|column| &column.fields).find(|(key, _)| key == "unique").cloned();
            let index = Yaml::Map([("columns".to_owned(), names())].into_iter().chain(unique).collect());
            Yaml::step("add_index", table, index.line())
        }
        ("add", Some(table), _, false) => Yaml::step("add_field", table, definitions()),
        ("remove" | "drop", _, Some(table), false) if is_index => Yaml::step("drop_index", table, names()),
        ("remove" | "drop", _, Some(table), false) => Yaml::step("drop_field", table, names()),
        ("drop", _, None, true) if !rest.is_empty() && !is_index => Yaml::pair("drop_table", Yaml::text(rest)),
        (.., true) => return Ok(BLANK.to_owned()),
        (.., false) => {
            return Err(Diagnostic::input(format!("the name `{name}` does not say which table the columns are for"))
                .hint("name it `create_TABLE`, `add_ANYTHING_to_TABLE` or `remove_ANYTHING_from_TABLE`"));
        }
    };
    Ok(Yaml::pair("UP", step).document())
}

struct NewColumn {
    name: String,
    fields: Vec<(String, Yaml)>,
}

impl NewColumn {
    /// `NAME[:TYPE[:ARGUMENT]][:MODIFIER…]`. The argument may stand in brackets: `string[80]`.
    fn read(written: &str, inflector: &Inflector) -> Result<Self> {
        // A default comes last, and may hold anything.
        let (written, default) = written.split_once(":default=").map_or((written, None), |(a, b)| (a, Some(b)));
        let written = written.replace(['[', '{', '('], ":").replace([']', '}', ')', '?'], "");
        let mut words = written.split(':').peekable();
        let name = words.next().filter(|name| !name.is_empty());
        let name = name.ok_or_else(|| Diagnostic::input("the column has no name").hint("write `NAME:TYPE`"))?;
        let mut column = Self { name: name.to_owned(), fields: Vec::new() };
        let kind = words.next_if(|word| !MODIFIERS.contains(word));
        let argument = words.next_if(|word| !MODIFIERS.contains(word));
        match kind {
            Some("references" | "belongs_to") => column.refer(argument, inflector),
            Some(kind) => column.set_type(kind, argument)?,
            None => {}
        }
        for word in words {
            let unknown = Diagnostic::input(format!("unknown modifier `{word}`"));
            match word {
                "not_null" | "null" => column.set("null", Yaml::bare(word == "null")),
                flag if MODIFIERS.contains(&flag) => column.set(flag, Yaml::bare(true)),
                _ => return Err(unknown.hint(did_you_mean(word, &MODIFIERS))),
            }
        }
        if let Some(value) = default {
            let is_bare = value.parse::<f64>().is_ok_and(f64::is_finite)
                || (kind.is_some_and(|kind| kind.starts_with("bool")) && ["true", "false"].contains(&value));
            column.set("default", if is_bare { Yaml::bare(value) } else { Yaml::text(value) });
        }
        Ok(column)
    }

    fn set(&mut self, key: &str, value: Yaml) {
        self.fields.retain(|(known, _)| known != key);
        self.fields.push((key.to_owned(), value));
    }

    fn refer(&mut self, table: Option<&str>, inflector: &Inflector) {
        let owner = self.name.strip_suffix("_id").unwrap_or(&self.name).to_owned();
        self.set("references", Yaml::text(table.map_or_else(|| inflector.plural(&owner), str::to_owned)));
        self.name = format!("{owner}_id");
    }

    fn set_type(&mut self, word: &str, argument: Option<&str>) -> Result<()> {
        let kind =
            column_type(word).map_err(|error| match crate::base::diagnostic::nearest(word, &["references"]) {
                Some(near) => error.hint(format!("did you mean `{near}`?")),
                None => error,
            })?;
        self.set("type", Yaml::text(word.to_lowercase()));
        let number = |text: &str| {
            let wrong = || {
                Diagnostic::input(format!("`{text}` is not a length or modifier")).hint(did_you_mean(text, &MODIFIERS))
            };
            text.parse::<u32>().map(Yaml::bare).map_err(|_| wrong())
        };
        match (kind, argument, argument.and_then(|size| size.split_once([',', '.']))) {
            (Portable::Enum, None, _) => {
                return Err(Diagnostic::input("an enum needs its values").hint("write `status:enum:draft,published`"));
            }
            (Portable::Enum, Some(values), _) => self.set("values", Yaml::names(values.split(','))),
            (_, _, Some((precision, scale))) => {
                self.set("precision", number(precision)?);
                self.set("scale", number(scale)?);
            }
            (_, Some(length), None) => self.set("length", number(length)?),
            (_, None, None) => {}
        }
        Ok(())
    }

    fn entry(&self) -> (String, Yaml) {
        let definition = match self.fields.as_slice() {
            [] if ["no_id", "no_dates"].contains(&self.name.as_str()) => Yaml::bare(true),
            // The YAML format infers the type itself: a link, a date or a string.
            [] if self.name.ends_with("_id") => Yaml::text("fkey"),
            [] if ["id", "created", "modified"].contains(&self.name.as_str()) => Yaml::Map(Vec::new()),
            [] => Yaml::text("string"),
            [(key, kind)] if key == "type" => kind.clone(),
            fields => Yaml::Map(fields.to_vec()).line(),
        };
        (self.name.clone(), definition)
    }
}
