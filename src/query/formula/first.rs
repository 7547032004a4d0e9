//! The path to the first node of a path, in document order. That is where a path's string value comes from.

use super::positions::Position;
use super::{Made, NeedsTree};
use crate::diagnostic::Span;
use crate::query::expression::{Axis, Expression, Kind, Step, Test};
use crate::query::functions::Function;
use crate::vpe::deeper;

fn is_plain(step: &Step, axis: Axis) -> bool {
    step.axis == axis && !step.predicates.iter().any(Expression::is_positional)
}

fn is_one_position(predicate: &Expression) -> bool {
    Position::of(predicate).is_some_and(Position::is_exact)
}

fn is_single(step: &Step) -> bool {
    matches!(step.axis, Axis::Own | Axis::Parent)
        || step.axis == Axis::Attribute && matches!(&step.test, Test::Names(it) if it.as_single().is_some())
        || step.predicates.iter().any(is_one_position)
}

fn is_reverse(axis: Axis) -> bool {
    matches!(axis, Axis::Ancestor | Axis::AncestorOrSelf | Axis::Preceding | Axis::PrecedingSibling)
}

/// Makes expressions that stand at one place in the query.
#[derive(Clone, Copy)]
struct Maker(Span);

impl Maker {
    fn path(self, from: Expression, steps: impl IntoIterator<Item = Step>) -> Expression {
        steps.into_iter().fold(from, |path, step| Expression(Kind::Step(path.into(), step), self.0))
    }

    fn relative(self, steps: impl IntoIterator<Item = Step>) -> Expression {
        self.path(Expression(Kind::Context, self.0), steps)
    }

    fn call(self, function: Function, arguments: Vec<Expression>) -> Expression {
        Expression(Kind::Call(function, arguments), self.0)
    }

    fn binary(self, operator: &'static str, left: Expression, right: Expression) -> Expression {
        Expression(Kind::Binary(operator, left.into(), right.into()), self.0)
    }

    /// The first of a step's nodes from which `rest` leads somewhere.
    fn first(self, mut step: Step, rest: &[Step]) -> Step {
        step.predicates.extend((!rest.is_empty()).then(|| self.relative(rest.to_vec())));
        step.predicates.push(match is_reverse(step.axis) {
            true => self.call(Function::Last, Vec::new()),
            false => Expression(Kind::Number(1.0), self.0),
        });
        step
    }

    /// The ancestor that has the first such child: the highest whose child is on or before the way up, else the lowest.
    fn by_child(self, from: &Expression, ancestor: &Step, rest: &[Step]) -> Expression {
        let sibling = |axis| self.relative([Step { axis, ..rest[0].clone() }].into_iter().chain(rest[1..].to_vec()));
        let predicates = vec![
            self.relative([Step { axis: Axis::Parent, ..ancestor.clone() }]),
            self.binary("or", sibling(Axis::Own), sibling(Axis::PrecedingSibling)),
        ];
        let on_the_way = Step { predicates, ..Step::bare(Axis::AncestorOrSelf) };
        let none = Step {
            predicates: vec![self.call(Function::Not, vec![self.relative([on_the_way.clone()])])],
            ..Step::bare(Axis::Own)
        };
        let mut lowest = ancestor.clone();
        lowest.predicates.extend([self.relative(rest.to_vec()), Expression(Kind::Number(1.0), self.0)]);
        let highest = self.path(from.clone(), [self.first(on_the_way, &[]), Step::bare(Axis::Parent)]);
        self.binary("|", highest, self.path(from.clone(), [none, lowest]))
    }
}

/// A path as what it starts from, and steps in which no child step follows a descendant step.
fn steps(path: &Expression) -> (&Expression, Vec<Step>) {
    let Kind::Step(from, step) = &path.0 else { return (path, Vec::new()) };
    let ((start, mut steps), mut step) = (deeper(|| steps(from)), step.clone());
    if is_plain(&step, Axis::Child) {
        let is_any = |it: &mut Step| it.test == Test::Node && it.predicates.is_empty();
        if steps.pop_if(|last| last.axis == Axis::DescendantOrSelf && is_any(last)).is_some() {
            step.axis = Axis::Descendant;
        } else if let Some(parent) = steps.pop_if(|last| is_plain(last, Axis::Descendant)) {
            step.predicates.push(Maker(path.1).relative([Step { axis: Axis::Parent, ..parent }]));
            step.axis = Axis::Descendant;
            steps.push(Step::bare(Axis::Child));
        }
    }
    steps.push(step);
    (start, steps)
}

