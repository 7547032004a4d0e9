//! Lists and maps: how many items they have, and what those can be.

use super::Stepper;
use crate::alphabet::ValueSet;
use crate::check::explore::domain::{Collection, Interval, Location, Value, ValueId};
use crate::check::explore::outcome::{Ending, Outcome, Stepped};
use crate::check::explore::state::Run;
use crate::check::flow::{Operand, Point, Slot};
use crate::lower::{Primitive, Type};

const ONE: Interval = Interval::only(1);

/// No more texts than this are known to be members.
const MOST_MEMBERS: usize = 64;

/// Of which nothing is known, but that nothing else refers to it.
fn unknown() -> Collection {
    Collection { size: Interval::NATURAL, items: None, keys: None, members: ValueSet::none(), has_shrunk: false }
}

/// What is left of a size when one item is taken; `None` if there is none to take.
fn less_one(size: Interval) -> Option<Interval> {
    let size = size.meet(Interval::POSITIVE)?;
    Some(if size.most == i64::MAX { Interval::from(size.least - 1) } else { size.minus(ONE) })
}

impl Stepper<'_, '_> {
    fn collection(&self, run: &Run, slot: Slot) -> Option<(Location, Collection)> {
        match self.values.referent(&run.state.heap, run.state.environment.get(slot))? {
            (location, Value::Collection(collection)) => Some((location, collection.clone())),
            _ => None,
        }
    }

    fn empty(&mut self) -> Collection {
        let nothing = Some(self.values.intern(Value::Nothing));
        Collection { size: Interval::ZERO, items: nothing, keys: nothing, ..unknown() }
    }

    fn create(&mut self, mut run: Run, to: Slot, collection: Collection) -> Outcome {
        let reference = self.values.allocate(&mut run.state, Value::Collection(collection));
        self.assign(run, to, reference)
    }

    fn update(&mut self, run: &mut Run, location: Location, collection: Collection) {
        // Storing a collection in itself has put it out of sight.
        if run.state.heap.get(location).is_some() {
            let size = collection.size.within(self.flow.counters.sizes);
            run.state.heap.replace(location, self.values.intern(Value::Collection(Collection { size, ..collection })));
        }
    }

    /// Covers `all` and the value in a slot, which is put on the heap.
    fn including(&mut self, run: &mut Run, all: Option<ValueId>, slot: Slot) -> Option<ValueId> {
        let value = self.get(run, slot);
        let value = self.stored(run, value);
        self.values.joined(self.automaton, all, value)
    }

    /// The texts that the value in a slot can be, if it is a text.
    fn texts(&mut self, run: &Run, slot: Slot) -> Option<ValueSet> {
        self.get(run, slot)
            .and_then(|it| if let Value::Text(texts) = &self.values[it] { Some(texts.clone()) } else { None })
    }

    fn add_member(&mut self, run: &Run, collection: &mut Collection, slot: Slot) {
        let is_small = collection.members.as_literals().is_some_and(|members| members.len() < MOST_MEMBERS);
        if let Some(only) = self.texts(run, slot).filter(|it| is_small && matches!(it.as_literals(), Some([_]))) {
            collection.members = collection.members.union(&only);
        }
    }

    fn push(&mut self, run: &mut Run, list: &mut Collection, item: Slot) {
        list.size = list.size.plus(ONE);
        list.items = self.including(run, list.items, item);
        self.add_member(run, list, item);
    }

    pub(super) fn list(&mut self, mut run: Run, to: Slot, items: &[Slot]) -> Outcome {
        if !self.values.follows_data() {
            return self.assign(run, to, None);
        }
        let mut list = self.empty();
        items.iter().for_each(|item| self.push(&mut run, &mut list, *item));
        self.create(run, to, list)
    }

    /// A new list of some of these texts.
    pub(super) fn list_of_texts(&mut self, run: Run, to: Slot, size: Interval, texts: ValueSet) -> Outcome {
        let items = Some(self.values.intern(if texts.is_empty() { Value::Nothing } else { Value::Text(texts) }));
        self.create(run, to, Collection { size: size.within(self.flow.counters.sizes), items, ..unknown() })
    }

