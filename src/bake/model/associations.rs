//! Gives each link of the graph its two ends, under names that do not collide.

use super::names::label;
use super::{Alias, Association, Entity, ManyToMany, OnDelete, Role, Sources, Unique, snake};
use crate::base::diagnostic::Result;
use crate::base::inflect::camelize;
use crate::config::Decision;
use crate::model::{Link, policy};
use crate::schema::KeyAction;

/// The names that one entity has given out.
struct Aliases<'a> {
    sources: Sources<'a>,
    members: Unique,
    classes: Unique,
}

#[derive(Default)]
struct Ends {
    belongs_to: Vec<Association>,
    has_one: Vec<Association>,
    has_many: Vec<Association>,
    many_to_many: Vec<ManyToMany>,
}

pub(super) fn apply(entities: &mut [Entity], sources: Sources) -> Result<()> {
    let ends = entities.iter().map(|entity| ends_of(entity, entities, sources)).collect::<Result<Vec<_>>>()?;
    for (entity, ends) in entities.iter_mut().zip(ends) {
        for parent in ends.belongs_to.iter().filter(|parent| parent.condition.is_none()) {
            let field = entity.fields.iter_mut().find(|field| parent.foreign_key == [field.column.as_str()]);
            if let Some(field) = field.filter(|field| field.parent.is_none()) {
                field.parent = Some(parent.alias.name.clone());
                field.label = label(&stem(&field.column));
            }
        }
        entity.belongs_to = ends.belongs_to;
        entity.has_one = ends.has_one;
        entity.has_many = ends.has_many;
        entity.many_to_many = ends.many_to_many;
    }
    Ok(())
}

fn ends_of(entity: &Entity, entities: &[Entity], sources: Sources) -> Result<Ends> {
    let find = |table: &str| entities.iter().find(|other| other.table == table);
    let mut aliases = Aliases::new(entity, sources);
    let mut ends = Ends::default();

    for link in sources.graph.parents_of(&entity.table) {
        let Some(parent) = find(&link.parent) else { continue };
        let alias = aliases.pick(&stated_or(&link.parent_alias, parent_name(link, parent), sources), false);
        ends.belongs_to.push(association(alias, link, entity, parent, sources)?);
    }
    for join in sources.graph.joins() {
        for (ours, theirs) in [(join.left, join.right), (join.right, join.left)] {
            let (Some(through), Some(other)) = (find(join.table), find(&theirs.parent)) else { continue };
            let simple = [ours, theirs].iter().all(|link| link.columns.len() == 1 && link.condition.is_none());
            if ours.parent != entity.table || !simple {
                continue;
            }
            let paired = |column: &String| ours.columns.contains(column) || theirs.columns.contains(column);
            ends.many_to_many.push(ManyToMany {
                alias: aliases.pick(&stated_or(&theirs.parent_alias, parent_name(theirs, other), sources), true),
                table: other.table.clone(),
                other: other.names.clone(),
                through: through.table.clone(),
                foreign_key: ours.columns.concat(),
                parent_key: ours.parent_columns.concat(),
                target_foreign_key: theirs.columns.concat(),
                target_key: theirs.parent_columns.concat(),
                editable: through.fields.iter().all(|field| !field.required || paired(&field.column)),
            });
        }
    }
    for link in sources.graph.children_of(&entity.table) {
        let Some(child) = find(&link.child) else { continue };
        let has_twin = sources.graph.parents_of(&link.child).filter(|other| other.parent == link.parent).count() > 1;
        let own = snake(&child.names.human);
        let name = match parent_name(link, entity) {
            role if link.child == link.parent && role == format!("parent_{own}") => format!("child_{own}"),
            role if link.child == link.parent || has_twin && role != snake(&entity.names.human) => {
                format!("{role}_{own}")
            }
            _ => own,
        };
        let name = stated_or(&link.child_alias, name, sources);
        let is_one = link.is_one_to_one(sources.schema);
        let end = Association {
            table: child.table.clone(),
            other: child.names.clone(),
            ..association(aliases.pick(&name, !is_one), link, child, entity, sources)?
        };
        if is_one { &mut ends.has_one } else { &mut ends.has_many }.push(end);
    }
    Ok(ends)
}

