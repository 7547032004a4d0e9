//! Truths that may not be known yet, and the circuits that settle them as soon as they can be.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

#[derive(Clone, Default)]
pub enum Truth {
    #[default]
    No,
    Yes,
    /// That of a gate, or with `true` its opposite.
    Later(Rc<Gate>, bool),
}

/// A disjunction, to which more may be added until it is sealed.
#[derive(Default)]
pub struct Gate {
    value: Cell<Option<bool>>,
    waiting: Cell<usize>,
    is_sealed: Cell<bool>,
    /// The gates that it, or its opposite, feeds.
    listeners: RefCell<Vec<(Rc<Gate>, bool)>>,
}

impl Drop for Gate {
    /// Chains may be as long as the document, so they are not dropped by recursion.
    fn drop(&mut self) {
        let mut pending = std::mem::take(self.listeners.get_mut());
        while let Some((gate, _)) = pending.pop() {
            pending
                .extend(Rc::into_inner(gate).into_iter().flat_map(|mut gate| std::mem::take(gate.listeners.get_mut())));
        }
    }
}

impl From<bool> for Truth {
    #[inline]
    fn from(truth: bool) -> Self {
        if truth { Truth::Yes } else { Truth::No }
    }
}

impl Truth {
    #[inline]
    pub fn known(&self) -> Option<bool> {
        match self {
            Truth::No => Some(false),
            Truth::Yes => Some(true),
            Truth::Later(gate, is_opposite) => gate.value.get().map(|value| value != *is_opposite),
        }
    }

    pub fn is(&self, other: &Truth) -> bool {
        match (self, other) {
            (Truth::Later(left, first), Truth::Later(right, second)) if Rc::ptr_eq(left, right) => first == second,
            _ => self.known().is_some() && self.known() == other.known(),
        }
    }

    #[inline]
    pub fn opposite(self) -> Truth {
        match self {
            Truth::No => Truth::Yes,
            Truth::Yes => Truth::No,
            Truth::Later(gate, is_opposite) => Truth::Later(gate, !is_opposite),
        }
    }

    #[inline]
    pub fn or(self, other: Truth) -> Truth {
        match (self.known(), other.known()) {
            (Some(true), _) | (_, Some(true)) => Truth::Yes,
            (Some(false), _) => other,
            (_, Some(false)) => self,
            _ if self.is(&other) => self,
            _ => {
                let gate = Rc::<Gate>::default();
                [self, other].iter().for_each(|input| gate.add(input));
                gate.seal();
                gate.truth()
            }
        }
    }

    #[inline]
    pub fn and(self, other: Truth) -> Truth {
        self.opposite().or(other.opposite()).opposite()
    }
}

impl Gate {
    pub fn truth(self: &Rc<Self>) -> Truth {
        Truth::Later(self.clone(), false)
    }

    pub fn is_settled(&self) -> bool {
        self.value.get().is_some()
    }

    /// Whether nothing that has been added to it can still make it true.
    pub fn is_blank(&self) -> bool {
        !self.is_settled() && self.waiting.get() == 0
    }

    #[inline]
    pub fn add(self: &Rc<Self>, input: &Truth) {
        match (input.known(), input) {
            (Some(true), _) => self.settle(true),
            (None, Truth::Later(gate, is_opposite)) if !self.is_settled() => {
                self.waiting.set(self.waiting.get() + 1);
                let mut listeners = gate.listeners.borrow_mut();
                if listeners.len() == listeners.capacity() {
                    listeners.retain(|(listener, _)| !listener.is_settled());
                    let room = listeners.len();
                    listeners.reserve(room);
                }
                listeners.push((self.clone(), *is_opposite));
            }
            _ => {}
        }
    }

    pub fn seal(self: &Rc<Self>) {
        self.is_sealed.set(true);
        if self.waiting.get() == 0 {
            self.settle(false);
        }
    }

    pub fn settle(self: &Rc<Self>, value: bool) {
        let (mut next, mut pending) = (Some((self.clone(), value)), Vec::new());
        while let Some((gate, value)) = next.take().or_else(|| pending.pop()) {
            if gate.is_settled() {
                continue;
            }
            gate.value.set(Some(value));
            for (listener, is_opposite) in gate.listeners.take() {
                // A true input stays counted, so that no false one can settle the listener before its turn comes.
                listener.waiting.set(listener.waiting.get() - usize::from(value == is_opposite));
                if value != is_opposite || listener.waiting.get() == 0 && listener.is_sealed.get() {
                    pending.push((listener, value != is_opposite));
                }
            }
        }
    }
}
