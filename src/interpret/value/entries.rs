//! The entries of a map, which keep the order in which their keys were first set.
//!
//! A few entries are a list that is searched. More are a hash table in which each has a serial number: removing one
//! moves the last into its place, in constant time, and the numbers give the order back when it is asked for.

use super::{Value, spare};
use indexmap::IndexMap;
use std::hash::RandomState;

const MOST_SEARCHED: usize = spare::ROOM;

#[derive(Debug)]
pub enum Entries {
    Few(Vec<(Value, Value)>),
    Many(Box<Table>),
}

#[derive(Debug)]
pub struct Table {
    entries: IndexMap<Value, Numbered, RandomState>,
    next_serial: u64,
}

#[derive(Debug)]
struct Numbered {
    serial: u64,
    value: Value,
}

impl Table {
    fn new() -> Self {
        // Keys come from documents, which must not be able to make them collide.
        let hasher = RandomState::new();
        Table { entries: IndexMap::with_capacity_and_hasher(2 * MOST_SEARCHED, hasher), next_serial: 0 }
    }

    fn insert(&mut self, key: Value, value: Value) {
        self.entries.entry(key).or_insert(Numbered { serial: self.next_serial, value: Value::Unit }).value = value;
        self.next_serial += 1;
    }
}

impl Default for Entries {
    fn default() -> Self {
        Entries::Few(spare::take(&spare::ENTRIES))
    }
}

impl Entries {
    pub fn len(&self) -> usize {
        match self {
            Entries::Few(entries) => entries.len(),
            Entries::Many(table) => table.entries.len(),
        }
    }

    #[inline]
    pub fn get(&self, key: &Value) -> Option<&Value> {
        match self {
            Entries::Few(entries) => entries.iter().find(|(known, _)| known == key).map(|(_, value)| value),
            Entries::Many(table) => table.entries.get(key).map(|entry| &entry.value),
        }
    }

    pub fn insert(&mut self, key: Value, value: Value) {
        let entries = match self {
            Entries::Few(entries) => entries,
            Entries::Many(table) => return table.insert(key, value),
        };
        match entries.iter_mut().find(|(known, _)| *known == key) {
            Some((_, old)) => *old = value,
            None => entries.push((key, value)),
        }
        if entries.len() > MOST_SEARCHED {
            let mut table = Table::new();
            entries.drain(..).for_each(|(key, value)| table.insert(key, value));
            *self = Entries::Many(table.into());
        }
    }

    pub fn remove(&mut self, key: &Value) {
        match self {
            Entries::Few(entries) => entries.retain(|(known, _)| known != key),
            Entries::Many(table) => drop(table.entries.swap_remove(key)),
        }
    }

    /// A list with an item for each entry, in order.
    #[inline]
    pub fn to_list(&self, item: impl Fn(&Value, &Value) -> Value) -> Value {
        match self {
            Entries::Few(entries) => Value::list_of(entries.iter().map(|(key, value)| item(key, value))),
            Entries::Many(_) => Value::list_of(self.in_order().into_iter().map(|(key, value)| item(key, value))),
        }
    }

    /// Each key with its value.
    pub fn in_order(&self) -> Vec<(&Value, &Value)> {
        match self {
            Entries::Few(entries) => entries.iter().map(|(key, value)| (key, value)).collect(),
            Entries::Many(table) => {
                let mut entries = Vec::from_iter(&table.entries);
                entries.sort_by_key(|(_, entry)| entry.serial);
                entries.into_iter().map(|(key, entry)| (key, &entry.value)).collect()
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn entries_keep_the_order_that_shifting_them_would() {
        let mut random = fastrand::Rng::with_seed(1);
        for keys in [6, 40] {
            let (mut entries, mut model) = (Entries::default(), IndexMap::new());
            for step in 0..400 {
                let key = random.i64(0..keys);
                if random.u8(..3) == 0 {
                    entries.remove(&key.into());
                    model.shift_remove(&key);
                } else {
                    entries.insert(key.into(), step.into());
                    model.insert(key, step);
                }
                let found = entries.in_order().into_iter().map(|(key, value)| (key.as_int(), value.as_int()));
                assert_eq!(Vec::from_iter(found), Vec::from_iter(model.clone()));
                assert_eq!(entries.get(&key.into()).map(Value::as_int), model.get(&key).copied());
            }
        }
    }
}
