//! Narrows a table down to the few routes that may match a path.

use std::collections::{BTreeSet, HashMap};

use super::{Table, template};

/// Up to this many routes with the same path prefix are all tried, with no index by segment.
const FEW: usize = 16;

pub(super) struct RouteIndex<'a> {
    /// Routes by the literal prefix of their paths.
    by_start: HashMap<&'a [u8], Group<'a>>,
    start_lengths: BTreeSet<usize>,
}

#[derive(Default)]
struct Group<'a> {
    always: Vec<usize>,
    /// Routes by the rarest literal segment of their paths, such as `posts` in `/:lang/posts/:id`.
    by_segment: HashMap<&'a [u8], Vec<usize>>,
}

impl<'a> RouteIndex<'a> {
    pub fn new(table: &'a Table) -> Self {
        let mut by_start: HashMap<&[u8], Group> = HashMap::new();
        for (index, route) in table.routes.iter().enumerate() {
            by_start.entry(template::sure_start(route, table.rules).as_bytes()).or_default().always.push(index);
        }
        for group in by_start.values_mut().filter(|group| group.always.len() > FEW) {
            let segments = |index: usize| template::sure_segments(&table.routes[index], table.rules);
            let mut uses: HashMap<&str, usize> = HashMap::new();
            group.always.iter().flat_map(|index| segments(*index)).for_each(|one| *uses.entry(one).or_default() += 1);
            for index in std::mem::take(&mut group.always) {
                match segments(index).into_iter().min_by_key(|segment| uses[segment]) {
                    Some(segment) => group.by_segment.entry(segment.as_bytes()).or_default().push(index),
                    None => group.always.push(index),
                }
            }
        }
        Self { start_lengths: by_start.keys().map(|start| start.len()).collect(), by_start }
    }

    /// In the order in which the routes were connected.
    pub fn candidates(&self, path: &[u8]) -> Vec<usize> {
        // An extension may follow a segment's text.
        let segments = || {
            let is_mark = |byte: &u8| template::is_mark(char::from(*byte));
            path.split(|byte| *byte == b'/').filter_map(move |segment| segment.split(is_mark).next())
        };
        let mut indexes = Vec::new();
        for group in self.start_lengths.iter().filter_map(|length| self.by_start.get(path.get(..*length)?)) {
            indexes
                .extend(segments().filter_map(|segment| group.by_segment.get(segment)).flatten().chain(&group.always));
        }
        indexes.sort_unstable();
        indexes.dedup();
        indexes
    }
}
