//! Derivation by restriction, and the rules that the facets of a correct schema keep.

use super::check::{Bound, Check, Measure, Pattern};
use super::kind::Primitive;
use super::value::Datum;
use super::{Definition, Scope, SimpleType, Variety, WhiteSpace, pattern};
use crate::alphabet::{Regex, collapse};
use crate::diagnostic::{Code, Diagnostic, Span, closest};
use indexmap::IndexMap;
use regex_syntax::hir::Hir;
use std::cmp::Ordering;
use std::sync::Arc;

/// A facet as a schema states it.
#[derive(Clone, Copy)]
pub struct Facet<'a> {
    pub name: &'a str,
    pub value: &'a str,
    pub fixed: bool,
    pub span: Option<Span>,
    /// The prefixes in scope at the facet.
    pub scope: Scope<'a>,
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Pattern,
    Enumeration,
    WhiteSpace,
    Count(Measure),
    Bound(Ordering, bool),
}

const FACETS: [(&str, Kind); 12] = [
    ("pattern", Kind::Pattern),
    ("enumeration", Kind::Enumeration),
    ("whiteSpace", Kind::WhiteSpace),
    ("length", Kind::Count(Measure::Length)),
    ("minLength", Kind::Count(Measure::MinLength)),
    ("maxLength", Kind::Count(Measure::MaxLength)),
    ("totalDigits", Kind::Count(Measure::TotalDigits)),
    ("fractionDigits", Kind::Count(Measure::FractionDigits)),
    ("minInclusive", Kind::Bound(Ordering::Greater, true)),
    ("minExclusive", Kind::Bound(Ordering::Greater, false)),
    ("maxInclusive", Kind::Bound(Ordering::Less, true)),
    ("maxExclusive", Kind::Bound(Ordering::Less, false)),
];

impl Facet<'_> {
    fn error(&self, message: impl Into<String>) -> Diagnostic {
        Diagnostic::error(Code::BadFacet, self.span, message)
    }

    fn refused(&self, base: &SimpleType, reason: String) -> Diagnostic {
        self.error(format!("the `{}` {:?} is not a value of {}: {reason}", self.name, self.value, base.name()))
    }

    fn kind(&self) -> Result<(&'static str, Kind), Diagnostic> {
        FACETS.into_iter().find(|(name, _)| *name == self.name).ok_or_else(|| {
            let error = self.error(format!("`{}` is not a facet of XML Schema 1.0", self.name));
            match closest(self.name, FACETS.map(|(name, _)| name)) {
                Some(meant) => error.with_help(format!("did you mean `{meant}`?")),
                None => error,
            }
        })
    }
}

impl Kind {
    fn applies_to(self, variety: &Variety) -> bool {
        match (self, variety) {
            (Kind::Pattern, _) => true,
            (Kind::Enumeration, _) => !matches!(variety, Variety::Atomic(Primitive::Boolean)),
            (_, Variety::Union(_)) => false,
            (Kind::WhiteSpace, _) => true,
            (Kind::Count(Measure::TotalDigits | Measure::FractionDigits), _) => {
                matches!(variety, Variety::Atomic(Primitive::Decimal))
            }
            (Kind::Count(_), Variety::Atomic(primitive)) => primitive.has_length(),
            (Kind::Bound(..), Variety::Atomic(primitive)) => primitive.is_ordered(),
            (kind, Variety::List(_)) => matches!(kind, Kind::Count(_)),
        }
    }

    /// Whether one restriction cannot have both.
    fn excludes(self, other: Kind) -> bool {
        match (self, other) {
            (Kind::Pattern | Kind::Enumeration, _) => false,
            (Kind::Bound(side, _), Kind::Bound(other, _)) => side == other,
            (Kind::Count(Measure::Length), Kind::Count(Measure::MinLength | Measure::MaxLength)) => true,
            _ => self == other,
        }
    }
}

