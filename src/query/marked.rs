//! Marked expressions (Madhusudan and Viswanathan's starred languages), on the shared threads.
//!
//! One run takes no `$`. Each element that a `$` could stand before starts another, and runs that come to the same
//! threads go on as one, so there are never more than the automaton has states.

use super::cells::{Gate, Truth};
use super::{Results, scan};
use crate::alphabet::{Format, Kind, QName};
use crate::diagnostic::{Diagnostic, Place};
use crate::lower::mark;
use crate::stream::{Tag, XmlReader};
use crate::vpa::{Automaton, Follower, Frame, Opening, Runtime, Thread};
use crate::vpe::{Level, Vpe};
use std::rc::Rc;

/// Where the candidates' fates are recorded.
pub(super) trait Ledger {
    type Entry: Clone;
    fn start(&mut self) -> Self::Entry;
    /// Two entries will have the same fate.
    fn merge(&mut self, first: Self::Entry, second: Self::Entry) -> Self::Entry;
    fn decide(&mut self, entry: Self::Entry, is_selected: bool);
}

struct Gates;

impl Ledger for Gates {
    type Entry = Rc<Gate>;

    fn start(&mut self) -> Rc<Gate> {
        Rc::default()
    }

    fn merge(&mut self, first: Rc<Gate>, second: Rc<Gate>) -> Rc<Gate> {
        second.add(&first.truth());
        second.seal();
        first
    }

    fn decide(&mut self, entry: Rc<Gate>, is_selected: bool) {
        entry.settle(is_selected);
    }
}

#[derive(Clone, Copy)]
pub struct Marked {
    pub marked: Vpe,
    /// The same without its `$`, which decides what white space counts.
    pub erased: Vpe,
}

pub(super) struct Runs<'a, L: Ledger> {
    automaton: &'a mut Automaton,
    pub ledger: L,
    erased: Runtime,
    plain: Vec<Thread>,
    marked: Vec<(Vec<Thread>, L::Entry)>,
    /// For each open element, the frames of the plain run and of the marked ones that wait for its end.
    stack: Vec<Waiting<L::Entry>>,
}

impl Marked {
    pub fn run(
        self,
        automaton: &mut Automaton,
        reader: &mut XmlReader,
        results: &mut Results,
    ) -> Result<Option<QName>, Diagnostic> {
        let mut runs = Runs::new(self, automaton, Gates);
        scan(reader, results, |reader, kind| Ok(runs.take(reader, kind)?.map_or(Truth::No, |gate| gate.truth())))
    }
}

impl<'a, L: Ledger> Runs<'a, L> {
    pub fn new(query: Marked, automaton: &'a mut Automaton, ledger: L) -> Self {
        let [marked, erased] =
            [query.marked, query.erased].map(|words| automaton.within(Format::Xml, Level::Whole, words));
        let erased = Runtime::new(automaton.stripped().into(), erased);
        Runs {
            automaton,
            ledger,
            erased,
            plain: vec![Thread::outermost(marked)],
            marked: Vec::new(),
            stack: Vec::new(),
        }
    }

    /// Gives the token's entry, if it is a candidate.
    pub fn take(&mut self, reader: &XmlReader, kind: Kind) -> Result<Option<L::Entry>, Diagnostic> {
        self.automaton.refuel();
        let follower = || {
            if kind == Kind::Start {
                Follower::Start(reader.name().name(), reader.pairs())
            } else {
                Follower::End(reader.name().name())
            }
        };
        if kind == Kind::Text || reader.has_text() && self.erased.keeps(reader.text(), follower()) {
            self.text(reader.text());
        }
        let mut own = None;
        match kind {
            Kind::Start => own = self.start(reader),
            Kind::End => self.end(reader),
            Kind::Eof => std::mem::take(&mut self.marked)
                .into_iter()
                .for_each(|(threads, entry)| self.ledger.decide(entry, self.automaton.accepts(&threads))),
            Kind::Text | Kind::Symbol => {}
        }
        if self.automaton.is_exhausted() {
            Err(self.automaton.undecided("one step of the query", Place::Nowhere))
        } else {
            Ok(own)
        }
    }

