//! Copies expressions with changes at any depth. What holds no changed part stays the expression that it was, so
//! whatever is known of it still serves. Linear in what the roots mention.

use super::{Element, Node, Types, Vpe, deeper};
use rustc_hash::{FxHashMap, FxHashSet};

/// Gets an expression and its copy, whose parts are already changed, and gives what is to stand in its place.
type Change<'a> = &'a mut dyn FnMut(&mut Types, Vpe, Vpe) -> Vpe;

/// What has become of each expression.
#[derive(Default)]
pub struct Copies(FxHashMap<Vpe, Vpe>);

impl Copies {
    pub fn of(&self, vpe: Vpe) -> Vpe {
        self.0.get(&vpe).copied().unwrap_or(vpe)
    }
}

struct Rewriter<'a> {
    targets: FxHashSet<Vpe>,
    /// The targets, and all that mentions one.
    affected: FxHashSet<Vpe>,
    change: Change<'a>,
    copies: Copies,
}

impl Types {
    /// Changes those parts of `roots` that `is_target` picks. The roots are as a program or schema states them.
    pub fn rewrite(&mut self, roots: &[Vpe], is_target: impl Fn(&Types, Vpe) -> bool, change: Change) -> Copies {
        let (mut all, mut done) = (indexmap::IndexSet::<Vpe>::from_iter(roots.iter().copied()), 0);
        let mut users = FxHashMap::<Vpe, Vec<Vpe>>::default();
        while let Some(&vpe) = all.get_index(done) {
            for child in self.children(vpe).into_iter().filter(|_| vpe != Vpe::ANY) {
                users.entry(child).or_default().push(vpe);
                all.insert(child);
            }
            done += 1;
        }
        let targets: FxHashSet<Vpe> = all.iter().copied().filter(|vpe| is_target(self, *vpe)).collect();
        let (mut affected, mut pending) = (FxHashSet::default(), Vec::from_iter(targets.iter().copied()));
        while let Some(vpe) = pending.pop() {
            affected.insert(vpe);
            pending.extend(users.remove(&vpe).unwrap_or_default());
        }
        let named: Vec<Vpe> =
            all.into_iter().filter(|vpe| affected.contains(vpe) && self.name(*vpe).is_some()).collect();
        let mut rewriter = Rewriter { targets, affected, change, copies: Copies::default() };
        for &vpe in &named {
            let name = self.name(vpe).unwrap_or_default().to_owned();
            rewriter.copies.0.insert(vpe, self.declare(&name));
        }
        for vpe in named {
            let body = self.body(vpe);
            let body = rewriter.copy(self, body);
            let body = rewriter.changed(self, vpe, body);
            self.define(rewriter.copies.of(vpe), body);
            self.written_like(rewriter.copies.of(vpe), vpe);
        }
        roots.iter().for_each(|root| _ = rewriter.copy(self, *root));
        rewriter.copies
    }

    /// The same kind of expression with other children.
    pub fn rebuilt(&mut self, vpe: Vpe, parts: Vec<Vpe>) -> Vpe {
        match self.node(vpe).clone() {
            Node::Element(element) => self.of_element(Element { content: parts[0], ..element }),
            Node::Sequence(..) | Node::Named(_) => self.sequence(parts),
            Node::Union(_) => self.union(parts),
            Node::Interleave(_) => self.interleave(parts),
            Node::Repeat(_, min, max) => self.repeat(parts[0], min, max),
            Node::Both(kept, _) => self.both(parts[..kept.len()].to_vec(), parts[kept.len()..].to_vec()),
            Node::Overlap(..) => self.overlap(parts[0], parts[1]),
            Node::Between(..) => self.intern(Node::Between(parts[0], parts[1])),
            Node::Unclosed(_) => self.intern(Node::Unclosed(parts[0])),
            Node::Merged(_, after) => self.intern(Node::Merged(parts[0], after)),
            Node::Within(rules, _) => self.under(rules, parts[0]),
            Node::Never | Node::Empty | Node::Token(_) | Node::State(_) => vpe,
        }
    }

    fn written_like(&mut self, copy: Vpe, original: Vpe) {
        if let Some(span) = self.span(original, None).filter(|_| copy != Vpe::NEVER) {
            self.written_at(copy, span);
        }
    }
}

impl Rewriter<'_> {
    fn changed(&mut self, types: &mut Types, vpe: Vpe, copy: Vpe) -> Vpe {
        if self.targets.contains(&vpe) { (self.change)(types, vpe, copy) } else { copy }
    }

    fn copy(&mut self, types: &mut Types, vpe: Vpe) -> Vpe {
        if self.copies.0.contains_key(&vpe) || !self.affected.contains(&vpe) {
            return self.copies.of(vpe);
        }
        let parts = types.children(vpe).into_iter().map(|child| deeper(|| self.copy(types, child))).collect();
        let copy = types.rebuilt(vpe, parts);
        let copy = self.changed(types, vpe, copy);
        types.written_like(copy, vpe);
        self.copies.0.insert(vpe, copy);
        copy
    }
}
