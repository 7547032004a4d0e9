//! Checks identity constraints in one pass.
//!
//! Memory is the open elements, the values of the open constraints, and the references that still wait for their key.
//! The values of a key outlive its element only while a `keyref` above it is open.

use super::{Category, Key};
use crate::alphabet::Name;
use crate::diagnostic::{Code, Diagnostic, Place, Position};
use crate::schema::Context;
use crate::schema::datatype::Value;
use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

type Tuple = Box<[Value]>;

/// The values of a key, each with whether a reference can use it: not if two elements further down both gave it.
type Table = FxHashMap<Tuple, bool>;

/// A value and its spelling.
pub type Spelt = (Value, String);

/// One constraint, within one open element.
struct Scope {
    key: usize,
    depth: usize,
    values: Table,
    references: IndexMap<Tuple, (String, Option<Position>), FxBuildHasher>,
}

/// An open element that a selector picked.
struct Target {
    scope: usize,
    depth: usize,
    fields: Vec<Field>,
}

#[derive(Clone, PartialEq)]
enum Field {
    Absent,
    /// It is the text of the open element at this depth.
    Awaited(usize),
    Nil,
    Present(Spelt),
}

/// Gives the values of the attributes whose names pass a test.
type AttributeValues<'a> = dyn Fn(&dyn Fn(Name) -> bool, &dyn Context) -> Vec<Spelt> + 'a;

/// What the constraints need to know of a start tag.
pub struct Tag<'a> {
    pub name: Name,
    /// The constraints that the element declares.
    pub keys: &'a [usize],
    pub holds_value: bool,
    pub nillable: bool,
    pub attributes: &'a AttributeValues<'a>,
}

#[derive(Default)]
pub struct Tables {
    open: Vec<(usize, Name)>,
    scopes: Vec<Scope>,
    targets: Vec<Target>,
    /// What ended elements hand up: the depth of the open element that has it, the key, and its values.
    handed_up: Vec<(usize, usize, Table)>,
}

fn fault(code: Code, key: &Key, place: Place, message: String) -> Diagnostic {
    Diagnostic::error(code, place, message).with_label(key.span, key.describe())
}

impl Tables {
    pub fn is_empty(&self) -> bool {
        self.open.is_empty() && self.scopes.is_empty() && self.targets.is_empty() && self.handed_up.is_empty()
    }

    pub fn start(&mut self, keys: &[Key], tag: &Tag, context: &mut dyn Context) {
        let depth = context.depth();
        self.open.push((depth, tag.name));
        let scope = |&key| Scope { key, depth, values: Table::default(), references: IndexMap::default() };
        self.scopes.extend(tag.keys.iter().map(scope));
        for (index, scope) in self.scopes.iter().enumerate() {
            let key = &keys[scope.key];
            if key.selector.paths.iter().any(|path| path.reaches(scope.depth, &self.open)) {
                self.targets.push(Target { scope: index, depth, fields: vec![Field::Absent; key.fields.len()] });
            }
        }
        for target in &mut self.targets {
            let key = &keys[self.scopes[target.scope].key];
            for (field, xpath) in target.fields.iter_mut().zip(&key.fields) {
                let reaching = || xpath.paths.iter().filter(|path| path.reaches(target.depth, &self.open));
                let mut found = Vec::new();
                if reaching().any(|path| path.attribute.is_some()) {
                    let wanted = |name| reaching().any(|path| path.attribute.is_some_and(|test| test.admits(name)));
                    found.extend((tag.attributes)(&wanted, context).into_iter().map(Field::Present));
                }
                let picks_element = reaching().any(|path| path.attribute.is_none());
                found.extend(picks_element.then_some(Field::Awaited(depth)));
                let Some(last) = found.pop() else { continue };
                let trouble = if std::mem::replace(field, last) != Field::Absent || !found.is_empty() {
                    "is there more than once"
                } else if picks_element && !tag.holds_value {
                    "must be an element of a simple type"
                } else if picks_element && tag.nillable && key.category == Category::Key {
                    "must not be a nillable element"
                } else {
                    continue;
                };
                let message = format!("the field `{xpath}` of `{}` {trouble}", key.name.local());
                context.report(fault(Code::BadKey, key, Place::Nowhere, message));
            }
        }
    }