    /// Whether the value in a slot can be among `members`, which are a collection's keys or items, and can be not.
    fn may_find(
        &mut self,
        run: &Run,
        collection: &Collection,
        members: Option<ValueId>,
        slot: Slot,
    ) -> [Option<ValueSet>; 2] {
        let Some(texts) = self.texts(run, slot) else {
            return [collection.size != Interval::ZERO, true].map(|is_possible| is_possible.then(ValueSet::all));
        };
        let found = if collection.size == Interval::ZERO { ValueSet::none() } else { self.values.text(members) };
        [texts.intersection(&found), texts.difference(&collection.members)]
            .map(|it| Some(it).filter(|it| !it.is_empty()))
    }

    /// An item of a collection, or the fallback, as far as each is possible.
    fn item_or(
        &mut self,
        mut run: Run,
        to: Slot,
        items: Option<ValueId>,
        fallback: Slot,
        [finds, misses]: [bool; 2],
    ) -> Outcome {
        let items = if finds { items } else { Some(self.values.intern(Value::Nothing)) };
        let result = if misses { self.including(&mut run, items, fallback) } else { items };
        match result.map(|result| &self.values[result]) {
            Some(Value::Nothing) => Ending::NoValue.into(),
            _ => self.assign(run, to, result),
        }
    }

    pub(super) fn on_collection(
        &mut self,
        mut run: Run,
        to: Slot,
        primitive: Primitive,
        operands: &[Operand],
    ) -> Stepped {
        use Primitive::*;
        let slots: Vec<Slot> = operands.iter().map(|operand| operand.slot).collect();
        let Some((location, mut own)) = slots.first().and_then(|first| self.collection(&run, *first)) else {
            return Ok(match primitive {
                NewMap => {
                    let empty = self.empty();
                    self.create(run, to, empty)
                }
                Split | Words | FindAll | Captures | SplitMatches | CodePoints | Sort | Keys | Values => {
                    self.create(run, to, unknown())
                }
                _ => self.opaque(run, to, operands),
            });
        };
        let is_map = matches!(self.flow.types[slots[0] as usize], Type::Map(..));
        let copy = Collection { has_shrunk: false, ..own.clone() };
        let (has_some, has_none) = (own.size.meet(Interval::POSITIVE), own.size.meet(Interval::ZERO));
        match (primitive, &slots[1..]) {
            (Length, []) => {
                return self.split(run, to, [has_some, has_none], |this, run, size| {
                    this.update(run, location, Collection { size, ..own.clone() });
                    Value::Int(size)
                });
            }
            (Contains, &[sought]) if is_map || matches!(self.flow.types[slots[0] as usize], Type::List(_)) => {
                let [yes, no] = self.may_find(&run, &own, if is_map { own.keys } else { own.items }, sought);
                let is_text = self.texts(&run, sought).is_some();
                let ways = [yes.map(|texts| (true, texts)), no.map(|texts| (false, texts))];
                return self.split(run, to, ways, |this, run, (is_found, texts)| {
                    if let Some(size) = has_some.filter(|_| is_found) {
                        this.update(run, location, Collection { size, ..own.clone() });
                    }
                    if is_text {
                        this.narrow(run, operands[1], Value::Text(texts));
                    }
                    Value::Bool(is_found)
                });
            }
            (Get, &[key, fallback]) => {
                let ways = self.may_find(&run, &own, own.keys, key).map(|way| way.is_some());
                return Ok(self.item_or(run, to, own.items, fallback, ways));
            }
            (At, &[position, fallback]) => {
                let position = self.values.interval(run.state.environment.get(position));
                let is_inside = position.least >= 0 && position.most < own.size.least;
                return Ok(self.item_or(run, to, own.items, fallback, [has_some.is_some(), !is_inside]));
            }
            (Sort, []) => return Ok(self.create(run, to, copy)),
            (Keys, []) => return Ok(self.create(run, to, Collection { items: own.keys, ..copy })),
            (Values, []) => return Ok(self.create(run, to, Collection { members: ValueSet::none(), ..copy })),
            (Entries, []) => {
                let text = |all: Option<ValueId>| all.filter(|all| matches!(self.values[*all], Value::Text(_)));
                let pair = Value::Tuple(vec![text(own.keys), text(own.items)]);
                let items = Some(self.values.intern(pair));
                return Ok(self.create(run, to, Collection { size: own.size, items, ..unknown() }));
            }
            // It reorders the list, or stops the run if there is not a key for each item.
            (SortByKeys, [_]) => return Ok(self.create(run, to, copy)),
            (JoinAll | Show | Log | Equal | NotEqual, _) => return Ok(self.assign(run, to, None)),
            (Push, &[item]) => self.push(&mut run, &mut own, item),
            (SetAt, &[_, item]) => {
                (own.items, own.members) = (self.including(&mut run, own.items, item), ValueSet::none())
            }
            (Set, &[key, value]) => {
                let [is_old, is_new] = self.may_find(&run, &own, own.keys, key).map(|way| way.is_some());
                let growth = Interval { least: i64::from(!is_old), most: i64::from(is_new || !is_old) };
                own.size = own.size.plus(growth).meet(Interval::POSITIVE).unwrap_or(Interval::POSITIVE);
                own.keys = self.including(&mut run, own.keys, key);
                own.items = self.including(&mut run, own.items, value);
                self.add_member(&run, &mut own, key);
            }
            (Remove, [_]) => {
                let size = less_one(own.size).map_or(own.size, |less| less.hull(own.size));
                own = Collection { size, members: ValueSet::none(), has_shrunk: true, ..own };
            }
            (Pop, &[fallback]) => {
                let size = less_one(own.size).unwrap_or(Interval::ZERO);
                self.update(
                    &mut run,
                    location,
                    Collection { size, members: ValueSet::none(), has_shrunk: true, ..copy },
                );
                return Ok(self.item_or(run, to, own.items, fallback, [has_some.is_some(), has_none.is_some()]));
            }
            _ => return Ok(self.opaque(run, to, operands)),
        }
        self.update(&mut run, location, own);
        Ok(self.assign(run, to, None))
    }

