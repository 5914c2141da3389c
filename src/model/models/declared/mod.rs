//! Turns each association into a link between real tables and columns, by CakePHP's defaults.

mod counters;
mod tree;

use super::Findings;
use super::conditions::Scope;
use crate::base::inflect::{Inflector, camelize, underscore};
use crate::cakephp::models::{Association, AssociationKind, Model, Models, names};
use crate::config::{Config, Connection};
use crate::model::{Link, Origin};
use crate::php::{Unknown, Value, short_name};
use crate::schema::{Schema, Table};
use crate::sql::Dialect;

/// A link as one association gives it.
pub(super) struct Declared {
    pub link: Link,
    /// Declared by the child, whose conditions say which parent it has and not which children a parent has.
    pub from_child: bool,
    /// Why its conditions cannot be read.
    pub unread: Option<Unknown>,
}

struct Resolver<'a> {
    models: &'a Models,
    schema: &'a Schema,
    config: &'a Config,
    inflector: &'a Inflector,
    dialect: Dialect,
    /// The connection whose models apply.
    connection: String,
    /// No model names the chosen connection, so those of `default` may or may not describe it.
    is_borrowed: bool,
    findings: &'a mut Findings,
}

/// A model and its table.
struct Side<'a> {
    model: Model,
    table: &'a Table,
}

pub(super) fn links(
    models: &Models,
    schema: &Schema,
    config: &Config,
    chosen: &Connection,
    findings: &mut Findings,
) -> Vec<Declared> {
    let name = chosen.name.clone();
    let is_borrowed = name != "default" && models.all.iter().all(|model| model.connection != name);
    let dialect = Dialect::from(chosen.engine);
    let connection = if is_borrowed { "default".to_owned() } else { name };
    let mut resolver =
        Resolver { models, schema, config, inflector: &models.inflector, dialect, connection, is_borrowed, findings };
    let mut declared = Vec::new();
    for model in &models.all {
        let Some(own) = resolver.side(model.clone()) else { continue };
        let tree = resolver.tree(&own).map(|rule| (own.table.name.clone(), rule));
        resolver.findings.trees.extend(tree);
        for association in &model.associations {
            match resolver.resolve(&own, association) {
                Ok(links) => {
                    declared.extend(links.into_iter().filter(|one| !is_mere_join(&one.link, association, schema)))
                }
                Err(Some(cause)) => resolver.findings.warnings.push((
                    Some(own.table.name.clone()),
                    cause
                        .diagnostic(format_args!("the link `{}` of {} is left out", association.alias, model.name))
                        .hint("state it under `relations:` in cake.yml"),
                )),
                Err(None) => {}
            }
        }
    }
    declared
}

/// Rows that share a `bindingKey` which is not unique do not belong to any one of those that have it.
fn is_mere_join(link: &Link, association: &Association, schema: &Schema) -> bool {
    let is_shared = !link.names_one_parent(schema);
    // Nor can an auto-incremented column be a reference to a parent.
    let numbered = |name: &String| schema.table(&link.child)?.column(name).map(|column| column.auto_increment);
    let is_own_number =
        association.kind == AssociationKind::BelongsTo && link.columns.iter().all(|name| numbered(name) == Some(true));
    (is_own_number || is_shared && !association.option("bindingKey").is_null())
        && !link.dependent
        && link.counters.is_empty()
}

/// Why there is no link, if that is worth a warning.
type NoLink = Option<Unknown>;

impl Association {
    fn option(&self, name: &str) -> Value {
        self.options.read(&name.into())
    }

    fn text(&self, name: &str) -> Result<Option<String>, NoLink> {
        Ok(self.option(name).known().map_err(Some)?.as_str().filter(|text| !text.is_empty()).map(str::to_owned))
    }

    /// `false` means that the models are not linked by a column.
    fn columns(&self, name: &str, default: impl FnOnce() -> Vec<String>) -> Result<Vec<String>, NoLink> {
        match self.option(name) {
            Value::Null => Ok(default()),
            value => names(&value).filter(|names| !names.is_empty()).ok_or(value.unknown().cloned()),
        }
    }
}

impl<'a> Resolver<'a> {
    fn is_classic(&self) -> bool {
        self.models.version.is_classic()
    }

    /// The model of this name, or what CakePHP makes up where there is no file.
    fn model(&self, class: &str) -> Model {
        let class = class.trim_start_matches('\\');
        let bare = short_name(class).rsplit('.').next().unwrap_or(class);
        let all = || self.models.all.iter();
        let found = all().find(|model| model.name == class || model.class == class);
        let found = found.or_else(|| all().find(|model| self.is_classic() && model.class.eq_ignore_ascii_case(bare)));
        found.cloned().unwrap_or_else(|| {
            let table = if self.is_classic() {
                self.inflector.tableize(bare)
            } else {
                underscore(bare.strip_suffix("Table").unwrap_or(bare))
            };
            Model { name: class.to_owned(), class: bare.to_owned(), table: Some(table), ..self.models.plain.clone() }
        })
    }

