//! Values that are known before a run. Unlike a [`Value`], they can be shared between threads.

use super::Value;
use super::primitives::parse_decimal;
use crate::alphabet::Scalar;
use crate::diagnostic::{Code, Diagnostic, Place, closest};
use crate::lower::{Conversion, Parameter, Primitive, Term, TermKind, Type};
use rust_decimal::Decimal;
use std::sync::Arc;

#[derive(Clone, Debug)]
pub enum Literal {
    Unit,
    Bool(bool),
    Int(i64),
    Float(f64),
    Decimal(Decimal),
    Text(Arc<str>),
    List(Vec<Literal>),
    Pattern(u32),
}

impl Literal {
    pub(super) fn of(term: &Term) -> Option<Literal> {
        Some(match &term.kind {
            TermKind::Unit => Literal::Unit,
            TermKind::Bool(truth) => Literal::Bool(*truth),
            TermKind::Int(number) => Literal::Int(*number),
            TermKind::Float(number) => Literal::Float(*number),
            TermKind::Text(text) => Literal::Text(text.clone()),
            TermKind::List(items) => Literal::List(items.iter().map(Literal::of).collect::<Option<_>>()?),
            TermKind::Conform(inner) => Literal::of(inner)?,
            TermKind::Primitive(Primitive::Convert(Conversion::To(Scalar::Decimal)), operands) => {
                match Literal::of(operands.first()?)? {
                    Literal::Int(number) => Literal::Decimal(number.into()),
                    Literal::Float(number) => Literal::Decimal(parse_decimal(&number.to_string())?),
                    Literal::Text(text) => Literal::Decimal(parse_decimal(&text)?),
                    _ => return None,
                }
            }
            TermKind::Primitive(Primitive::Negate, operands) => match Literal::of(operands.first()?)? {
                Literal::Int(number) => Literal::Int(number.checked_neg()?),
                Literal::Float(number) => Literal::Float(-number),
                _ => return None,
            },
            _ => return None,
        })
    }

    /// A parameter's default, or else some value of its type.
    pub fn usual(parameter: &Parameter) -> Literal {
        if let Some(default) = parameter.default.as_ref().and_then(Literal::of) {
            return default;
        }
        match &parameter.ty {
            Type::Bool => Literal::Bool(false),
            Type::Int => Literal::Int(0),
            Type::Float => Literal::Float(0.0),
            Type::Decimal => Literal::Decimal(Decimal::ZERO),
            Type::Text(values) => Literal::Text(values.example().unwrap_or_default().into()),
            Type::List(_) => Literal::List(Vec::new()),
            _ => Literal::Unit,
        }
    }

    pub(super) fn value(&self) -> Value {
        match self {
            Literal::Unit => Value::Unit,
            Literal::Bool(truth) => Value::Bool(*truth),
            Literal::Int(number) => Value::Int(*number),
            Literal::Float(number) => Value::Float(*number),
            Literal::Decimal(number) => Value::Decimal(*number),
            Literal::Text(text) => Value::from(&**text),
            Literal::List(items) => Value::list(items.iter().map(Literal::value).collect()),
            Literal::Pattern(pattern) => Value::Pattern(*pattern),
        }
    }

    /// Reads a value as the command line gives it. The error says what was expected.
    fn parse(text: &str, ty: &Type) -> Result<Literal, String> {
        match ty {
            Type::Bool => text.parse().map(Literal::Bool).map_err(|_| "`true` or `false`".into()),
            Type::Int => text.parse().map(Literal::Int).map_err(|_| "a whole number of 64 bits".into()),
            Type::Float => {
                text.parse().ok().filter(|it: &f64| it.is_finite()).map(Literal::Float).ok_or("a number".into())
            }
            Type::Decimal => parse_decimal(text).map(Literal::Decimal).ok_or("a number of up to 28 digits".into()),
            Type::Text(values) if values.contains(text) => Ok(Literal::Text(text.into())),
            Type::Text(values) => Err(format!("a text in `{values}`")),
            Type::List(item) => {
                let items = list_items(text).into_iter().map(|text| Literal::parse(&text, item));
                let items = items.collect::<Result<_, _>>();
                items.map(Literal::List).map_err(|expected| format!("a list in which each item is {expected}"))
            }
            _ => Err("a value that cannot be given as text".into()),
        }
    }
}

/// A JSON array, or else what stands between commas.
fn list_items(text: &str) -> Vec<String> {
    match serde_json::from_str::<Vec<serde_json::Value>>(text) {
        Ok(items) => items.iter().map(|item| item.as_str().map_or_else(|| item.to_string(), str::to_owned)).collect(),
        Err(_) if text.is_empty() => Vec::new(),
        Err(_) => text.split(',').map(str::to_owned).collect(),
    }
}

/// The value of each parameter: the last of the `given` pairs that names it, or its default.
pub fn bind_parameters(parameters: &[Parameter], given: &[(String, String)]) -> Result<Vec<Literal>, Diagnostic> {
    let names = || parameters.iter().map(|parameter| parameter.name.as_str());
    if let Some((name, _)) = given.iter().find(|(name, _)| names().all(|known| known != name)) {
        let mut unknown =
            Diagnostic::usage(Code::WrongCall, Place::Nowhere, format!("the program has no `param {name}`"));
        unknown.help = closest(name, names()).map(|known| format!("did you mean `{known}`?"));
        return Err(unknown);
    }
    let bind = |Parameter { name, span, ty, default }: &Parameter| match given.iter().rfind(|pair| pair.0 == *name) {
        Some((_, text)) => Literal::parse(text, ty).map_err(|expected| {
            Diagnostic::usage(Code::WrongCall, *span, format!("`{name}` must be {expected}, but is given as {text:?}"))
        }),
        None => default.as_ref().and_then(Literal::of).ok_or_else(|| {
            Diagnostic::usage(Code::WrongCall, *span, format!("`{name}` has no default, and is given no value"))
                .with_help(format!("add `-p {name}=VALUE`"))
        }),
    };
    parameters.iter().map(bind).collect()
}
