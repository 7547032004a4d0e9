//! `copy … with` and `copy … in`, as the functions that one would write by hand.
//!
//! The arms' paths together are an automaton on the way down the tree. Each of its states becomes a function that
//! copies the children of an element, and each arm a closure that those functions hand on.

use crate::alphabet::{Kind, Namespace, Pattern};
use crate::diagnostic::{Code, Span};
use crate::lower::{
    Axis, Destination, Function, FunctionId, FunctionType, LocalId, Lowerer, Mark, Origin, PathTerm, PatternTerm,
    Primitive, Read, Route, Term, TermKind, Type, Variable,
};
use crate::syntax::tree::{self, EditArm, TermKind as Tree};
use indexmap::IndexSet;
use std::collections::BTreeSet;

/// The arms of one edit may be at this many different points together.
const MOST_STATES: usize = 512;

/// A step of an arm's path.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Place {
    arm: usize,
    step: usize,
}

/// The steps that the next element may take.
type State = BTreeSet<Place>;

/// The functions of one edit, while they are being made.
struct Walker {
    routes: Vec<Route>,
    /// Where each arm is.
    arms: Vec<Span>,
    destination: Option<Destination>,
    /// The input, the output, each arm, and with a destination the namespace that moves.
    signature: FunctionType,
    /// The function for the copied node itself. Those of the states follow it, in order.
    first: FunctionId,
    states: IndexSet<State>,
    span: Span,
}

fn action_type() -> Type {
    Type::Function(FunctionType { parameters: Vec::new(), result: Type::Unit, effect: None }.into())
}

impl Walker {
    fn call(&self, function: FunctionId, arguments: Vec<Term>) -> Term {
        let callee = Term::new(TermKind::Function(function), Type::Function(self.signature.clone().into()), self.span);
        Term::unit(TermKind::Call(callee.into(), arguments), self.span)
    }

    fn parameter(&self, parameters: &[LocalId], index: usize) -> Term {
        let ty = self.signature.parameters[index].clone();
        Term::new(TermKind::Variable(Variable::Local(parameters[index])), ty, self.span)
    }

    fn test(&self, parameters: &[LocalId], pattern: Pattern) -> Term {
        let test = Read::Test(PatternTerm::Fixed(pattern));
        Term::new(TermKind::Read(Variable::Local(parameters[0]), test), Type::Bool, self.span)
    }

    fn choice(&self, test: Term, then: Term, otherwise: Term) -> Term {
        Term::unit(TermKind::If(test.into(), then.into(), otherwise.into()), self.span)
    }

    fn copy(&self, parameters: &[LocalId]) -> Term {
        let [from, to] = [parameters[0], parameters[1]].map(Variable::Local);
        Term::unit(TermKind::Copy { from, to }, self.span)
    }

    /// Edits each node up to the end of an element.
    fn children(&mut self, parameters: &[LocalId], state: &State) -> Term {
        let at_end = self.test(parameters, Pattern::of_kind(Kind::End));
        let has_more = Term::new(TermKind::Primitive(Primitive::Not, vec![at_end]), Type::Bool, self.span);
        Term::unit(TermKind::While(has_more.into(), self.node(parameters, state).into()), self.span)
    }

    /// Edits one node.
    fn node(&mut self, parameters: &[LocalId], state: &State) -> Term {
        let is_last = |place: &&Place| place.step + 1 == self.routes[place.arm].steps.len();
        let (ending, going_on): (Vec<Place>, Vec<Place>) = state.iter().partition(is_last);
        let mut term = self.copy(parameters);
        for (tags, inside) in self.classes(state, &going_on) {
            if !inside.is_empty() || self.destination.is_some() {
                let descent = self.descent(parameters, inside);
                term = self.choice(self.test(parameters, tags), descent, term);
            }
        }
        for Place { arm, step } in ending.into_iter().rev() {
            let run = Term::unit(TermKind::Call(self.parameter(parameters, 2 + arm).into(), Vec::new()), self.span);
            let mark =
                |mark| Term::path(PathTerm::Mark(Variable::Local(parameters[0]), mark), Type::Unit, self.arms[arm]);
            let run = Term::sequence(vec![mark(Mark::ArmStart), run], mark(Mark::ArmEnd), self.span);
            term = self.choice(self.test(parameters, self.routes[arm].steps[step].pattern.clone()), run, term);
        }
        term
    }