    /// `None` if its table is not in this database.
    fn side(&self, model: Model) -> Option<Side<'a>> {
        let mut prefix = self.schema.prefix.clone();
        if model.connection != self.connection {
            let app = self.config.cakephp.as_ref()?;
            let [ours, theirs] =
                [&self.connection, &model.connection].map(|name| self.config.app_connection(app, name).ok());
            prefix = ours
                .zip(theirs)
                .filter(|(ours, theirs)| ours.is_same_database(theirs) && ours.schema == theirs.schema)?
                .1
                .prefix;
        }
        let name = format!("{}{}", model.prefix.as_ref().unwrap_or(&prefix), model.table.as_ref()?);
        let table = self
            .schema
            .table(&name)
            .or_else(|| self.schema.lookup(&name).filter(|table| table.name.eq_ignore_ascii_case(&name)))?;
        Some(Side { model, table })
    }

    fn key_column(&self, name: &str) -> Vec<String> {
        vec![format!("{}_id", underscore(&self.inflector.singular(name)))]
    }

    fn resolve(&mut self, own: &Side<'a>, association: &Association) -> Result<Vec<Declared>, NoLink> {
        if let Some(option) = ["target", "targetTable", "source", "sourceTable"]
            .iter()
            .find(|name| association.options.get(**name).is_some())
        {
            return Err(Some(Unknown::new(format!("its `{option}` is made by code"), association.place.clone())));
        }
        let target = self.model(&association.text("className")?.ok_or(None)?);
        let own_table = own.model.table.as_deref().unwrap_or_default();
        let is_dependent = self.is_dependent(association);
        let missing = |what: String| {
            let why = format!("this database has no {what}");
            (!matches!(is_dependent, Ok(false)) && !self.is_borrowed)
                .then(|| Unknown::new(why, association.place.clone()))
        };
        let side = |model: Model| {
            let table = model.table.clone().filter(|_| model.connection == self.connection);
            self.side(model).ok_or_else(|| missing(format!("table `{}`", table?)))
        };
        let link = |child: &Side<'_>, columns: Vec<String>, parent: &Side<'_>, key: Vec<String>| {
            let real = |table: &Table, names: &[String]| -> Result<Vec<String>, NoLink> {
                let find = |name: &String| {
                    table.find_column(name).map_err(|_| missing(format!("column `{}.{name}`", table.name)))
                };
                names.iter().map(|name| Ok(find(name)?.name.clone())).collect()
            };
            let (columns, key) = (real(child.table, &columns)?, real(parent.table, &key)?);
            let link = Link::new(&child.table.name, columns, &parent.table.name, key, Origin::Model);
            Some(Link { place: Some(association.place.clone()), ..link })
                .filter(|link| link.columns.len() == link.parent_columns.len())
                .ok_or(None)
        };
        if association.kind == AssociationKind::BelongsTo {
            let default = || {
                if self.is_classic() {
                    vec![format!("{}_id", underscore(&association.alias))]
                } else {
                    self.key_column(&association.alias)
                }
            };
            let parent = side(target)?;
            let mut link = link(
                own,
                association.columns("foreignKey", default)?,
                &parent,
                association.columns("bindingKey", || parent.key())?,
            )?;
            link.parent_alias = Some(association.alias.clone());
            let scope = self.scope(own, own.model.name.rsplit('.').next().unwrap_or_default(), association);
            let narrowed = scope.less_those_on(&association.alias, parent.table, &association.option("conditions"));
            self.count(&mut link, own, parent.table, association);
            return Ok(vec![declared(link, true, narrowed)]);
        }

        let by_alias = association.kind == AssociationKind::HasOne && matches!(self.models.version.major, 3 | 4);
        let named_after = if by_alias { own.model.name.rsplit('.').next().unwrap_or_default() } else { own_table };
        let columns = association.columns("foreignKey", || self.key_column(named_after))?;
        let key = association.columns("bindingKey", || own.key())?;
        let mut links = Vec::new();
        let (child, narrowed) = if association.kind == AssociationKind::ManyToMany {
            let join = side(self.join_model(own, &target, association)?)?;
            let alias = join.model.name.rsplit('.').next().unwrap_or_default();
            let scope = self.scope(&join, alias, association);
            let named_after =
                if self.is_classic() { target.table.clone().unwrap_or_default() } else { association.alias.clone() };
            let other = side(target)?;
            let option = if self.is_classic() { "associationForeignKey" } else { "targetForeignKey" };
            let onward = association.columns(option, || self.key_column(&named_after));
            links.extend(
                onward
                    .and_then(|columns| link(&join, columns, &other, other.key()))
                    .map(|link| declared(link, true, Ok(None))),
            );
            // CakePHP deletes the join rows through the association of that name, where there is one.
            let direct =
                own.model.associations.iter().find(|direct| {
                    direct.kind == AssociationKind::HasMany && direct.alias == alias && !self.is_classic()
                });
            let narrowed = match direct.map(|direct| scope.sql(&direct.option("conditions"))) {
                None | Some(Ok(None)) => {
                    scope.less_those_on(&association.alias, other.table, &association.option("conditions"))
                }
                Some(narrowed) => narrowed,
            };
            (join, narrowed)
        } else {
            let child = side(target)?;
            let narrowed = self.scope(&child, &association.alias, association).narrowing(&association.options);
            (child, narrowed)
        };
        // A `hasOne` whose `foreignKey` is the other table's own key is a `belongsTo` by another name.
        let is_reversed = association.kind == AssociationKind::HasOne && columns == child.key() && key != own.key();
        if is_reversed && matches!(is_dependent, Ok(false)) {
            let link = Link { parent_alias: Some(association.alias.clone()), ..link(own, key, &child, columns)? };
            let scope = self.scope(own, own.model.name.rsplit('.').next().unwrap_or_default(), association);
            let narrowed = scope.less_those_on(&association.alias, child.table, &association.option("conditions"));
            return Ok(vec![declared(link, true, narrowed)]);
        }
        let mut link = link(&child, columns, own, key)?;
        link.child_alias = Some(association.alias.clone()).filter(|_| association.kind != AssociationKind::ManyToMany);
        let doubt = association.doubt.as_ref().or(own.model.doubt.as_ref()).or(child.model.doubt.as_ref());
        match is_dependent
            .map(|is| is && !self.is_borrowed)
            .and_then(|is| narrowed.as_ref().err().or(doubt).filter(|_| is).cloned().map_or(Ok(is), Err))
        {
            Ok(is_dependent) => link.dependent = is_dependent,
            Err(cause) => {
                let warning =
                    cause.diagnostic(format_args!("`dependent` is not followed for {}", link.name(self.schema)));
                link.warning = Some(warning.hint(
                    "decide it under `dependents:` in cake.yml; \
                     if only some rows are linked, say which under `relations:`",
                ));
            }
        }
        links.push(declared(link, false, narrowed));
        Ok(links)
    }

    fn is_dependent(&self, association: &Association) -> Result<bool, Unknown> {
        let given = association.option("dependent");
        match association.kind {
            AssociationKind::BelongsTo => Ok(false),
            AssociationKind::ManyToMany if self.is_classic() || given.is_null() => Ok(true),
            _ if self.is_classic() => given.known().map(|given| matches!(given, Value::Bool(true))),
            _ => given.truth(),
        }
    }

    fn join_model(&self, own: &Side<'_>, target: &Model, association: &Association) -> Result<Model, NoLink> {
        let mut tables = [&own.model, target].map(|model| model.table.clone().unwrap_or_default());
        tables.sort();
        let given = association.text("joinTable")?;
        let table = given.clone().unwrap_or_else(|| tables.join("_"));
        let through = association.text(if self.is_classic() { "with" } else { "through" })?;
        let usual = if self.is_classic() { self.inflector.classify(&table) } else { camelize(&table) };
        let model = self.model(through.as_deref().unwrap_or(&usual));
        let has_file = self.models.all.iter().any(|known| known.name == model.name);
        if through.is_some() && (has_file || given.is_none()) {
            return Ok(model);
        }
        let prefix = if has_file { model.prefix.clone() } else { own.model.prefix.clone() };
        Ok(Model { table: Some(table), prefix, connection: own.model.connection.clone(), ..model })
    }

    fn scope<'s>(&self, child: &Side<'s>, alias: &'s str, association: &'s Association) -> Scope<'s> {
        let place = association.options.place("conditions").unwrap_or(&association.place);
        Scope { table: child.table, alias, dialect: self.dialect, is_classic: self.is_classic(), place }
    }
}

impl Side<'_> {
    fn key(&self) -> Vec<String> {
        [&self.model.key, &self.table.primary_key]
            .into_iter()
            .find(|key| !key.is_empty())
            .cloned()
            .unwrap_or_else(|| vec!["id".to_owned()])
    }
}

fn declared(link: Link, from_child: bool, narrowed: Result<Option<String>, Unknown>) -> Declared {
    Declared { link: Link { condition: narrowed.clone().ok().flatten(), ..link }, from_child, unread: narrowed.err() }
}
