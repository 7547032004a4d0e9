//! A smallest sequence of nodes from which some paths select what is wished of them.
//!
//! The search follows the form of the type. A sequence shares the wishes out between its parts, and an element hands them
//! on to its content. A share that the counts of [`Selector`] rule out is never tried. The search is depth first under a
//! bound on the size, which grows until there is an answer; it is exponential in the wishes that one part could grant.

use super::{Amount, FIRST_STEP, Live, Selector, Tests};
use crate::alphabet::{Token, ValueSet};
use crate::vpa::{Action, Automaton, TagNames};
use crate::vpe::{Element, Guard, Node, Rules, Vpe, deeper};
use rustc_hash::FxHashMap;
use std::rc::Rc;

/// How much larger than the smallest word of the type an example may be.
const MOST_EXTRA: u64 = 2048;
/// What an element that only a wildcard lets in adds to the size: a person hardly recognises it.
const WILDCARD: u64 = 24;

/// What a path is to select from some nodes.
#[derive(Clone, PartialEq)]
pub struct Wish {
    pub tests: Tests,
    pub want: Want,
}

#[derive(Clone, PartialEq)]
pub enum Want {
    Amount(Amount),
    /// Among others, a node that grants these wishes.
    Node(Vec<Wish>),
    /// Among others, this node.
    Tokens(Rc<[Token]>, Vpe),
}

/// What is left of a wish at some place in a tree. One for a node has the amount "at least one".
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Goal {
    wish: usize,
    live: Live,
    amount: Amount,
}

/// How to write an example out.
enum Plan {
    /// A shortest word.
    Any(Vpe),
    Token(Guard),
    Tokens(Rc<[Token]>),
    Element(Element, Rc<Plan>),
    Both(Rc<Plan>, Rc<Plan>),
}

#[derive(Clone)]
struct Found {
    size: u64,
    plan: Rc<Plan>,
}

enum Memory {
    Smallest(Found),
    NoneWithin(u64),
}

/// One way for an element to serve some goals.
#[derive(Clone)]
struct Service {
    open: Guard,
    pending: Vec<Goal>,
    inside: Vec<Goal>,
}

pub struct Examples<'a> {
    automaton: &'a mut Automaton,
    selector: &'a mut Selector,
    rules: Rules,
    wishes: Vec<Wish>,
    memory: FxHashMap<(Vpe, Vec<Goal>), Memory>,
}

impl<'a> Examples<'a> {
    /// `rules` are those of an element's content in the format.
    pub fn new(automaton: &'a mut Automaton, selector: &'a mut Selector, rules: Rules) -> Self {
        Examples { automaton, selector, rules, wishes: Vec::new(), memory: Default::default() }
    }

    /// A matched word of the type that grants every wish, with values from `choose`.
    pub fn find(
        &mut self,
        words: Vpe,
        wishes: &[Wish],
        choose: &mut dyn FnMut(&ValueSet) -> Option<String>,
    ) -> Option<Vec<Token>> {
        let goals: Vec<Goal> = wishes.iter().map(|wish| self.goal(wish)).collect();
        let (goals, least) = (self.open_goals(words, &goals)?, self.automaton.length(words));
        let mut extras = std::iter::successors(Some(4), |extra| Some(extra * 2)).take_while(|it| *it <= MOST_EXTRA);
        let found = extras.find_map(|extra| self.smallest(words, &goals, least.saturating_add(extra)))?;
        let mut tokens = Vec::new();
        self.spell(&found.plan, choose, &mut tokens)?;
        Some(tokens)
    }

    fn goal(&mut self, wish: &Wish) -> Goal {
        let amount = if let Want::Amount(amount) = wish.want { amount } else { Amount::AtLeast(1) };
        let index = self.wishes.iter().position(|known| known == wish).unwrap_or_else(|| {
            self.wishes.push(wish.clone());
            self.wishes.len() - 1
        });
        Goal { wish: index, live: FIRST_STEP, amount }
    }

    /// The goals that not every word meets. `None` if one of them is plainly met by none.
    fn open_goals(&mut self, words: Vpe, goals: &[Goal]) -> Option<Vec<Goal>> {
        let mut open = Vec::new();
        for goal in goals.iter().filter(|goal| goal.amount != Amount::AtLeast(0)) {
            let Wish { tests, want } = &self.wishes[goal.wish];
            let counts = self.selector.counts(self.automaton, words, tests, goal.live);
            goal.amount.is_possible(counts).then_some(())?;
            open.extend((!matches!(want, Want::Amount(_)) || !goal.amount.is_certain(counts)).then_some(*goal));
        }
        Some(open)
    }

