//! The datatypes that the language has names for, and which of them a value set belongs to.

use super::ValueSet;

/// A datatype that programs can name, and that tables have columns for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Scalar {
    Int,
    Float,
    Decimal,
    Bool,
    Date,
    DateTime,
}

impl Scalar {
    pub const ALL: [Scalar; 6] =
        [Scalar::Int, Scalar::Float, Scalar::Decimal, Scalar::Bool, Scalar::Date, Scalar::DateTime];

    pub fn keyword(self) -> &'static str {
        match self {
            Scalar::Int => "int",
            Scalar::Float => "float",
            Scalar::Decimal => "decimal",
            Scalar::Bool => "bool",
            Scalar::Date => "date",
            Scalar::DateTime => "datetime",
        }
    }

    pub fn from_keyword(word: &str) -> Option<Scalar> {
        Scalar::ALL.into_iter().find(|scalar| scalar.keyword() == word)
    }

    /// The narrowest that has the values of both.
    pub fn joined(self, other: Scalar) -> Option<Scalar> {
        let numbers = [Scalar::Int, Scalar::Decimal, Scalar::Float];
        let width = |scalar| numbers.iter().position(|number| *number == scalar);
        if self == other { Some(self) } else { Some(numbers[width(self)?.max(width(other)?)]) }
    }
}

impl ValueSet {
    /// What every member but `""` is a value of.
    ///
    /// This goes by derivation and not by spelling, so a postal code of five digits is no number. Any type of integers
    /// is `Int`, even one whose values may not fit in 64 bits.
    pub fn scalar(&self) -> Option<Scalar> {
        let listed: Vec<&str> = self.exceptions(true).filter(|text| !text.is_empty()).collect();
        let cases = self.rule.cases();
        if cases.is_empty() {
            let is_truth = |text: &&str| matches!(*text, "true" | "false");
            return (!listed.is_empty() && listed.iter().all(is_truth)).then_some(Scalar::Bool);
        }
        let mut joined: Option<Scalar> = None;
        for case in &cases {
            let own = case.inside.iter().find_map(|datatype| datatype.scalar())?;
            joined = Some(joined.unwrap_or(own).joined(own)?);
        }
        let is_of_a_datatype = |text: &&str| {
            let mut datatypes = cases.iter().flat_map(|case| &case.inside);
            datatypes.any(|datatype| datatype.scalar() == joined && datatype.contains(text))
        };
        joined.filter(|_| listed.iter().all(is_of_a_datatype))
    }

    /// Whether some members are numbers that a program has computed.
    pub fn has_computed_number(&self) -> bool {
        self.rule.cases().iter().flat_map(|case| &case.inside).any(|datatype| datatype.is_computed())
    }
}
