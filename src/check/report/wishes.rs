//! From what a path of the graph did with nodes to the part of the input that they were taken from.
//!
//! The path is read backwards. Each operation on nodes hands what is wished of its result on to its operand, until the
//! wishes reach an input. There as many as can be are granted, the latest first. A run on the input has the last word.

use super::Reporter;
use super::inputs::{Taste, node_length};
use super::paths::Traced;
use crate::alphabet::{Attributes, NameSet, Pattern, QName, Token, ValueSet};
use crate::check::explore::selection::{Amount, Examples, Selector, Tests, Want, Wish};
use crate::check::flow::{Op, PathOp, Point};
use crate::check::graph::{Piece, Source, Stream, Trail};
use crate::vpa::{Action, Automaton, Event};
use crate::vpe::{Element, Guard, Level, Rules, Vpe, deeper};
use rustc_hash::FxHashMap;

/// How many wishes are tried for one value, what each try may spend, and the greatest amount that is wished for.
const MOST_WISHES: usize = 12;
const EFFORT: u64 = 1_000_000;
const LARGEST: u32 = 40;

fn of_themselves(want: Want) -> Wish {
    Wish { tests: Tests::themselves(), want }
}

fn so_many(amount: Amount) -> Wish {
    of_themselves(Want::Amount(if amount.number() > LARGEST { Amount::AtLeast(LARGEST) } else { amount }))
}

/// The first few of some wishes, and of those for each node in them.
fn fewer(wishes: &[Wish], count: usize) -> Vec<Wish> {
    let trimmed = |wish: &Wish| match &wish.want {
        Want::Node(inner) => Wish { tests: wish.tests.clone(), want: Want::Node(fewer(inner, count)) },
        _ => wish.clone(),
    };
    wishes.iter().take(count).map(trimmed).collect()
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
                own.into_iter().chain([so_many(amount)]).collect()
            }
            PathOp::Pick { .. } | PathOp::Found { .. } | PathOp::Next { .. } => {
                let is_one = own.is_empty() || own.contains(&so_many(Amount::Exactly(0)));
                if is_one { own } else { vec![of_themselves(Want::Node(own))] }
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
            PathOp::Found { node: None, .. } if holds => self.add(maker, [so_many(Amount::AtLeast(1))]),
            _ => self.add(maker, [so_many(Amount::Exactly(holds.into()))]),
        }
    }
}

/// The type of just these nodes.
fn type_of(automaton: &mut Automaton, tokens: &[Token]) -> Vpe {
    let node = |tokens: &[Token]| match tokens {
        [Token::Start(name, attributes), inside @ .., Token::End(_)] => {
            let closed = Pattern::start(NameSet::single(name.name()), Attributes::none());
            let set = |tags: Pattern, (name, value): &(QName, String)| {
                tags.map_attributes(|all| all.edited(name.name(), Some(&ValueSet::literal(value))))
            };
            let content = deeper(|| type_of(automaton, inside));
            automaton.element_in(&attributes.iter().fold(closed, set), content)
        }
        [Token::Text(text)] => automaton.token_in(&Pattern::text(&ValueSet::literal(text))),
        _ => Vpe::NEVER,
    };
    let nodes: Vec<Vpe> = nodes(tokens).map(node).collect();
    automaton.sequence(nodes)
}

/// The nodes that were written by the step which some events follow.
pub(super) fn written_nodes(automaton: &Automaton, events: &[Event]) -> Option<Vec<Token>> {
    let own = events.iter().map_while(|event| match *event {
        Event::Token(0, guard) | Event::Piece(0, guard) => Some(Some(guard)),
        Event::Silent(0) | Event::Joined(_) => Some(None),
        _ => None,
    });
    own.flatten().map(|guard| automaton.pattern(guard).example()).collect()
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
                wishes.add(maker, [so_many(amount)]);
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
                let given = |node: &[Token]| {
                    let content = type_of(self.explorer.automaton, node.get(1..node.len() - 1)?);
                    Some(of_themselves(Want::Tokens(node.into(), content)))
                };
                wishes.add(selected.point, [so_many(Amount::Exactly(nodes(tokens).count() as u32))]);
                wishes.add(selected.point, nodes(tokens).take(MOST_WISHES).filter_map(given));
            }
        }
    }

    /// A short sequence that `words` start with, which grants as many of the wishes as it can.
    fn granted(&mut self, stream: Stream, words: Vpe, wishes: &[Wish], taste: &mut Taste) -> Option<Vec<Token>> {
        let automaton = &mut *self.explorer.automaton;
        let nodes = Tests::themselves().select(automaton, words).words;
        let rules = Rules { format: stream.format, level: Level::Content, after_text: false };
        let mut tries = [MOST_WISHES, 4, 2, 1].map(|count| fewer(wishes, count)).to_vec();
        tries.dedup();
        tries.iter().find_map(|wishes| {
            automaton.attempt(EFFORT, |automaton| {
                Examples::new(automaton, &mut Selector::default(), rules).find(nodes, wishes, &mut |it| taste.value(it))
            })?
        })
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