impl SimpleType {
    /// One step of restriction. Its patterns are alternatives, and so are its enumerated values.
    pub fn restrict(&self, facets: &[Facet]) -> Result<Self, Diagnostic> {
        let mut derived = self.definition().clone();
        let (mut patterns, mut values) = (Vec::new(), IndexMap::default());
        let mut seen: Vec<(&str, Kind)> = Vec::new();
        for facet in facets {
            let (name, kind) = facet.kind()?;
            if !kind.applies_to(&derived.variety) {
                return Err(facet.error(format!("`{name}` does not apply to {}", self.name())));
            }
            if let Some((other, _)) = seen.iter().find(|(_, other)| kind.excludes(*other) || other.excludes(kind)) {
                return Err(facet.error(format!("`{name}` cannot follow `{other}` in one restriction")));
            }
            if !seen.contains(&(name, kind)) {
                seen.push((name, kind));
            }
            let is_changed = match kind {
                Kind::Pattern => {
                    patterns.push(facet);
                    continue;
                }
                Kind::Enumeration => {
                    let value = self.value(facet.value, facet.scope).map_err(|reason| facet.refused(self, reason))?;
                    values.entry(value.0).or_insert_with(|| self.normalize(facet.value).into_owned());
                    continue;
                }
                Kind::WhiteSpace => derived.set_white_space(facet)?,
                Kind::Count(measure) => derived.set_count(measure, facet)?,
                Kind::Bound(side, inclusive) => {
                    let text = collapse(facet.value).into_owned();
                    derived.set_bound(Bound { side, inclusive, value: self.bound_value(facet)?, text }, facet)?
                }
            };
            if is_changed && self.definition().fixed.contains(&name) {
                return Err(facet.error(format!("`{name}` is fixed in {}, and cannot be changed", self.name())));
            }
            derived.fixed.extend(facet.fixed.then_some(name));
        }
        derived.checks.extend(alternatives(&patterns)?);
        if !values.is_empty() {
            derived.enumerate(Check::Enumeration(Arc::new(values)));
        }
        if !facets.is_empty() {
            derived.name = describe(self.name(), facets);
        }
        Ok(derived.into())
    }

    /// The restriction to one value, or why the text is not a value.
    pub fn only(&self, text: &str, scope: Scope) -> Result<Self, String> {
        self.one_of([(text, scope)])
    }

    /// The restriction to some values, or why one of the texts is not a value.
    pub fn one_of<'a>(&self, texts: impl IntoIterator<Item = (&'a str, Scope<'a>)>) -> Result<Self, String> {
        let value = |(text, scope)| Ok((self.value(text, scope)?.0, self.normalize(text).into_owned()));
        let values: IndexMap<_, _, _> = texts.into_iter().map(value).collect::<Result<_, String>>()?;
        let mut derived = self.definition().clone();
        derived.name = values.values().map(|text| format!("{text:?}")).collect::<Vec<_>>().join(" | ");
        derived.enumerate(Check::Enumeration(Arc::new(values)));
        Ok(derived.into())
    }

    /// A bound is a value of the base type, except that it may lie on one of that type's own bounds.
    fn bound_value(&self, facet: &Facet) -> Result<Datum<'static>, Diagnostic> {
        let mut unbounded = self.definition().clone();
        unbounded.checks.retain(|check| !matches!(check, Check::Bound(_) | Check::Pattern(_)));
        let value = SimpleType::from(unbounded).value(facet.value, facet.scope);
        Ok(value.map_err(|reason| facet.refused(self, reason))?.0)
    }
}

/// Each setter says whether the facet's value changed.
impl Definition {
    fn enumerate(&mut self, values: Check) {
        self.checks.retain(|check| !matches!(check, Check::Enumeration(_)));
        self.checks.push(values);
    }

    fn set_white_space(&mut self, facet: &Facet) -> Result<bool, Diagnostic> {
        let rule = match &*collapse(facet.value) {
            "preserve" => WhiteSpace::Preserve,
            "replace" => WhiteSpace::Replace,
            "collapse" => WhiteSpace::Collapse,
            _ => return Err(facet.error("`whiteSpace` must be `preserve`, `replace` or `collapse`")),
        };
        if rule < self.white_space {
            return Err(facet.error(format!("`whiteSpace` cannot keep more than {} does", self.name)));
        }
        Ok(std::mem::replace(&mut self.white_space, rule) != rule)
    }

    fn count(&self, wanted: Measure) -> Option<usize> {
        self.checks.iter().find_map(|check| match check {
            Check::Count(measure, limit) if *measure == wanted => Some(*limit),
            _ => None,
        })
    }

