//! A table's slug: by its entry under `slugs:`, or else by a `slug` column beside a `title` or a `name`.

use super::{Entity, Role, Slug, Sources};
use crate::base::diagnostic::{Result, did_you_mean};
use crate::base::slugify::{Case, Locale, Rule, Style};
use crate::base::yaml::Node;
use crate::schema::Table;

/// For a column that sets no limit.
const USUAL_LENGTH: u32 = 255;

/// What cake.yml says of one table's slugs. It may say nothing.
struct Settings<'a> {
    table: &'a Table,
    entry: Option<Node>,
}

pub(super) fn infer(entity: &Entity, table: &Table, sources: Sources) -> Result<Option<Slug>> {
    let settings = Settings::of(table, sources)?;
    if settings.is_off() {
        return Ok(None);
    }
    let column = settings.get("column").map(|node| settings.column(node)).transpose()?;
    let column = column.or_else(|| settings.text_column("slug"));
    let field = column.and_then(|name| entity.field(&name)).filter(|field| field.role == Role::Plain);
    let usual_source = || Some(vec![settings.text_column("title").or_else(|| settings.text_column("name"))?]);
    let (Some(field), Some(source)) = (field, settings.columns("source")?.or_else(usual_source)) else {
        return Ok(None);
    };

    let (parent, path) = settings.tree()?;
    let narrowest = entity.unique.iter().filter(|key| key.contains(&field.column)).min_by_key(|key| key.len());
    let by_index = narrowest.map(|key| key.iter().filter(|name| **name != field.column).cloned().collect::<Vec<_>>());
    let asked = settings.columns("scope")?.or_else(|| Some(vec![parent.clone()?]));
    // The index wins if it would refuse two rows that the scope lets share a slug.
    let asked =
        asked.filter(|asked| by_index.as_ref().is_none_or(|index| asked.iter().all(|name| index.contains(name))));
    let length = settings.get("length").map(|node| node.parse::<u32>("a whole number")).transpose()?;
    let reserved = settings.get("reserved").map(Node::one_or_many).unwrap_or_default();
    let rule = settings.rule()?;
    Ok(Some(Slug {
        column: field.column.clone(),
        scope: asked.or(by_index).unwrap_or_default(),
        style: settings.text("style")?.unwrap_or("ascii").to_owned(),
        locale: settings.text("locale")?.map(str::to_owned),
        separator: rule.separator,
        length: length.into_iter().chain(field.max_length).min().unwrap_or(USUAL_LENGTH),
        reserved: reserved.iter().map(|word| Ok(word.text()?.to_lowercase())).collect::<Result<_>>()?,
        path: path.zip(parent).filter(|_| entity.key.len() == 1),
        source,
        rule,
    }))
}

impl<'a> Settings<'a> {
    /// Of several entries for one table, the first counts.
    fn of(table: &'a Table, sources: Sources) -> Result<Self> {
        for entry in sources.config.entries("slugs")? {
            let stated = entry.value.keyed().ok().and_then(|fields| fields.get("table")).map(Node::text).transpose()?;
            if sources.schema.lookup(stated.unwrap_or(&entry.key.value)).is_some_and(|found| found.name == table.name) {
                return Ok(Self { table, entry: Some(sources.config.expand(&entry.value)?) });
            }
        }
        Ok(Self { table, entry: None })
    }

    /// `TABLE: false`, or a table that holds the slugs of others.
    fn is_off(&self) -> bool {
        self.entry.as_ref().is_some_and(|entry| matches!(entry.boolean(), Ok(false))) || self.get("models").is_some()
    }

    fn get(&self, key: &str) -> Option<&Node> {
        self.entry.as_ref()?.keyed().ok()?.get(key)
    }

    fn text(&self, key: &str) -> Result<Option<&str>> {
        self.get(key).map(Node::text).transpose()
    }

    fn column(&self, node: &Node) -> Result<String> {
        Ok(self.table.find_column(node.text()?).map_err(|error| error.at(node.place.clone()))?.name.clone())
    }

    fn columns(&self, key: &str) -> Result<Option<Vec<String>>> {
        self.get(key).map(|node| node.one_or_many().iter().map(|node| self.column(node)).collect()).transpose()
    }

    fn text_column(&self, name: &str) -> Option<String> {
        self.table.column(name).filter(|found| found.kind.is_text()).map(|found| found.name.clone())
    }

    /// A tree's parent column and its path column.
    fn tree(&self) -> Result<(Option<String>, Option<String>)> {
        let Some(tree) = self.get("tree") else { return Ok((None, None)) };
        let fields = tree.keyed()?;
        let parent = fields.read("parent", |node| self.column(node))?;
        let path = fields.read("path", |node| self.column(node))?;
        let usual_parent = || Some(self.table.column("parent_id")?.name.clone());
        Ok((parent.or_else(usual_parent), path.or_else(|| self.text_column("path"))))
    }

    fn rule(&self) -> Result<Rule> {
        let locale = |node: &Node| {
            let name = node.text()?;
            Locale::named(name).ok_or_else(|| {
                node.error(format!("unknown locale `{name}`")).hint(did_you_mean(name, &Locale::names()))
            })
        };
        let usual = Rule::default();
        Ok(Rule {
            style: self.get("style").map_or(Ok(usual.style), |node| node.choice("style", &Style::NAMES))?,
            locale: self.get("locale").map_or(Ok(usual.locale), locale)?,
            separator: self
                .get("separator")
                .map_or(Ok(usual.separator), |node| node.choice("separator", &Rule::SEPARATORS))?,
            case: self.get("case").map_or(Ok(usual.case), |node| node.choice("case", &Case::NAMES))?,
        })
    }
}
