//! Cuts a batch into chunks that fit in memory, so that no row comes before its parent.

use std::collections::HashMap;

use super::compare::digest;
use super::schema::{ArchiveSchema, Group};
use super::{ArchiveReader, CHUNK_BYTES};
use crate::base::diagnostic::Result;
use crate::prune::archive::{Lines, Piece, PieceKind};

#[derive(Default)]
pub(super) struct Chunk {
    pub lines: Vec<Lines>,
    /// By row, where tables point at themselves: whether it is on one cycle with the row before it.
    joined: Vec<bool>,
    bytes: u64,
}

impl Chunk {
    pub fn is_joined(&self, row: usize) -> bool {
        self.joined.get(row) == Some(&true)
    }

    fn push(&mut self, lines: &Lines) {
        self.bytes += lines.end - lines.start;
        match self.lines.last_mut().filter(|last| last.end == lines.start) {
            Some(last) => last.end = lines.end,
            None => self.lines.push(lines.clone()),
        }
    }
}

/// The last chunk, or a new one if that has no room.
fn with_room(chunks: &mut Vec<Chunk>, bytes: u64, most: u64) -> &mut Chunk {
    if chunks.last().is_none_or(|last| last.bytes + bytes > most) {
        chunks.push(Chunk::default());
    }
    let last = chunks.len() - 1;
    &mut chunks[last]
}

pub(super) fn in_file_order(pieces: &[Piece], is_wanted: impl Fn(PieceKind) -> bool, most: u64) -> Vec<Chunk> {
    let mut chunks = Vec::new();
    for Piece { lines, .. } in pieces.iter().filter(|piece| is_wanted(piece.kind)) {
        with_room(&mut chunks, lines.end - lines.start, most).push(lines);
    }
    chunks
}

/// The deleted rows of one group of tables. Rows that form a cycle stay in one chunk.
pub(super) fn parents_first(
    archive: &ArchiveReader,
    shape: &ArchiveSchema,
    group: &Group,
    pieces: &[Piece],
    most: u64,
) -> Result<Vec<Chunk>> {
    let is_own = |kind| matches!(kind, PieceKind::Deleted(table) if group.tables.contains(&table));
    let unsorted = in_file_order(pieces, is_own, most);
    if group.ties.is_empty() {
        return Ok(unsorted);
    }
    let (mut lines, mut row_with, mut pointers) = (Vec::new(), HashMap::new(), Vec::new());
    for chunk in &unsorted {
        for mut record in archive.deleted(&chunk.lines)? {
            let (table, row) = (&shape.tables[record.table], lines.len() as u32);
            table.put_as_read(&mut record.row);
            for (at, tie) in group.ties.iter().enumerate() {
                let key =
                    |columns| Some(digest(&(at, table.matcher(columns, &tie.parent_columns)(&record.row)?)) as u64);
                if record.table == tie.parent {
                    row_with.extend(key(&tie.parent_columns).map(|key| (key, row)));
                }
                if record.table == tie.child {
                    pointers.extend(key(&tie.columns).map(|key| (row, key)));
                }
            }
            lines.push(record.line);
        }
    }
    let edges: Vec<(u32, u32)> =
        pointers.into_iter().filter_map(|(row, key)| Some((row, *row_with.get(&key)?))).collect();
    drop(row_with);
    let mut chunks = Vec::new();
    each_cycle(lines.len(), &edges, |rows| {
        let own = || rows.iter().map(|row| &lines[*row as usize]);
        let chunk = with_room(&mut chunks, own().map(|line| line.end - line.start).sum(), most);
        own().for_each(|line| chunk.push(line));
        chunk.joined.extend((0..rows.len()).map(|at| at > 0));
    });
    Ok(chunks)
}

/// Gives each strongly connected component after those that it points at. This is Tarjan's algorithm, with
/// no recursion, as a chain may be long. `edges` are sorted by the row that they start from.
fn each_cycle(rows: usize, edges: &[(u32, u32)], mut take: impl FnMut(&[u32])) {
    const UNSEEN: u32 = 0;
    const GIVEN: u32 = u32::MAX;
    // By row: the lowest place on `stack` that it reaches, counted from 1.
    let (mut lowest, mut stack) = (vec![UNSEEN; rows], Vec::new());
    // Each row that is being visited, with its own place and its next edge.
    let mut path: Vec<(u32, u32, usize)> = Vec::new();
    for first in 0..rows as u32 {
        let mut entered = Some(first).filter(|row| lowest[*row as usize] == UNSEEN);
        loop {
            if let Some(row) = entered.take() {
                stack.push(row);
                lowest[row as usize] = stack.len() as u32;
                path.push((row, stack.len() as u32, edges.partition_point(|(from, _)| *from < row)));
            }
            let Some((row, place, next)) = path.last_mut() else { break };
            match edges.get(*next).filter(|(from, _)| *from == *row) {
                Some((_, to)) if lowest[*to as usize] == UNSEEN => entered = Some(*to),
                Some((_, to)) => {
                    lowest[*row as usize] = lowest[*row as usize].min(lowest[*to as usize]);
                    *next += 1;
                }
                None => {
                    if lowest[*row as usize] == *place {
                        let start = *place as usize - 1;
                        take(&stack[start..]);
                        stack.drain(start..).for_each(|row| lowest[row as usize] = GIVEN);
                    }
                    path.pop();
                }
            }
        }
    }
}

/// Reads the next chunk while the database works on one, unless it is large.
pub(super) fn read_ahead<T: Send>(
    chunks: &[Chunk],
    read: impl Fn(&Chunk) -> Result<T> + Sync,
    mut take: impl FnMut(T) -> Result<()>,
) -> Result<()> {
    let (read, mut ready) = (&read, None);
    for (at, chunk) in chunks.iter().enumerate() {
        let current = ready.take().unwrap_or_else(|| read(chunk))?;
        ready = std::thread::scope(|scope| {
            let next = chunks.get(at + 1).filter(|next| next.bytes <= CHUNK_BYTES as u64);
            let thread = next.and_then(|next| std::thread::Builder::new().spawn_scoped(scope, move || read(next)).ok());
            take(current).map(|()| thread.and_then(|thread| thread.join().ok()))
        })?;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_cycle_comes_whole_between_its_parents_and_its_children() {
        let mut found = Vec::new();
        super::each_cycle(6, &[(0, 1), (1, 2), (2, 3), (2, 4), (3, 1), (5, 0), (5, 5)], |rows| {
            found.push(rows.to_vec())
        });
        assert_eq!(found, [vec![4], vec![1, 2, 3], vec![0], vec![5]]);
    }
}