/// Whether it is a union such as `a | b[@c]`.
fn is_of_children(union: &Expression) -> bool {
    match &union.0 {
        Kind::Binary("|", left, right) => is_of_children(left) && is_of_children(right),
        Kind::Step(from, step) => matches!(from.0, Kind::Context) && is_plain(step, Axis::Child),
        _ => false,
    }
}

/// Such a union as a test of one child.
fn on_self(union: &Expression) -> Expression {
    match &union.0 {
        Kind::Binary(_, left, right) => Maker(union.1).binary("|", on_self(left), on_self(right)),
        Kind::Step(_, step) => Maker(union.1).relative([Step { axis: Axis::Own, ..step.clone() }]),
        _ => union.clone(),
    }
}

pub(super) fn first_of(path: &Expression) -> Made<Expression> {
    let (maker, (start, steps)) = (Maker(path.1), steps(path));
    let mut first = match &start.0 {
        Kind::Binary("|", ..) if is_of_children(start) => {
            let children = Step { predicates: vec![on_self(start)], ..Step::bare(Axis::Child) };
            return first_of(&maker.relative([children].into_iter().chain(steps)));
        }
        Kind::Filter(_, predicate) if is_one_position(predicate) => start.clone(),
        Kind::Binary("|", ..) => return Err(NeedsTree),
        Kind::Filter(nodes, predicate) if !predicate.is_positional() => match &nodes.0 {
            Kind::Step(from, last) => {
                let last = Step { predicates: [&last.predicates[..], &[*predicate.clone()]].concat(), ..last.clone() };
                return first_of(&maker.path(*from.clone(), [last].into_iter().chain(steps)));
            }
            _ => return Err(NeedsTree),
        },
        Kind::Filter(..) => return Err(NeedsTree),
        _ => start.clone(),
    };
    for (index, step) in steps.iter().enumerate() {
        let rest = &steps[index + 1..];
        let stays = |steps: &[Step]| steps.iter().all(|it| matches!(it.axis, Axis::Own | Axis::Attribute));
        let is_flat =
            matches!(step.axis, Axis::Child | Axis::Attribute | Axis::FollowingSibling | Axis::PrecedingSibling);
        // The first node of a step must be the one that leads to the first node of all.
        let turns_back = |it: &Step| !matches!(it.axis, Axis::Child | Axis::Descendant) && !is_plain(it, it.axis);
        let moves = rest.iter().filter(|it| it.axis != Axis::Own).count();
        first = match rest {
            _ if is_single(step) => maker.path(first, [step.clone()]),
            _ if stays(rest) || is_flat && (moves == 1 || !rest.iter().any(turns_back)) => {
                maker.path(first, [maker.first(step.clone(), rest)])
            }
            [next, later @ ..] if is_plain(next, Axis::Descendant) && stays(later) => {
                maker.path(first, [maker.first(step.clone(), rest)])
            }
            [next, later @ ..] if is_plain(step, Axis::Ancestor) && is_plain(next, Axis::Child) && stays(later) => {
                maker.by_child(&first, step, rest)
            }
            _ => return Err(NeedsTree),
        };
    }
    Ok(first)
}

/// `(path)[predicate]` as a path, where the predicate has a position.
pub(super) fn filtered(path: &Expression, predicate: &Expression) -> Made<Expression> {
    let (start, mut steps) = steps(path);
    steps.retain(|step| step.axis != Axis::Own || step.test != Test::Node || !step.predicates.is_empty());
    match (&start.0, &mut steps[..]) {
        (Kind::Root | Kind::Context, [only]) if !is_reverse(only.axis) => only.predicates.push(predicate.clone()),
        _ if matches!(predicate.0, Kind::Number(1.0)) => return first_of(path),
        _ => return Err(NeedsTree),
    }
    Ok(Maker(path.1).path(start.clone(), steps))
}