    fn set_count(&mut self, measure: Measure, facet: &Facet) -> Result<bool, Diagnostic> {
        let least = usize::from(measure == Measure::TotalDigits);
        let limit = match collapse(facet.value).parse::<i128>() {
            Ok(limit) if limit >= least as i128 => usize::try_from(limit).unwrap_or(usize::MAX),
            _ => return Err(facet.error(format!("`{}` must be a whole number, at least {least}", facet.name))),
        };
        let old = self.count(measure);
        if let Some(old) = old.filter(|old| !measure.admits(limit, *old)) {
            return Err(
                facet.error(format!("`{}` is {old} in {}, and {limit} does not restrict that", facet.name, self.name))
            );
        }
        self.checks.retain(|check| !matches!(check, Check::Count(other, _) if *other == measure));
        self.checks.push(Check::Count(measure, limit));
        let orders = [
            (Measure::MinLength, Measure::MaxLength, "`minLength` is above `maxLength`"),
            (Measure::MinLength, Measure::Length, "`minLength` is above `length`"),
            (Measure::Length, Measure::MaxLength, "`length` is above `maxLength`"),
            (Measure::FractionDigits, Measure::TotalDigits, "`fractionDigits` is above `totalDigits`"),
        ];
        let is_broken = |less, more| self.count(less).zip(self.count(more)).is_some_and(|(less, more)| less > more);
        match orders.into_iter().find(|(less, more, _)| is_broken(*less, *more)) {
            Some((.., message)) => Err(facet.error(message)),
            None => Ok(old != Some(limit)),
        }
    }

    fn set_bound(&mut self, bound: Bound, facet: &Facet) -> Result<bool, Diagnostic> {
        let mut is_changed = true;
        for check in &self.checks {
            let Check::Bound(old) = check else { continue };
            let clashes = match bound.value.compare(&old.value) {
                Some(Ordering::Equal) if old.side == bound.side => {
                    is_changed = bound.inclusive != old.inclusive;
                    bound.inclusive && !old.inclusive
                }
                Some(Ordering::Equal) => bound.inclusive != old.inclusive,
                order => order == Some(old.side.reverse()),
            };
            if clashes {
                let (new, old) =
                    (format!("`{}` {}", facet.name, bound.text), format!("`{}` {}", old.facet(), old.text));
                return Err(facet.error(format!("{new} lies outside {old}")));
            }
        }
        let bound = Check::Bound(Arc::new(bound));
        self.checks.retain(|check| !bound.implies(check));
        self.checks.push(bound);
        Ok(is_changed)
    }
}

/// The check that a text matches one of the patterns, if there are any.
fn alternatives(patterns: &[&Facet]) -> Result<Option<Check>, Diagnostic> {
    let Some(first) = patterns.first() else { return Ok(None) };
    let parse = |facet: &&Facet| {
        let error =
            |reason| Diagnostic::error(Code::BadPattern, facet.span, format!("this pattern is not valid: {reason}"));
        pattern::parse(facet.value).map_err(error)
    };
    let regex =
        Regex::new(Hir::alternation(patterns.iter().map(parse).collect::<Result<_, _>>()?)).ok_or_else(|| {
            let most = Regex::MOST_POSITIONS;
            let message = format!("with its counts written out, this pattern is longer than the fixed limit of {most}");
            Diagnostic::limit(Code::BadPattern, first.span, message)
        })?;
    let source = patterns.iter().map(|facet| facet.value).collect::<Vec<_>>().join("|");
    Ok(Some(Check::Pattern(Arc::new(Pattern { source, regex }))))
}

/// The name of an anonymous restriction, in the style of RELAX NG's compact syntax.
fn describe(base: &str, facets: &[Facet]) -> String {
    let shown = facets.iter().take(3).map(|facet| format!("{} = {:?}", facet.name, facet.value));
    let shown = shown.chain((facets.len() > 3).then(|| "…".into())).collect::<Vec<_>>().join(" ");
    match base.strip_suffix(" }") {
        Some(open) if open.ends_with('…') => base.into(),
        Some(open) if open.len() > 100 => format!("{open} … }}"),
        Some(open) => format!("{open} {shown} }}"),
        None => format!("{base} {{ {shown} }}"),
    }
}