    /// All start tags, divided by the state that their children are in.
    fn classes(&self, state: &State, going_on: &[Place]) -> Vec<(Pattern, State)> {
        let staying = state.iter().filter(|place| self.routes[place.arm].steps[place.step].axis == Axis::Descendant);
        let mut classes = vec![(Pattern::of_kind(Kind::Start), staying.copied().collect::<State>())];
        for &Place { arm, step } in going_on {
            let pattern = &self.routes[arm].steps[step].pattern;
            for (tags, inside) in std::mem::take(&mut classes) {
                let advanced = inside.iter().copied().chain([Place { arm, step: step + 1 }]).collect();
                classes.extend([(tags.difference(pattern), inside), (tags.intersection(pattern), advanced)]);
            }
            classes.retain(|(tags, _)| !tags.is_empty());
            // Then the states are too many as well, which is reported.
            if classes.len() > MOST_STATES {
                break;
            }
        }
        classes
    }

    /// Copies an element's tags, and edits its children.
    fn descent(&mut self, parameters: &[LocalId], inside: State) -> Term {
        let function = FunctionId(self.first.0 + 1 + self.states.insert_full(inside).0 as u32);
        let body = self.call(function, (0..parameters.len()).map(|index| self.parameter(parameters, index)).collect());
        let [from, to] = [parameters[0], parameters[1]].map(Variable::Local);
        if let Some(destination) = self.destination.clone() {
            let source = self.parameter(parameters, parameters.len() - 1);
            let moved = PathTerm::MoveElement { from, to, source, destination, edits: Vec::new(), body };
            return Term::path(moved, Type::Unit, self.span);
        }
        Term::unit(TermKind::CopyElement { from, to, edits: Vec::new(), body: body.into() }, self.span)
    }
}

