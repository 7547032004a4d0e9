//! Inclusion: the smaller side's states against sets of the bigger side's, on the fly.
//!
//! An element's content, or a call, is searched once for each set that it is entered with, and summarised by the sets
//! that it can end with. A set that holds one already found is dropped, since whatever escapes the larger set escapes
//! the smaller too (antichains: Bouajjani et al., 2008). The worst case is exponential, hence the budget.
//! The verdict comes from a search that favours small sets. Only then is the search repeated cheapest first.

mod lenient;
mod search;
mod trace;

use super::loosen::SMALL_INTERLEAVING;
use super::{Automaton, Label, Loosening, Witness};
use crate::vpe::Vpe;
use search::{Order, Search};

/// The search for a shortest counterexample may take this many steps.
const POLISH: u64 = 1_500_000;

/// How much of a word of the bigger side each word of the smaller must be.
#[derive(Clone, Copy, PartialEq)]
pub enum Extent {
    Whole,
    Start,
}

/// Is every word of `smaller` one of `bigger`?
#[derive(Clone, Copy)]
pub struct Question<'a> {
    pub smaller: Vpe,
    pub bigger: Vpe,
    /// Adjacent texts of `smaller` are joined first.
    pub merges_texts: bool,
    /// Arbitrary text passes for a datatype, and is listed in the answer.
    pub lenient: bool,
    /// By label, what a step adds to a counterexample's size beyond its tokens.
    pub weights: &'a [u64],
    pub extent: Extent,
    /// With one, the answer is for its current round.
    pub loosening: Option<&'a Loosening>,
    /// The labels of calls whose words are tested as they are written. Only those that fit so far go on.
    pub checked: &'a [Label],
}

impl Question<'_> {
    pub fn new(smaller: Vpe, bigger: Vpe) -> Self {
        Question {
            smaller,
            bigger,
            merges_texts: false,
            lenient: false,
            weights: &[],
            extent: Extent::Whole,
            loosening: None,
            checked: &[],
        }
    }
}

#[derive(Debug)]
pub enum Inclusion {
    /// With the steps that were let through, and the datatypes that they must be checked against.
    Holds(Vec<(Label, String)>),
    Fails(Witness),
    Undecided,
}

impl Automaton {
    /// The verdict alone; `None` if the budget ran out.
    pub fn includes(&mut self, smaller: Vpe, bigger: Vpe) -> Option<bool> {
        if self.holds_loosely(Question::new(smaller, bigger)) {
            return Some(true);
        }
        let found = Search::new(self, Question::new(smaller, bigger), Order::Quickest).run();
        (!self.is_exhausted()).then_some(found.is_none())
    }

    /// Whether it can be proved with wide interleavings taken part by part, if there are any.
    fn holds_loosely(&mut self, question: Question) -> bool {
        let loosening = Loosening::default();
        while self.widest_interleaving() > SMALL_INTERLEAVING {
            let found = Search::new(self, Question { loosening: Some(&loosening), ..question }, Order::Quickest).run();
            if found.is_some() || self.is_exhausted() {
                break;
            } else if !loosening.advance() {
                return true;
            }
        }
        false
    }

    /// With the shortest counterexample, if that is not dear.
    pub fn inclusion(&mut self, question: Question) -> Inclusion {
        if !question.lenient && self.holds_loosely(question) {
            return Inclusion::Holds(Vec::new());
        }
        match self.quick_inclusion(question) {
            Inclusion::Fails(first) => Inclusion::Fails(self.shortened(question, first)),
            other => other,
        }
    }

    /// With the first counterexample that it comes to. The weights play no part.
    pub fn quick_inclusion(&mut self, question: Question) -> Inclusion {
        let mut search = Search::new(self, question, Order::Quickest);
        match search.run() {
            _ if search.automaton.is_exhausted() => Inclusion::Undecided,
            None => Inclusion::Holds(search.lenience.deferred.into_iter().collect()),
            Some(item) => Inclusion::Fails(Witness { effort: search.items.len() as u64, ..search.witness(item) }),
        }
    }

    pub fn shortened(&mut self, question: Question, first: Witness) -> Witness {
        let shortest = self.attempt(POLISH.min(100_000 + 200 * first.effort), |automaton| {
            let mut search = Search::new(automaton, question, Order::Cheapest);
            search.run().map(|item| Witness { is_shortest: true, ..search.witness(item) })
        });
        shortest.flatten().unwrap_or(first)
    }
}