    fn smallest(&mut self, words: Vpe, goals: &[Goal], bound: u64) -> Option<Found> {
        let least = self.automaton.length(words);
        (least <= bound && self.automaton.spend(1)).then_some(())?;
        let key = (words, self.open_goals(words, goals)?);
        if key.1.is_empty() && !matches!(self.automaton.node(words), Node::Element(_) | Node::Union(_)) {
            return Some(Found { size: least, plan: Plan::Any(words).into() });
        }
        match self.memory.get(&key) {
            Some(Memory::Smallest(found)) => return (found.size <= bound).then(|| found.clone()),
            Some(Memory::NoneWithin(tried)) if *tried >= bound => return None,
            _ => {}
        }
        let found = deeper(|| self.search(words, &key.1, bound));
        self.memory.insert(key, found.clone().map_or(Memory::NoneWithin(bound), Memory::Smallest));
        found
    }

    fn search(&mut self, words: Vpe, goals: &[Goal], bound: u64) -> Option<Found> {
        let are_idle = goals.iter().all(|goal| goal.amount.number() == 0);
        if are_idle && self.automaton.nullable(words) {
            return Some(Found { size: 0, plan: Plan::Any(Vpe::EMPTY).into() });
        }
        match self.automaton.node(words).clone() {
            _ if self.automaton.is_loose(words) => self.by_moves(words, goals, bound),
            Node::Token(guard) => are_idle.then(|| Found { size: 1, plan: Plan::Token(guard).into() }),
            Node::Element(element) => self.element(element, goals, bound),
            Node::Named(_) => self.smallest(self.automaton.body(words), goals, bound),
            Node::Within(_, body) => self.smallest(body, goals, bound),
            Node::Union(parts) => {
                self.best(parts.iter(), bound, |this, part, bound| this.smallest(*part, goals, bound))
            }
            Node::Sequence(first, second) => self.pair([first, second], goals, bound, |_| true),
            Node::Interleave(parts) => {
                let others = self.automaton.interleave(parts[1..].iter().copied());
                self.pair([parts[0], others], goals, bound, |_| true)
            }
            // The rounds that have something to select come first, so that each round gets somewhere.
            Node::Repeat(body, min, max) => {
                let rest = self.automaton.repeat(body, min.saturating_sub(1), max.map(|max| max - 1));
                self.pair([body, rest], goals, bound, |own| are_idle || own.iter().any(|goal| goal.amount.number() > 0))
            }
            _ => self.by_moves(words, goals, bound),
        }
    }

    fn by_moves(&mut self, words: Vpe, goals: &[Goal], bound: u64) -> Option<Found> {
        let moves = self.automaton.live_moves(words);
        self.best(moves.iter(), bound, |this, step, bound| {
            let first = match step.action {
                Action::Element(element) => this.automaton.of_element(element),
                Action::Internal(guard) => this.automaton.token(guard),
                _ => return None,
            };
            this.pair([first, step.next], goals, bound, |_| true)
        })
    }

    /// The smallest that any of some options gives.
    fn best<T>(
        &mut self,
        options: impl IntoIterator<Item = T>,
        bound: u64,
        mut take: impl FnMut(&mut Self, T, u64) -> Option<Found>,
    ) -> Option<Found> {
        let mut best = None::<Found>;
        for option in options {
            let Some(bound) = best.as_ref().map_or(Some(bound), |best| best.size.checked_sub(1)) else { break };
            best = take(self, option, bound).or(best);
        }
        best
    }

    /// One word after another. `accepts` says which shares the first may have.
    fn pair(
        &mut self,
        parts: [Vpe; 2],
        goals: &[Goal],
        bound: u64,
        accepts: impl Fn(&[Goal]) -> bool,
    ) -> Option<Found> {
        let mut splits = vec![[Vec::new(), Vec::new()]];
        for goal in goals {
            let (number, earlier) = (goal.amount.number(), std::mem::take(&mut splits));
            for own in (0..=number).rev() {
                let shares = [own, number - own].map(|share| Goal { amount: goal.amount.of(share), ..*goal });
                let Some(first) = self.open_goals(parts[0], &shares[..1]) else { continue };
                let Some(second) = self.open_goals(parts[1], &shares[1..]) else { continue };
                // A share that is certain stays with the first part, where `accepts` looks for it.
                let first = if own > 0 { vec![shares[0]] } else { first };
                splits.extend(earlier.iter().map(|[a, b]| [[&a[..], &first].concat(), [&b[..], &second].concat()]));
            }
            self.automaton.spend(splits.len()).then_some(())?;
        }
        let least = self.automaton.length(parts[1]);
        self.best(splits.iter().filter(|[first, _]| accepts(first)), bound, |this, [own, others], bound| {
            let first = this.smallest(parts[0], own, bound.checked_sub(least)?)?;
            let second = this.smallest(parts[1], others, bound - first.size)?;
            Some(Found { size: first.size + second.size, plan: Plan::Both(first.plan, second.plan).into() })
        })
    }

