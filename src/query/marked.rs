//! Marked expressions (Madhusudan and Viswanathan's starred languages), on the shared threads.
//!
//! One run takes no `$`. Each element that a `$` could stand before starts another, and runs that come to the same
//! threads go on as one, so there are never more than the automaton has states.

use super::cells::{Gate, Truth};
use super::{Results, scan};
use crate::alphabet::{Format, Kind, Name, Pattern, QName};
use crate::diagnostic::{Diagnostic, Place};
use crate::lower::mark;
use crate::stream::{Tag, XmlReader};
use crate::vpa::{Automaton, Opening, Openings, Runtime, Thread};
use crate::vpe::{Level, Vpe};
use std::rc::Rc;

#[derive(Clone, Copy)]
pub struct Marked {
    pub marked: Vpe,
    /// The same without its `$`, which decides what white space counts.
    pub erased: Vpe,
}

struct Runs<'a> {
    automaton: &'a mut Automaton,
    spaces: Spaces,
    plain: Vec<Thread>,
    marked: Vec<(Vec<Thread>, Rc<Gate>)>,
    /// For each open element, the frames of the plain run and of the marked ones that wait for its end.
    stack: Vec<Waiting>,
}

/// Follows the expression without its `$`, to tell which white space is a text.
pub(super) struct Spaces(Runtime);

impl Spaces {
    /// Whether the reader's token is a text, or has one before it.
    pub fn take(&mut self, reader: &XmlReader, kind: Kind) -> bool {
        let has_text = kind == Kind::Text || reader.has_text() && self.0.keeps(reader.text(), reader.follower(kind));
        if has_text {
            self.0.text(reader.text());
        }
        match kind {
            Kind::Start => self.0.start(reader.name().name(), reader.pairs()),
            _ => kind == Kind::End && self.0.end(reader.name().name()),
        };
        has_text
    }
}

/// Whether a pattern admits a start tag, with the `$` or without.
pub(super) fn admits(pattern: &Pattern, tag: &XmlReader, mark: Name, is_marked: bool) -> bool {
    let (name, pairs) = (tag.name().name(), tag.pairs().chain(is_marked.then_some((mark, ""))));
    let mut starts = pattern.starts.iter().filter(|it| it.attributes.required().contains(&mark) == is_marked);
    starts.any(|tags| tags.names.contains(name) && tags.attributes.matches(pairs.clone()))
}

impl Marked {
    /// Its documents, and the way to read their white space.
    pub(super) fn prepare(self, automaton: &mut Automaton) -> (Vpe, Spaces) {
        let [marked, erased] = [self.marked, self.erased].map(|it| automaton.within(Format::Xml, Level::Whole, it));
        (marked, Spaces(Runtime::new(automaton.stripped().into(), erased)))
    }

    pub fn run(
        self,
        automaton: &mut Automaton,
        reader: &mut XmlReader,
        results: &mut Results,
    ) -> Result<Option<QName>, Diagnostic> {
        let mut runs = Runs::new(self, automaton);
        scan(reader, results, |reader, kind| Ok(runs.take(reader, kind)?.map_or(Truth::No, |gate| gate.truth())))
    }
}

impl<'a> Runs<'a> {
    fn new(query: Marked, automaton: &'a mut Automaton) -> Self {
        let (marked, spaces) = query.prepare(automaton);
        Runs { automaton, spaces, plain: vec![Thread::outermost(marked)], marked: Vec::new(), stack: Vec::new() }
    }

    /// Gives the token's gate, if it is a candidate.
    fn take(&mut self, reader: &XmlReader, kind: Kind) -> Result<Option<Rc<Gate>>, Diagnostic> {
        self.automaton.refuel();
        if self.spaces.take(reader, kind) {
            self.text(reader.text());
        }
        let mut own = None;
        match kind {
            Kind::Start => own = self.start(reader),
            Kind::End => self.end(reader),
            Kind::Eof => std::mem::take(&mut self.marked)
                .into_iter()
                .for_each(|(threads, gate)| gate.settle(self.automaton.accepts(&threads))),
            Kind::Text | Kind::Symbol => {}
        }
        if self.automaton.is_exhausted() {
            Err(self.automaton.undecided("one step of the query", Place::Nowhere))
        } else {
            Ok(own)
        }
    }

    fn keep(&mut self, threads: Vec<Thread>, gate: Rc<Gate>) {
        let threads = self.automaton.normalised(threads);
        match self.marked.iter().find(|(other, _)| *other == threads) {
            _ if threads.is_empty() => gate.settle(false),
            Some((_, other)) => {
                gate.add(&other.truth());
                gate.seal();
            }
            None => self.marked.push((threads, gate)),
        }
    }

    fn text(&mut self, text: &str) {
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
        for (threads, gate) in std::mem::take(&mut self.marked) {
            let threads = after(self.automaton, &threads);
            self.keep(threads, gate);
        }
    }

    fn start(&mut self, tag: &XmlReader) -> Option<Rc<Gate>> {
        let (name, mark, mut inside) = (tag.name().name(), mark(), Vec::new());
        let mut frame = |automaton: &mut Automaton, threads: &[Thread], is_marked: bool| {
            let openings = automaton.openings(threads, Some(name));
            let fits = |opening: &Opening| admits(automaton.pattern(opening.guard), tag, mark, is_marked);
            let openings: Vec<Opening> = openings.into_iter().filter(fits).collect();
            let (threads, frame) = automaton.enter(openings);
            inside.extend(threads);
            frame
        };
        let (plain, own) = (frame(self.automaton, &self.plain, false), frame(self.automaton, &self.plain, true));
        let own = (!own.is_empty()).then(|| (own, Rc::<Gate>::default()));
        let earlier = std::mem::take(&mut self.marked)
            .into_iter()
            .map(|(threads, gate)| (frame(self.automaton, &threads, false), gate));
        let waiting = earlier.chain(own.clone()).collect();
        self.stack.push((plain, waiting));
        self.plain = self.automaton.normalised(inside);
        own.map(|(_, gate)| gate)
    }

    fn end(&mut self, tag: &XmlReader) {
        let (name, (plain, waiting)) = (tag.name().name(), self.stack.pop().unwrap_or_default());
        let after = |automaton: &mut Automaton, threads: &[Thread], frame: &Openings| -> Vec<Thread> {
            automaton
                .closings(threads, frame)
                .into_iter()
                .filter(|it| automaton.pattern(it.0).ends.contains(name))
                .map(|it| it.1)
                .collect()
        };
        let (inside, inner) = (std::mem::take(&mut self.plain), std::mem::take(&mut self.marked));
        let runs = waiting.into_iter().map(|(frame, gate)| (inside.clone(), frame, gate));
        for (threads, frame, gate) in
            runs.chain(inner.into_iter().map(|(threads, gate)| (threads, plain.clone(), gate)))
        {
            let threads = after(self.automaton, &threads, &frame);
            self.keep(threads, gate);
        }
        let threads = after(self.automaton, &inside, &plain);
        self.plain = self.automaton.normalised(threads);
    }
}

type Waiting = (Openings, Vec<(Openings, Rc<Gate>)>);
