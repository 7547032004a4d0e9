//! From what a path of the graph did with nodes to the part of the input that they were taken from.
//!
//! The path is read backwards. Each operation on nodes hands what is wished of its result on to its operand, until the
//! wishes reach an input. There as many as can be are granted, the latest first. A run on the input has the last word.

use super::Reporter;
use super::inputs::{Taste, node_length};
use super::paths::Traced;
use crate::alphabet::{NameSet, Pattern, Token, ValueSet};
use crate::check::explore::selection::{Amount, Tests};
use crate::check::flow::{Op, PathOp, Point};
use crate::check::graph::{Piece, Source, Stream, Trail};
use crate::vpa::{Action, Automaton, Inclusion, Question};
use crate::vpe::{Element, Guard, Level, Vpe};
use rustc_hash::FxHashMap;

/// How many wishes are tried for one value, what each try may spend, and the greatest amount that is wished for.
const MOST_WISHES: usize = 12;
const EFFORT: u64 = 300_000;
const LARGEST: u32 = 40;

/// What a path is to select from some nodes.
#[derive(Clone, PartialEq)]
struct Wish {
    tests: Tests,
    want: Want,
}

#[derive(Clone, PartialEq)]
enum Want {
    Amount(Amount),
    /// Among others, a node that grants these wishes.
    Node(Vec<Wish>),
    /// Among others, a node of this type.
    Typed(Vpe),
}

/// Whether all that is wished of a node counts, or only the latest.
#[derive(Clone, Copy)]
enum Detail {
    Whole,
    Latest,
}

impl Wish {
    fn of_themselves(want: Want) -> Wish {
        Wish { tests: Tests::themselves(), want }
    }

    fn amount(amount: Amount) -> Wish {
        let (Amount::Exactly(number) | Amount::AtLeast(number)) = amount;
        Wish::of_themselves(Want::Amount(if number > LARGEST { Amount::AtLeast(LARGEST) } else { amount }))
    }

    /// The sequences that grant it.
    fn words(&self, automaton: &mut Automaton, detail: Detail) -> Vpe {
        match &self.want {
            Want::Amount(amount) => self.tests.selecting(automaton, *amount),
            Want::Typed(node) => self.tests.finding(automaton, *node),
            Want::Node(wishes) => {
                let count = if let Detail::Whole = detail { MOST_WISHES } else { 1 };
                let mut parts = vec![automaton.any_element()];
                parts.extend(wishes.iter().take(count).map(|wish| wish.words(automaton, detail)));
                let node = automaton.both(parts, []);
                self.tests.finding(automaton, node)
            }
        }
    }
}

/// The rounds of a loop that have been seen.
#[derive(Default)]
struct Rounds {
    count: u32,
    is_finished: bool,
}

/// By the point that made them, what is wished of the nodes that it made last.
#[derive(Default)]
struct Wishes {
    wishes: FxHashMap<Point, Vec<Wish>>,
    rounds: FxHashMap<Point, Rounds>,
}

impl Wishes {
    fn add(&mut self, maker: Point, wishes: impl IntoIterator<Item = Wish>) {
        let known = self.wishes.entry(maker).or_default();
        for wish in wishes {
            if known.len() < MOST_WISHES && !known.contains(&wish) {
                known.push(wish);
            }
        }
    }

    /// What is wished of the result of an operation, as wishes of what it starts from.
    fn take(&mut self, automaton: &mut Automaton, point: Point, op: &PathOp) -> Vec<Wish> {
        let own = self.wishes.remove(&point).unwrap_or_default();
        if let Some(route) = op.route() {
            let tests = Tests::new(automaton, route);
            let longer = |wish: Wish| Some(Wish { tests: tests.followed_by(automaton, &wish.tests)?, ..wish });
            return own.into_iter().filter_map(longer).collect();
        }
        match op {
            PathOp::Begin { .. } => {
                let Rounds { count, is_finished } = self.rounds.remove(&point).unwrap_or_default();
                let amount = if is_finished { Amount::Exactly(count) } else { Amount::AtLeast(count) };
                own.into_iter().chain([Wish::amount(amount)]).collect()
            }
            PathOp::Pick { .. } | PathOp::Found { .. } | PathOp::Next { .. } => {
                let is_one = own.is_empty() || own.contains(&Wish::amount(Amount::Exactly(0)));
                if is_one { own } else { vec![Wish::of_themselves(Want::Node(own))] }
            }
            _ => own,
        }
    }

    fn branch(&mut self, op: &PathOp, maker: Point, holds: bool) {
        match op {
            PathOp::Next { .. } => {
                let rounds = self.rounds.entry(maker).or_default();
                (rounds.count, rounds.is_finished) = (rounds.count + u32::from(holds), rounds.is_finished || !holds);
            }
            PathOp::Found { node: None, .. } if holds => self.add(maker, [Wish::amount(Amount::AtLeast(1))]),
            _ => self.add(maker, [Wish::amount(Amount::Exactly(holds.into()))]),
        }
    }
}