    fn keep(&mut self, threads: Vec<Thread>, entry: L::Entry) {
        let threads = self.automaton.normalised(threads);
        match self.marked.iter_mut().find(|(other, _)| *other == threads) {
            _ if threads.is_empty() => self.ledger.decide(entry, false),
            Some((_, other)) => *other = self.ledger.merge(other.clone(), entry),
            None => self.marked.push((threads, entry)),
        }
    }

    fn text(&mut self, text: &str) {
        self.erased.text(text);
        let after = |automaton: &mut Automaton, threads: &[Thread]| -> Vec<Thread> {
            automaton
                .internals(threads)
                .into_iter()
                .filter(|it| automaton.pattern(it.0).texts.contains(text))
                .map(|it| it.1)
                .collect()
        };
        self.plain = after(self.automaton, &self.plain);
        self.plain = self.automaton.normalised(std::mem::take(&mut self.plain));
        for (threads, entry) in std::mem::take(&mut self.marked) {
            let threads = after(self.automaton, &threads);
            self.keep(threads, entry);
        }
    }

    fn start(&mut self, tag: &XmlReader) -> Option<L::Entry> {
        let (name, mark, mut inside) = (tag.name().name(), mark(), Vec::new());
        self.erased.start(name, tag.pairs());
        let mut frame = |automaton: &mut Automaton, threads: &[Thread], is_marked: bool| {
            let openings = automaton.openings(threads, Some(name));
            let fits = |opening: &Opening| {
                let pairs = tag.pairs().chain(is_marked.then_some((mark, "")));
                let mut starts = automaton
                    .pattern(opening.guard)
                    .starts
                    .iter()
                    .filter(|it| it.attributes.required().contains(&mark) == is_marked);
                starts.any(|tags| tags.names.contains(name) && tags.attributes.matches(pairs.clone()))
            };
            let openings: Vec<Opening> = openings.into_iter().filter(fits).collect();
            let (threads, frame) = automaton.enter(openings);
            inside.extend(threads);
            frame
        };
        let (plain, own) = (frame(self.automaton, &self.plain, false), frame(self.automaton, &self.plain, true));
        let own = (!own.is_empty()).then(|| (own, self.ledger.start()));
        let earlier = std::mem::take(&mut self.marked)
            .into_iter()
            .map(|(threads, entry)| (frame(self.automaton, &threads, false), entry));
        let waiting = earlier.chain(own.clone()).collect();
        self.stack.push((plain, waiting));
        self.plain = self.automaton.normalised(inside);
        own.map(|(_, entry)| entry)
    }

    fn end(&mut self, tag: &XmlReader) {
        let (name, (plain, waiting)) = (tag.name().name(), self.stack.pop().unwrap_or_default());
        self.erased.end(name);
        let after = |automaton: &mut Automaton, threads: &[Thread], frame: &Frame| -> Vec<Thread> {
            automaton
                .closings(threads, frame)
                .into_iter()
                .filter(|it| automaton.pattern(it.0).ends.contains(name))
                .map(|it| it.1)
                .collect()
        };
        let (inside, inner) = (std::mem::take(&mut self.plain), std::mem::take(&mut self.marked));
        let runs = waiting.into_iter().map(|(frame, entry)| (inside.clone(), frame, entry));
        for (threads, frame, entry) in
            runs.chain(inner.into_iter().map(|(threads, entry)| (threads, plain.clone(), entry)))
        {
            let threads = after(self.automaton, &threads, &frame);
            self.keep(threads, entry);
        }
        let threads = after(self.automaton, &inside, &plain);
        self.plain = self.automaton.normalised(threads);
    }
}

type Waiting<Entry> = (Frame, Vec<(Frame, Entry)>);
