//! How the binary operators are written.

use super::tree::{Operator, TypeOperator};

impl TypeOperator {
    pub const ALL: [Self; 6] =
        [Self::Union, Self::Intersection, Self::Difference, Self::Interleave, Self::Sequence, Self::Overlap];

    pub fn spelling(self) -> &'static str {
        match self {
            Self::Union => "|",
            Self::Intersection => "&",
            Self::Difference => "\\",
            Self::Interleave => "&&",
            Self::Sequence => ".",
            Self::Overlap => "^",
        }
    }
}

impl Operator {
    pub const ALL: [Self; 14] = [
        Self::Or,
        Self::And,
        Self::Equal,
        Self::NotEqual,
        Self::Less,
        Self::LessOrEqual,
        Self::Greater,
        Self::GreaterOrEqual,
        Self::Add,
        Self::Subtract,
        Self::Join,
        Self::Multiply,
        Self::Divide,
        Self::Remainder,
    ];

    pub fn spelling(self) -> &'static str {
        match self {
            Self::Or => "||",
            Self::And => "&&",
            Self::Equal => "==",
            Self::NotEqual => "!=",
            Self::Less => "<",
            Self::LessOrEqual => "<=",
            Self::Greater => ">",
            Self::GreaterOrEqual => ">=",
            Self::Add => "+",
            Self::Subtract => "-",
            Self::Join => "++",
            Self::Multiply => "*",
            Self::Divide => "/",
            Self::Remainder => "%",
        }
    }
}