/// The type of just the node that some tokens start with, but for further attributes.
fn node_type(automaton: &mut Automaton, tokens: &[Token]) -> Vpe {
    match tokens {
        [Token::Start(name, attributes), inside @ .., Token::End(_)] => {
            let attribute = |(name, value): &(crate::alphabet::QName, String)| {
                Pattern::attribute(name.name(), ValueSet::literal(value))
            };
            let named = Pattern::start_named(NameSet::single(name.name()));
            let open = attributes.iter().map(attribute).fold(named, |all, attribute| all.intersection(&attribute));
            let children: Vec<Vpe> =
                nodes(inside).map(|child| crate::vpe::deeper(|| node_type(automaton, child))).collect();
            let content = automaton.sequence(children);
            automaton.element_in(&open, content)
        }
        [Token::Text(text)] => automaton.token_in(&Pattern::text(&ValueSet::literal(text))),
        _ => Vpe::NEVER,
    }
}

fn nodes(mut tokens: &[Token]) -> impl Iterator<Item = &[Token]> {
    std::iter::from_fn(move || tokens.split_off(..node_length(tokens)).filter(|node| !node.is_empty()))
}

impl Reporter<'_> {
    /// Settles the tokens of each stretch of input that nodes were taken from.
    pub(super) fn grant_wishes(&mut self, path: &mut [Traced], taste: &mut Taste) {
        let (flow, mut wishes) = (self.explorer.flow, Wishes::default());
        for index in (0..path.len()).rev() {
            self.wish_for_written(&path[index], &mut wishes);
            let (point, Some(trail)) = (path[index].event.point, path[index].event.trail) else { continue };
            let Op::Path(op) = &flow.step(point).op else { continue };
            if let Trail::Amount(maker, amount) = trail {
                wishes.add(maker, [Wish::amount(amount)]);
                continue;
            }
            let own = wishes.take(self.explorer.automaton, point, op);
            match (trail, op) {
                (Trail::From(maker), _) => wishes.add(maker, own),
                (Trail::Branch(maker, holds), _) => {
                    wishes.add(maker, own);
                    wishes.branch(op, maker, holds);
                }
                (Trail::Input(stream, words), PathOp::Preview { until, .. }) if !own.is_empty() => {
                    if let Some(tokens) = self.granted(stream, words, &own, taste) {
                        settle(&mut path[index..], stream, *until, tokens);
                    }
                }
                _ => {}
            }
        }
    }

    /// Selected nodes that were written are to be those that the output has.
    fn wish_for_written(&mut self, traced: &Traced, wishes: &mut Wishes) {
        let (Some((_, Piece::Nodes(sources))), Some(tokens)) = (&traced.event.write, &traced.tokens) else { return };
        for source in sources {
            if let Source::Selected(selected) = source {
                let typed = |node| Wish::of_themselves(Want::Typed(node_type(self.explorer.automaton, node)));
                wishes.add(selected.point, [Wish::amount(Amount::Exactly(nodes(tokens).count() as u32))]);
                wishes.add(selected.point, nodes(tokens).take(MOST_WISHES).map(typed));
            }
        }
    }

    /// A short sequence that `words` start with, which grants as many of the wishes as it can.
    fn granted(&mut self, stream: Stream, words: Vpe, wishes: &[Wish], taste: &mut Taste) -> Option<Vec<Token>> {
        let automaton = &mut *self.explorer.automaton;
        let nodes = Tests::themselves().select(automaton, words).words;
        let mut words = automaton.within(stream.format, Level::Content, nodes);
        for wish in wishes {
            let narrowed = |detail| {
                let wished = wish.words(automaton, detail);
                let narrowed = automaton.both([words, wished], []);
                automaton.attempt(EFFORT, |automaton| automaton.is_inhabited(narrowed))?.then_some(narrowed)
            };
            words = [Detail::Whole, Detail::Latest].into_iter().find_map(narrowed).unwrap_or(words);
        }
        let Inclusion::Fails(witness) = automaton.inclusion(Question::new(words, Vpe::NEVER)) else { return None };
        witness.tokens_with(automaton, |values| taste.value(values)).filter(|_| !witness.is_cut)
    }
}

/// Has the preview that a path starts with consume these tokens, in place of what was skipped after it.
fn settle(path: &mut [Traced], stream: Stream, skip: Point, tokens: Vec<Token>) {
    let Some((preview, later)) = path.split_first_mut() else { return };
    let skipping = preview.event.point + 1..=skip + 1;
    for traced in later.iter_mut().take_while(|traced| skipping.contains(&traced.event.point)) {
        traced.event.read.take_if(|_| traced.event.point == skip);
    }
    let any = Element { open: Guard::START, content: Vpe::ANY, close: Guard::END, agree: true };
    (preview.event.read, preview.tokens) = (Some((stream, Piece::One(Action::Element(any)))), Some(tokens));
}
