//! Whether one content model restricts another: "Particle Valid (Restriction)" in XSD's part 1.
//!
//! The rule compares shapes, not languages: after groups that say nothing are dropped, each particle must be matched
//! with one of the base. The cost is at most the product of the two sizes.

use super::Mismatch;
use crate::diagnostic::Span;
use crate::schema::xsd::model::{Components, Compositor, Declaration, ElementId, Methods, Particle, Term, keeps_fixed};
use crate::schema::xsd::wildcard::Wildcard;

/// How often something occurs. `u64::MAX` is unbounded.
#[derive(Clone, Copy, PartialEq)]
struct Range(u64, u64);

const ONCE: Range = Range(1, 1);

impl Range {
    fn times(self, other: Range) -> Range {
        Range(self.0.saturating_mul(other.0), self.1.saturating_mul(other.1))
    }

    fn describe(self) -> String {
        match self {
            ONCE => "once".into(),
            Range(min, u64::MAX) => format!("{min} or more times"),
            Range(min, max) if min == max => format!("{min} times"),
            Range(min, max) => format!("{min} to {max} times"),
        }
    }
}

/// A particle without its pointless groups, and with each substitution group as a choice.
struct Node<'a> {
    range: Range,
    shape: Shape<'a>,
    span: Span,
}

