//! The language's own datatypes, as the built-in types that they stand for.

use super::SimpleType;
use super::check::Check;
use super::kind::Primitive;
use super::names::Shape;
use crate::alphabet::{Datatype, Language, Scalar, ValueSet};
use std::sync::{Arc, OnceLock};

fn built_in(local: &str) -> SimpleType {
    SimpleType::built_in(local).expect("the name of a built-in type")
}

fn simple_type(scalar: Scalar) -> &'static SimpleType {
    static MADE: [OnceLock<SimpleType>; Scalar::ALL.len()] = [const { OnceLock::new() }; Scalar::ALL.len()];
    let local = match scalar {
        Scalar::Int => "long",
        Scalar::Float => "double",
        Scalar::Decimal => "decimal",
        Scalar::Bool => "boolean",
        Scalar::Date => "date",
        Scalar::DateTime => "dateTime",
    };
    MADE[scalar as usize].get_or_init(|| built_in(local).named(scalar.keyword()))
}

/// The texts that spell a value.
pub fn spellings(scalar: Scalar) -> ValueSet {
    simple_type(scalar).value_set()
}

/// The texts that spell a whole number of any size.
pub fn integers() -> ValueSet {
    built_in("integer").named(Scalar::Int.keyword()).value_set()
}

/// The texts of the numbers and times that a program computes.
pub fn computed(scalar: Scalar) -> ValueSet {
    ValueSet::of_datatype(Arc::new(Computed(simple_type(scalar))))
}

impl SimpleType {
    pub(super) fn own_scalar(&self) -> Option<Scalar> {
        let is_whole = self.definition().checks.iter().any(|check| matches!(check, Check::Shape(Shape::Integer)));
        match self.primitive() {
            Some(Primitive::Decimal) if is_whole => Some(Scalar::Int),
            Some(Primitive::Decimal) => Some(Scalar::Decimal),
            Some(Primitive::Float | Primitive::Double) => Some(Scalar::Float),
            Some(Primitive::Boolean) => Some(Scalar::Bool),
            Some(Primitive::Date) => Some(Scalar::Date),
            Some(Primitive::DateTime) => Some(Scalar::DateTime),
            Some(_) => None,
            None => self.members().iter().map(SimpleType::own_scalar).reduce(|all, one| all?.joined(one?))?,
        }
    }
}

/// A datatype with the same texts, told apart because the program's logic may well keep them within a narrower one.
struct Computed(&'static SimpleType);

impl Datatype for Computed {
    fn name(&self) -> String {
        Datatype::name(self.0)
    }

    fn key(&self) -> Arc<str> {
        format!("computed {}", self.0.key()).into()
    }

    fn contains(&self, text: &str) -> bool {
        self.0.contains(text)
    }

    fn refusal(&self, text: &str) -> Option<String> {
        self.0.refusal(text)
    }

    fn outline(&self) -> Language {
        self.0.outline()
    }

    fn fills_outline(&self, known: &[&dyn Datatype]) -> bool {
        self.0.fills_outline(known)
    }

    fn hints(&self) -> Vec<String> {
        self.0.hints()
    }

    fn guess(&self, random: &mut fastrand::Rng) -> Option<String> {
        self.0.guess(random)
    }

    fn ignores_padding(&self) -> bool {
        self.0.ignores_padding()
    }

    fn is_enumeration(&self) -> bool {
        false
    }

    fn scalar(&self) -> Option<Scalar> {
        self.0.own_scalar()
    }

    fn is_computed(&self) -> bool {
        true
    }
}