    /// `text` gives the value of the element that ends, unless it is nil.
    pub fn end(&mut self, keys: &[Key], text: &dyn Fn(&dyn Context) -> Option<Spelt>, context: &mut dyn Context) {
        let Some((depth, _)) = self.open.pop() else { return };
        for field in self.targets.iter_mut().flat_map(|target| &mut target.fields) {
            if *field == Field::Awaited(depth) {
                *field = text(context).map_or(Field::Nil, Field::Present);
            }
        }
        while let Some(target) = self.targets.pop_if(|target| target.depth == depth) {
            self.enter(keys, target, context);
        }
        let mut tables = Vec::new();
        while let Some((_, key, table)) = self.handed_up.pop_if(|entry| entry.0 == depth) {
            tables.push((key, table));
        }
        let ended = self.scopes.split_off(self.scopes.partition_point(|scope| scope.depth < depth));
        let mut waiting = Vec::new();
        for scope in ended {
            match tables.iter_mut().find(|(key, _)| *key == scope.key) {
                _ if !keys[scope.key].is_referred_to => waiting.push((&keys[scope.key], scope.references)),
                Some((_, table)) => table.extend(scope.values),
                None => tables.push((scope.key, scope.values)),
            }
        }
        for (key, references) in waiting {
            let Category::Reference(referred) = key.category else { continue };
            let table = tables.iter().find(|(key, _)| *key == referred).map(|(_, table)| table);
            for (tuple, (spelling, position)) in references {
                if table.and_then(|table| table.get(&tuple)) != Some(&true) {
                    let message = format!("{spelling} does not pick out one `{}`", keys[referred].name.local());
                    context.report(fault(Code::UnknownKey, key, position.map_or(Place::Nowhere, Place::from), message));
                }
            }
        }
        for (key, table) in tables {
            if self.scopes.iter().any(|scope| keys[scope.key].category == Category::Reference(key)) {
                self.hand_up(key, table);
            }
        }
    }

    fn hand_up(&mut self, key: usize, mut table: Table) {
        let Some(&(parent, _)) = self.open.last() else { return };
        let siblings =
            self.handed_up.iter_mut().rev().take_while(|entry| entry.0 == parent).find(|entry| entry.1 == key);
        let Some((_, _, gathered)) = siblings else { return self.handed_up.push((parent, key, table)) };
        if gathered.len() < table.len() {
            std::mem::swap(gathered, &mut table);
        }
        for (tuple, usable) in table {
            gathered.entry(tuple).and_modify(|usable| *usable = false).or_insert(usable);
        }
    }

    /// Files the values of a target that ends.
    fn enter(&mut self, keys: &[Key], target: Target, context: &mut dyn Context) {
        let Scope { key, depth, .. } = self.scopes[target.scope];
        let key = &keys[key];
        let (mut values, mut spellings) = (Vec::with_capacity(key.fields.len()), Vec::new());
        for (field, xpath) in target.fields.into_iter().zip(&key.fields) {
            match field {
                Field::Present((value, spelling)) => {
                    values.push(value);
                    spellings.push(spelling);
                }
                Field::Absent if key.category == Category::Key => {
                    let message = format!("the key `{}` needs `{xpath}`, which is missing", key.name.local());
                    return context.report(fault(Code::BadKey, key, Place::Nowhere, message));
                }
                _ => return,
            }
        }
        let tuple: Tuple = values.into();
        let spelling = || spellings.iter().map(|spelling| format!("{spelling:?}")).collect::<Vec<_>>().join(", ");
        if let Category::Reference(referred) = key.category {
            let defines =
                |scope: &Scope| (scope.key, scope.depth) == (referred, depth) && scope.values.contains_key(&tuple);
            if !self.scopes.iter().any(defines) {
                self.scopes[target.scope].references.entry(tuple).or_insert_with(|| (spelling(), context.position()));
            }
        } else if self.scopes[target.scope].values.insert(tuple, true).is_some() {
            let message = format!("{} is already taken, and `{}` must be unique", spelling(), key.name.local());
            context.report(fault(Code::DuplicateKey, key, Place::Nowhere, message));
        }
    }
}