    fn element(&mut self, element: Element, goals: &[Goal], bound: u64) -> Option<Found> {
        if let Some(found) = goals.iter().find_map(|goal| self.given(element, *goal)) {
            return (found.size <= bound).then_some(found);
        }
        let (mut services, mut complete) =
            (vec![Service { open: element.open, pending: goals.to_vec(), inside: Vec::new() }], Vec::new());
        while let Some(mut service) = services.pop().filter(|_| self.automaton.spend(1)) {
            match service.pending.pop() {
                Some(goal) => self.serve(goal, &service, &mut services),
                None => complete.push(service),
            }
        }
        self.best(complete, bound, |this, Service { open, inside, .. }, bound| {
            let tags = &this.automaton.pattern(open).starts;
            let attributes = tags.iter().map(|tags| tags.attributes.required().len()).min()? as u64;
            let own = 2 + attributes + if tags.iter().any(|tags| tags.names.is_finite()) { 0 } else { WILDCARD };
            let content = match inside[..] {
                [] => Found { size: this.automaton.length(element.content), plan: Plan::Any(element.content).into() },
                _ => this.smallest(element.content, &inside, bound.checked_sub(own)?)?,
            };
            let plan = Plan::Element(Element { open, ..element }, content.plan).into();
            Some(Found { size: own.saturating_add(content.size), plan }).filter(|found| found.size <= bound)
        })
    }

    /// Adds the ways in which an element can serve one more goal.
    fn serve(&mut self, goal: Goal, before: &Service, services: &mut Vec<Service>) {
        let Wish { tests, want } = self.wishes[goal.wish].clone();
        for class in tests.classes(self.automaton, goal.live, before.open) {
            let mut service = Service { open: class.guard, ..before.clone() };
            let mut left = Some(goal.amount);
            match &want {
                Want::Amount(_) if class.is_selected => left = goal.amount.less_one(),
                Want::Node(wishes) if class.is_selected => {
                    let mut itself = service.clone();
                    itself.pending.extend(wishes.iter().map(|wish| self.goal(wish)));
                    services.push(itself);
                }
                _ => {}
            }
            let Some(amount) = left.filter(|left| class.inside != 0 || left.number() == 0) else { continue };
            let is_open = class.inside != 0 && amount != Amount::AtLeast(0);
            service.inside.extend(is_open.then_some(Goal { live: class.inside, amount, ..goal }));
            services.push(service);
        }
    }

    /// The node that a goal asks for by its tokens, if this element can be it.
    fn given(&mut self, element: Element, goal: Goal) -> Option<Found> {
        let Wish { tests, want: Want::Tokens(tokens, content) } = self.wishes[goal.wish].clone() else { return None };
        let open = self.automaton.and(element.open, tests.selected(goal.live));
        let fits = self.automaton.pattern(open).matches(tokens.first()?)
            && self.automaton.includes(content, element.content)?;
        fits.then(|| Found { size: tokens.len() as u64, plan: Plan::Tokens(tokens).into() })
    }

    fn spell(
        &mut self,
        plan: &Plan,
        choose: &mut dyn FnMut(&ValueSet) -> Option<String>,
        tokens: &mut Vec<Token>,
    ) -> Option<()> {
        match plan {
            Plan::Any(words) => {
                let words = self.automaton.under(self.rules, *words);
                let witness = Some(self.automaton.shortest(words)).filter(|witness| !witness.is_cut)?;
                tokens.extend(witness.tokens_with(self.automaton, choose)?);
            }
            Plan::Token(guard) => {
                let texts = self.automaton.and(*guard, Guard::TEXT);
                tokens.push(self.automaton.pattern(texts).example_with(choose)?);
            }
            Plan::Tokens(given) => tokens.extend_from_slice(given),
            Plan::Element(element, content) => {
                let (open, close) = self.automaton.named_tags(*element, TagNames::Alike);
                tokens.push(self.automaton.pattern(open).example_with(&mut *choose)?);
                deeper(|| self.spell(content, choose, tokens))?;
                tokens.push(self.automaton.pattern(close).example()?);
            }
            Plan::Both(first, second) => {
                self.spell(first, choose, tokens)?;
                deeper(|| self.spell(second, choose, tokens))?;
            }
        }
        Some(())
    }
}