enum Shape<'a> {
    Element(ElementId),
    Any(&'a Wildcard),
    Group(Compositor, Vec<Node<'a>>),
}

impl<'a> Node<'a> {
    fn of(components: &Components, particle: &'a Particle) -> Option<Node<'a>> {
        let (range, span) = (Range(particle.min.into(), particle.max.map_or(u64::MAX, u64::from)), particle.span);
        let (compositor, inner): (_, Vec<Node>) = match &particle.term {
            Term::Any(wildcard) => return Some(Node { range, shape: Shape::Any(wildcard), span }),
            Term::Element(id) if components[*id].substitutes.is_empty() => {
                return Some(Node { range, shape: Shape::Element(*id), span });
            }
            Term::Element(head) => {
                let mut members: Vec<_> = components.stand_ins(*head).collect();
                members.sort();
                let member = |id| Node { range: ONCE, shape: Shape::Element(id), span };
                (Compositor::Choice, members.into_iter().map(member).collect())
            }
            Term::Group(group) => {
                (group.compositor, group.particles.iter().filter_map(|inner| Node::of(components, inner)).collect())
            }
        };
        let mut nodes = Vec::new();
        for node in inner {
            match node.shape {
                Shape::Group(same, parts) if same == compositor && node.range == ONCE => nodes.extend(parts),
                _ => nodes.push(node),
            }
        }
        match nodes.len() {
            0 if particle.is_emptiable() => None,
            1 if range == ONCE => nodes.pop(),
            _ => Some(Node { range, shape: Shape::Group(compositor, nodes), span }),
        }
    }

    /// How many elements it matches.
    fn total(&self) -> Range {
        let Shape::Group(compositor, nodes) = &self.shape else { return self.range };
        let combine = |left: Range, right: Range| match compositor {
            Compositor::Choice => Range(left.0.min(right.0), left.1.max(right.1)),
            _ => Range(left.0.saturating_add(right.0), left.1.saturating_add(right.1)),
        };
        self.range.times(nodes.iter().map(Node::total).reduce(combine).unwrap_or(Range(0, 0)))
    }

    fn is_emptiable(&self) -> bool {
        self.total().0 == 0
    }
}

pub(super) fn is_pointless(components: &Components, particle: &Particle) -> bool {
    Node::of(components, particle).is_none()
}

pub(super) fn check(components: &Components, own: &Particle, base: &Particle) -> Result<(), Mismatch> {
    match (Node::of(components, own), Node::of(components, base)) {
        (Some(own), Some(base)) => Comparison(components).restricts(&own, &base),
        (Some(_), None) => Mismatch::new(own.span, base.span, "the base holds no elements"),
        (None, _) if base.is_emptiable() => Ok(()),
        (None, _) => Mismatch::new(own.span, base.span, "it is empty, which the base cannot be"),
    }
}

struct Comparison<'a>(&'a Components);

impl Comparison<'_> {
    fn describe(&self, node: &Node) -> String {
        match node.shape {
            Shape::Element(id) => format!("`{}`", self.0[id].name.local()),
            Shape::Any(_) => "`any`".into(),
            Shape::Group(Compositor::Sequence, _) => "a `sequence`".into(),
            Shape::Group(Compositor::Choice, _) => "a `choice`".into(),
            Shape::Group(Compositor::All, _) => "an `all`".into(),
        }
    }

    fn within(&self, range: Range, own: &Node, base: &Node) -> Result<(), Mismatch> {
        if base.range.0 <= range.0 && range.1 <= base.range.1 {
            return Ok(());
        }
        let (what, here, there) = (self.describe(own), range.describe(), base.range.describe());
        Mismatch::new(own.span, base.span, format!("{what} occurs {here}, but {there} in the base"))
    }

    fn unrelated(&self, own: &Node, base: &Node) -> Result<(), Mismatch> {
        Mismatch::new(own.span, base.span, format!("{} cannot stand for {}", self.describe(own), self.describe(base)))
    }

    fn restricts(&self, own: &Node, base: &Node) -> Result<(), Mismatch> {
        match (&own.shape, &base.shape) {
            (Shape::Element(element), Shape::Element(inherited))
                if self.0[*element].name == self.0[*inherited].name =>
            {
                self.within(own.range, own, base)?;
                self.declarations(&self.0[*element], &self.0[*inherited])
            }
            (_, Shape::Any(wildcard)) => {
                self.admitted(own, wildcard, base)?;
                self.within(own.total(), own, base)
            }
            (Shape::Element(_), Shape::Group(compositor, inherited)) => {
                let alone = self.within(ONCE, own, base);
                // A repeated element is also read as a repeated group of one, which is the same thing.
                let repeated = |mismatch| {
                    let Shape::Element(id) = own.shape else { return Err(mismatch) };
                    let single = [Node { range: ONCE, shape: Shape::Element(id), span: own.span }];
                    let grouped = self.within(own.range, own, base);
                    grouped.and_then(|()| self.in_order(&single, inherited, *compositor, own)).map_err(|_| mismatch)
                };
                alone
                    .and_then(|()| self.in_order(std::slice::from_ref(own), inherited, *compositor, own))
                    .or_else(repeated)
            }
            (Shape::Group(compositor, nodes), Shape::Group(same, inherited)) if compositor == same => {
                self.within(own.range, own, base)?;
                self.in_order(nodes, inherited, *compositor, own)
            }
            (Shape::Group(Compositor::Sequence, nodes), Shape::Group(Compositor::All, inherited)) => {
                self.within(own.range, own, base)?;
                let mut left: Vec<&Node> = inherited.iter().collect();
                for node in nodes {
                    left.remove(self.counterpart(node, &left)?);
                }
                self.all_emptiable(left, own)
            }
            (Shape::Group(Compositor::Sequence, nodes), Shape::Group(Compositor::Choice, inherited)) => {
                let inherited: Vec<&Node> = inherited.iter().collect();
                nodes.iter().try_for_each(|node| self.counterpart(node, &inherited).map(drop))?;
                self.within(own.range.times(Range(nodes.len() as u64, nodes.len() as u64)), own, base)
            }
            _ => self.unrelated(own, base),
        }
    }

    fn admitted(&self, own: &Node, wildcard: &Wildcard, base: &Node) -> Result<(), Mismatch> {
        match &own.shape {
            Shape::Element(id) if wildcard.admits(self.0[*id].name) => Ok(()),
            Shape::Any(narrower) if narrower.is_subset(wildcard) && narrower.process >= wildcard.process => Ok(()),
            Shape::Group(_, nodes) => nodes.iter().try_for_each(|node| self.admitted(node, wildcard, base)),
            _ => Mismatch::new(
                own.span,
                base.span,
                format!("{} admits what the base's `any` does not", self.describe(own)),
            ),
        }
    }

    fn declarations(&self, own: &Declaration, base: &Declaration) -> Result<(), Mismatch> {
        let why = if own.nillable && !base.nillable {
            "cannot become nillable"
        } else if !keeps_fixed(&own.preset, &base.preset, self.0[own.type_id].datatype()) {
            "must keep its fixed value"
        } else if !own.keys.iter().all(|key| base.keys.contains(key)) {
            "cannot gain an identity constraint"
        } else if !own.block.blocks_all_of(base.block) {
            "must block all that it blocks there"
        } else if !self.0.derives(own.type_id, base.type_id, Methods::EXTENSION) {
            "must have a restriction of the type that it has there"
        } else {
            return Ok(());
        };
        Mismatch::new(own.span, base.span, format!("`{}` {why}", own.name.local()))
    }

    /// The first of `candidates` that `node` restricts.
    fn counterpart(&self, node: &Node, candidates: &[&Node]) -> Result<usize, Mismatch> {
        let name = |node: &Node| match node.shape {
            Shape::Element(id) => Some(self.0[id].name),
            _ => None,
        };
        let mut nearest = None;
        for (index, candidate) in candidates.iter().enumerate() {
            if matches!((name(node), name(candidate)), (Some(own), Some(other)) if own != other) {
                continue;
            }
            match self.restricts(node, candidate) {
                Ok(()) => return Ok(index),
                Err(mismatch) if name(node) == name(candidate) => nearest = nearest.or(Some(mismatch)),
                Err(_) => {}
            }
        }
        let stray =
            || Mismatch::new(node.span, None, format!("the base does not allow {} at this place", self.describe(node)));
        nearest.map_or_else(stray, Err)
    }

    fn in_order(&self, nodes: &[Node], inherited: &[Node], compositor: Compositor, own: &Node) -> Result<(), Mismatch> {
        let inherited: Vec<&Node> = inherited.iter().collect();
        let mut rest = &inherited[..];
        for node in nodes {
            let required = rest.iter().position(|node| compositor != Compositor::Choice && !node.is_emptiable());
            let reach = required.map_or(rest.len(), |required| required + 1);
            rest = &rest[self.counterpart(node, &rest[..reach])? + 1..];
        }
        if compositor == Compositor::Choice { Ok(()) } else { self.all_emptiable(rest.to_vec(), own) }
    }

    fn all_emptiable(&self, left_out: Vec<&Node>, own: &Node) -> Result<(), Mismatch> {
        left_out.into_iter().find(|node| !node.is_emptiable()).map_or(Ok(()), |required| {
            Mismatch::new(
                own.span,
                required.span,
                format!("it leaves out {}, which is required", self.describe(required)),
            )
        })
    }
}
