//! The buffers of small lists and maps, kept for the next ones, since many programs make some for every record.

use super::Value;
use std::cell::RefCell;
use std::thread::LocalKey;

/// So many buffers are kept, with room for at most so many items.
const KEPT: usize = 16;
pub const ROOM: usize = 8;

type Spare<T> = RefCell<Vec<Vec<T>>>;

thread_local! {
    pub static ITEMS: Spare<Value> = const { RefCell::new(Vec::new()) };
    pub static ENTRIES: Spare<(Value, Value)> = const { RefCell::new(Vec::new()) };
}

#[inline]
pub fn take<T>(spare: &'static LocalKey<Spare<T>>) -> Vec<T> {
    spare.with_borrow_mut(Vec::pop).unwrap_or_default()
}

/// Drops the items, and keeps their buffer if it is of use.
#[inline]
pub fn give_back<T>(spare: &'static LocalKey<Spare<T>>, mut items: Vec<T>) {
    items.clear();
    if (1..=ROOM).contains(&items.capacity()) {
        // A thread that is ending has nowhere to keep it.
        _ = spare.try_with(|spare| {
            let mut spare = spare.borrow_mut();
            if spare.len() < KEPT {
                spare.push(items);
            }
        });
    }
}
