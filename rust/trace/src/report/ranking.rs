// SPDX-License-Identifier: GPL-2.0
//! A map of bounded size, which forgets what matters least.

use std::cmp::Reverse;
use std::collections::BTreeMap;

pub trait Ranked {
    /// Larger matters more.
    fn rank(&self) -> (u64, u64);
}

pub struct Ranking<K, V, const CAPACITY: usize> {
    entries: BTreeMap<K, V>,
    forgetful: bool,
}

impl<K, V, const CAPACITY: usize> Default for Ranking<K, V, CAPACITY> {
    fn default() -> Self {
        Self {
            entries: BTreeMap::new(),
            forgetful: false,
        }
    }
}

impl<K: Ord, V: Ranked + Default, const CAPACITY: usize> Ranking<K, V, CAPACITY> {
    /// A full map drops its lesser half, which gives newcomers time to earn their place.
    pub fn entry(&mut self, key: K) -> &mut V {
        if self.entries.len() >= CAPACITY && !self.entries.contains_key(&key) {
            let mut entries: Vec<_> = std::mem::take(&mut self.entries).into_iter().collect();
            entries.sort_by_key(|(_, value)| Reverse(value.rank()));
            self.entries = entries.into_iter().take(CAPACITY / 2).collect();
            self.forgetful = true;
        }
        self.entries.entry(key).or_default()
    }

    pub fn get(&self, key: &K) -> Option<&V> {
        self.entries.get(key)
    }

    pub fn get_mut(&mut self, key: &K) -> Option<&mut V> {
        self.entries.get_mut(key)
    }

    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    pub fn best_first(&self) -> Vec<(&K, &V)> {
        let mut entries: Vec<_> = self.entries.iter().collect();
        entries.sort_by_key(|(_, value)| Reverse(value.rank()));
        entries
    }

    pub fn has_forgotten(&self) -> bool {
        self.forgetful
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    impl Ranked for u64 {
        fn rank(&self) -> (u64, u64) {
            (*self, 0)
        }
    }

    #[test]
    fn a_late_heavy_entry_survives_a_crowd_of_light_ones() {
        let mut ranking = Ranking::<u32, u64, 16>::default();
        for key in 1..1000 {
            *ranking.entry(key) += 1;
            if key > 500 {
                *ranking.entry(0) += 1;
            }
            assert!(ranking.entries.len() <= 16);
        }
        let (key, count) = ranking.best_first()[0];
        assert!(*key == 0 && *count >= 490 && ranking.has_forgotten());
    }
}