/// The singular of the alias that the app's own model gives, or else `usual`.
fn stated_or(stated: &Option<String>, usual: String, sources: Sources) -> String {
    let inflector = sources.inflector;
    // Singularizing a plural does not always give the original word, and baking again from baked models must give the
    // same names.
    let is_usual = |alias: &&String| [camelize(&usual), camelize(&inflector.plural(&usual))].contains(alias);
    let own = stated.as_ref().filter(|alias| !is_usual(alias)).map(|alias| inflector.singular(&snake(alias)));
    own.unwrap_or(usual)
}

/// A column's name less `_id`.
fn stem(column: &str) -> String {
    let name = snake(column);
    name.strip_suffix("_id").unwrap_or(&name).to_owned()
}

/// What a child calls its parent, in the singular: `billing_country`, `parent_page`.
fn parent_name(link: &Link, parent: &Entity) -> String {
    let noun = snake(&parent.names.human);
    match link.columns.as_slice() {
        [column] if link.condition.is_none() => match stem(column) {
            stem if link.child == link.parent && (stem == "parent" || stem == noun) => format!("parent_{noun}"),
            stem if stem == "id" => noun,
            stem => stem,
        },
        _ if link.child == link.parent => format!("parent_{noun}"),
        _ => noun,
    }
}

/// The child's end of a link.
fn association(alias: Alias, link: &Link, child: &Entity, parent: &Entity, sources: Sources) -> Result<Association> {
    let fields = || link.columns.iter().filter_map(|column| child.field(column));
    let required = fields().all(|field| !field.nullable || field.in_key);
    let pairs_rows = child.is_join
        && child.fields.iter().all(|field| {
            field.role != Role::Plain
                || sources.graph.parents_of(&child.table).any(|link| link.columns.contains(&field.column))
        });
    let on_delete = match (link.on_delete, policy::implied(link)) {
        // Some of the rows that this link matches belong to other parents.
        _ if link.condition_unknown => match sources.app.stated_decision(link)?.map(OnDelete::from) {
            Some(OnDelete::Leave) => OnDelete::Leave,
            Some(OnDelete::Delete | OnDelete::Nullify | OnDelete::Protect) | None => OnDelete::Protect,
        },
        (Some(KeyAction::SetDefault), _) => OnDelete::Leave,
        (_, Some(implied)) => implied.into(),
        (_, None) if pairs_rows => OnDelete::Delete,
        (_, None) => sources.app.stated_decision(link)?.map_or(OnDelete::Protect, OnDelete::from),
    };
    Ok(Association {
        alias,
        table: parent.table.clone(),
        other: parent.names.clone(),
        foreign_key: link.columns.clone(),
        parent_key: link.parent_columns.clone(),
        condition: link.condition.clone(),
        enforced: link.on_delete,
        counters: link.counters.clone(),
        required,
        on_delete,
    })
}

impl From<Decision> for OnDelete {
    fn from(decision: Decision) -> Self {
        match decision {
            Decision::Delete => Self::Delete,
            Decision::Nullify => Self::Nullify,
            // Only a prune rule can carry out the last two.
            Decision::Protect | Decision::DeleteIfDue | Decision::Set => Self::Protect,
            Decision::Ignore => Self::Leave,
        }
    }
}

impl<'a> Aliases<'a> {
    fn new(entity: &Entity, sources: Sources<'a>) -> Self {
        let mut aliases = Self { sources, members: Unique::default(), classes: Unique::default() };
        for name in entity.fields.iter().map(|field| &field.name) {
            aliases.members.claim(name);
        }
        aliases.classes.claim(&entity.names.plural_class);
        aliases.classes.claim(&entity.names.class);
        aliases
    }

    fn pick(&mut self, singular: &str, many: bool) -> Alias {
        let Sources { inflector, naming, .. } = self.sources;
        let mut one = singular.to_owned();
        for attempt in 1_u32.. {
            let plural = inflector.plural(&one);
            if self.classes.claim(&one) && (plural == one || self.classes.claim(&plural)) {
                break;
            }
            one = if attempt == 1 { format!("related_{singular}") } else { format!("related{attempt}_{singular}") };
        }
        let plural = inflector.plural(&one);
        let (name, suffix) = if many { (&plural, "list") } else { (&one, "record") };
        Alias {
            name: self.members.pick(name, suffix, |name| naming.vetoes_member(name)),
            alias: camelize(&plural),
            singular_alias: camelize(&one),
            label: label(name),
        }
    }
}
