//! "Unique Particle Attribution" and "Element Declarations Consistent" in XSD's part 1.
//!
//! Each particle is summarised by the leaves that can begin it and those that can continue it where it could also
//! end (Brüggemann-Klein's first and follow-last sets). Counts are never expanded: one that is exact adds nothing to
//! what may continue. The cost is the model's size times its depth.

use crate::alphabet::Name;
use crate::diagnostic::{Code, Diagnostic, Span};
use crate::schema::xsd::model::{Components, Compositor, ElementId, Particle, Term};
use crate::schema::xsd::wildcard::Wildcard;
use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

/// One occurrence of an element or wildcard in the model.
#[derive(Clone, Copy, PartialEq)]
struct Leaf {
    position: usize,
    span: Span,
}

#[derive(Default)]
struct Leaves<'a> {
    /// Two leaves of a name are enough for one to differ from any given leaf.
    named: IndexMap<Name, [Leaf; 2], FxBuildHasher>,
    wildcards: IndexMap<usize, (Leaf, &'a Wildcard), FxBuildHasher>,
}

impl Leaves<'_> {
    fn add(&mut self, other: &Self) {
        for (&name, &leaves) in &other.named {
            let kept = self.named.entry(name).or_insert(leaves);
            kept[1] = leaves.into_iter().find(|&leaf| leaf != kept[0]).unwrap_or(kept[1]);
        }
        self.wildcards.extend(&other.wildcards);
    }

    /// Fails if some element could be taken for a leaf of `self` and for another of `later`.
    fn keep_apart(&self, later: &Self) -> Result<(), Diagnostic> {
        for (&name, leaves) in &later.named {
            let wildcards = self.wildcards.values().filter(|(_, wildcard)| wildcard.admits(name));
            for rival in self.named.get(&name).into_iter().flatten().chain(wildcards.map(|(leaf, _)| leaf)) {
                leaves.iter().try_for_each(|leaf| same(*rival, *leaf, Some(name)))?;
            }
        }
        for &(leaf, wildcard) in later.wildcards.values() {
            let mut named = self.named.iter().filter(|(name, _)| wildcard.admits(**name));
            named.try_for_each(|(name, rivals)| same(rivals[0], leaf, Some(*name)))?;
            let mut wildcards = self.wildcards.values().filter(|(_, rival)| rival.overlaps(wildcard));
            wildcards.try_for_each(|(rival, _)| same(*rival, leaf, None))?;
        }
        Ok(())
    }
}

fn same(first: Leaf, second: Leaf, name: Option<Name>) -> Result<(), Diagnostic> {
    if first == second {
        return Ok(());
    }
    let what = name.map_or_else(|| "an element".into(), |name| format!("`{}`", name.local()));
    let message = format!("{what} could match in two places, and XSD wants that settled without looking ahead");
    Err(Diagnostic::error(Code::AmbiguousContent, second.span, message).with_label(first.span, "the other place"))
}

#[derive(Default)]
struct Summary<'a> {
    first: Leaves<'a>,
    continuing: Leaves<'a>,
}

struct Attribution<'a> {
    components: &'a Components,
    leaves: usize,
    declared: FxHashMap<Name, ElementId>,
}

pub(super) fn check(components: &Components, particle: &Particle) -> Result<(), Diagnostic> {
    Attribution { components, leaves: 0, declared: FxHashMap::default() }.particle(particle).map(drop)
}

impl<'a> Attribution<'a> {
    fn particle(&mut self, particle: &'a Particle) -> Result<Summary<'a>, Diagnostic> {
        self.leaves += 1;
        let leaf = Leaf { position: self.leaves, span: particle.span };
        let mut summary = Summary::default();
        let mut emptiable = false;
        match &particle.term {
            Term::Any(wildcard) => drop(summary.first.wildcards.insert(leaf.position, (leaf, wildcard))),
            Term::Element(head) => {
                for id in self.components.stand_ins(*head).filter(|&id| !self.components[id].is_abstract) {
                    self.check_consistent(id)?;
                    summary.first.named.insert(self.components[id].name, [leaf; 2]);
                }
            }
            Term::Group(group) => {
                emptiable = group.compositor != Compositor::Choice;
                for inner in &group.particles {
                    let next = self.particle(inner)?;
                    if group.compositor == Compositor::Sequence {
                        summary.append(emptiable, next, inner.is_emptiable())?;
                        emptiable &= inner.is_emptiable();
                    } else {
                        summary.first.keep_apart(&next.first)?;
                        summary.first.add(&next.first);
                        summary.continuing.add(&next.continuing);
                        emptiable |= inner.is_emptiable();
                    }
                }
            }
        }
        if particle.max != Some(1) {
            summary.continuing.keep_apart(&summary.first)?;
            if emptiable || particle.max != Some(particle.min) {
                summary.continuing.add(&summary.first);
            }
        }
        Ok(summary)
    }

    fn check_consistent(&mut self, id: ElementId) -> Result<(), Diagnostic> {
        let own = &self.components[id];
        let first = &self.components[*self.declared.entry(own.name).or_insert(id)];
        if first.type_id == own.type_id {
            return Ok(());
        }
        let message = format!("`{}` has two different types in one content model", own.name.local());
        Err(Diagnostic::error(Code::AmbiguousContent, own.span, message).with_label(first.span, "the other"))
    }
}

impl Summary<'_> {
    /// Puts `next` after `self`, in a sequence.
    fn append(&mut self, emptiable: bool, next: Self, next_emptiable: bool) -> Result<(), Diagnostic> {
        self.continuing.keep_apart(&next.first)?;
        if emptiable {
            self.first.keep_apart(&next.first)?;
        }
        let began = !(self.first.named.is_empty() && self.first.wildcards.is_empty());
        if emptiable {
            self.first.add(&next.first);
        }
        if next_emptiable {
            self.continuing.add(&next.continuing);
            if began {
                self.continuing.add(&next.first);
            }
        } else {
            self.continuing = next.continuing;
        }
        Ok(())
    }
}