    /// A `for` goes round at most as often as its list is long when it starts.
    pub(super) fn count(&mut self, mut run: Run, left: Slot, list: Slot) -> Outcome {
        let size = self.collection(&run, list).map(|(_, list)| self.values.intern(Value::Int(list.size)));
        run.state.environment.set(left, size);
        run.pass_on()
    }

    pub(super) fn next_item(&mut self, run: Run, [item, list, left]: [Slot; 3], otherwise: Point) -> Stepped {
        let list = self.collection(&run, list).map(|(_, list)| list);
        let rounds = run.state.environment.get(left).map(|rounds| self.values.interval(Some(rounds)));
        let items = list.as_ref().and_then(|list| list.items);
        let has_items = items.is_none_or(|items| self.values[items] != Value::Nothing);
        let may_end = rounds.is_none_or(|rounds| rounds.least <= 0) || list.is_none_or(|list| list.has_shrunk);
        let later = less_one(rounds.unwrap_or(Interval::NATURAL)).filter(|_| has_items);
        let ways = later.map(Some).into_iter().chain(may_end.then_some(None));
        Outcome::of_each(ways, Ending::NoValue, |way| {
            let (mut run, next) = (run.clone(), if way.is_some() { run.state.point + 1 } else { otherwise });
            if let Some(later) = way {
                run.changes = true;
                run.state.environment.set(left, rounds.map(|_| self.values.intern(Value::Int(later))));
                run.state.environment.set(item, self.values.kept_in(item, items));
            }
            Ok(if may_end && later.is_some() { run.choose(way.is_some(), next) } else { run.pass(next) })
        })
    }
}
