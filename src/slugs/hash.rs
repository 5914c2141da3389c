//! Sets of slugs as sets of 64-bit hashes, so that a million take a few megabytes. With a million slugs, a collision
//! happens in one table in thirty million, and one slug would then get a number it does not need.

use std::collections::{HashMap, HashSet};
use std::hash::{BuildHasherDefault, DefaultHasher, Hash, Hasher};

/// In two halves, so that it needs no padding beside a row's number.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Digest(u32, u32);

pub type DigestMap<T> = HashMap<Digest, T, BuildHasherDefault<IdentityHasher>>;
pub type DigestSet = HashSet<Digest, BuildHasherDefault<IdentityHasher>>;

impl Digest {
    /// The same in every run, so that a plan is too.
    pub fn of(value: &(impl Hash + ?Sized)) -> Self {
        let mut hasher = DefaultHasher::new();
        value.hash(&mut hasher);
        let hash = hasher.finish();
        Self((hash >> 32) as u32, hash as u32)
    }

    /// Another digest for each small number.
    pub fn variant(self, number: u32) -> Self {
        Self(self.0, self.1 ^ number)
    }

    /// This slug within a scope. The default digest is the scope of a whole table.
    pub fn within(self, scope: Self) -> Self {
        Self(self.0 ^ scope.1, self.1 ^ scope.0)
    }
}

impl Hash for Digest {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u64(u64::from(self.0) << 32 | u64::from(self.1));
    }
}

#[derive(Default)]
pub struct IdentityHasher(u64);

impl Hasher for IdentityHasher {
    fn finish(&self) -> u64 {
        self.0
    }

    fn write(&mut self, bytes: &[u8]) {
        self.0 = bytes.iter().fold(self.0, |hash, byte| hash.rotate_left(8) ^ u64::from(*byte));
    }

    fn write_u64(&mut self, hash: u64) {
        self.0 = hash;
    }
}