impl Lowerer<'_> {
    /// `None` if it has an error, which has been reported.
    pub(super) fn edit(&mut self, tree: &tree::Term) -> Option<Term> {
        let (Tree::Copy { from, to, destination, .. } | Tree::CopyWith { from, to, destination, .. }) = &tree.kind
        else {
            return None;
        };
        let (from, to) = (self.stream(from, Type::Input), self.stream(to, Type::Output));
        let destination = match destination {
            Some(destination) => Some(self.destination(destination)?),
            None => None,
        };
        let (from, to, span) = (from?, to?, tree.span);
        match (&tree.kind, destination) {
            (Tree::Copy { attributes, body: Some(body), .. }, Some(destination)) => {
                let (edits, body) = (self.edits(attributes), self.block(body, Some(&Type::Unit)));
                let source = Term::path(PathTerm::Namespace(from), Type::text(), span);
                let moved = PathTerm::MoveElement { from, to, source, destination, edits: edits?, body };
                Some(Term::path(moved, Type::Unit, span))
            }
            (Tree::CopyWith { arms, .. }, destination) => self.walk([from, to], destination, arms, span),
            (_, destination) => self.walk([from, to], destination, &[], span),
        }
    }

    fn destination(&mut self, tree: &tree::Destination) -> Option<Destination> {
        Some(match tree {
            tree::Destination::Uri(uri) => Destination { namespace: Namespace::new(&uri.value), prefix: String::new() },
            tree::Destination::Prefix(prefix) => {
                let local = tree::Name { text: "a".into(), span: prefix.span };
                let name = tree::XmlName { prefix: Some(prefix.clone()), local, wildcard: false, span: prefix.span };
                let name = self.xml_name(&name, true)?;
                Destination { namespace: name.name().namespace(), prefix: name.prefix().to_owned() }
            }
        })
    }

    fn walk(
        &mut self,
        [from, to]: [Variable; 2],
        destination: Option<Destination>,
        arms: &[EditArm],
        span: Span,
    ) -> Option<Term> {
        let routes: Vec<Option<Route>> = arms.iter().map(|arm| self.arm_route(&arm.route)).collect();
        let mut arguments = vec![self.variable(from, span), self.variable(to, span)];
        for EditArm { body, span, .. } in arms {
            let block = tree::Block { statements: Vec::new(), value: Some(body.clone().into()), span: body.span };
            arguments.push(self.action(block, *span));
        }
        arguments.extend(destination.as_ref().map(|_| Term::path(PathTerm::Namespace(from), Type::text(), span)));
        let routes: Vec<Route> = routes.into_iter().collect::<Option<_>>()?;
        let mut parameters = vec![Type::Input, Type::Output];
        parameters.extend(arms.iter().map(|_| action_type()).chain(destination.as_ref().map(|_| Type::text())));
        let survey = |route: &Route| Term::path(PathTerm::Mark(from, Mark::Route(route.clone())), Type::Unit, span);
        let surveys = routes.iter().map(survey).collect();
        let mut walker = Walker {
            routes,
            arms: arms.iter().map(|arm| arm.span).collect(),
            destination,
            signature: FunctionType { parameters, result: Type::Unit, effect: None },
            first: FunctionId(self.program.functions.len() as u32),
            states: IndexSet::new(),
            span,
        };
        let start: State = (0..arms.len()).map(|arm| Place { arm, step: 0 }).collect();
        self.walker_function(&mut walker, |walker, parameters| walker.node(parameters, &start));
        let mut done = 0;
        while let Some(state) = walker.states.get_index(done).cloned() {
            if walker.states.len() > MOST_STATES {
                self.program.functions.truncate(walker.first.0 as usize);
                self.error(Code::WrongType, span, "the paths of this edit can overlap in too many ways").help =
                    Some("start more of them from the top, without `..`".into());
                return None;
            }
            self.walker_function(&mut walker, |walker, parameters| walker.children(parameters, &state));
            done += 1;
        }
        Some(Term::sequence(surveys, walker.call(walker.first, arguments), span))
    }

    fn arm_route(&mut self, tree: &tree::Route) -> Option<Route> {
        if let Some(attribute) = &tree.attribute {
            self.error(Code::WrongType, attribute.span, "an arm's path selects elements, not attributes").help =
                Some("select the element, and change it with `copy s to t (-@old, @new = …) [copy_rest(s, t)]`".into());
            return None;
        }
        self.route(tree, None)
    }

    /// A block as a function value.
    pub(super) fn action(&mut self, body: tree::Block, span: Span) -> Term {
        let place = Span { end: body.span.start, ..span };
        let signature = tree::Signature { parameters: Vec::new(), result: None, effect: None, span: place };
        let function = tree::Function { name: None, type_parameters: Vec::new(), signature, body: Some(body) };
        self.block_value(&function, &action_type(), span)
    }

    fn walker_function(&mut self, walker: &mut Walker, body: impl FnOnce(&mut Walker, &[LocalId]) -> Term) {
        let span = walker.span;
        let parameters: Vec<LocalId> =
            walker.signature.parameters.iter().map(|ty| self.temporary(ty.clone(), span)).collect();
        self.program.functions.push(Function {
            name: None,
            span,
            signature: span,
            origin: Origin::Library,
            doc: None,
            is_constant: false,
            parent: None,
            body: body(walker, &parameters),
            parameters,
            itself: None,
            captures: Vec::new(),
            result: Type::Unit,
            effect: None,
        });
    }
}
