//! What a function reads and writes, as a signature that can be pasted back.
//!
//! The paper's rules give it wherever they apply. The exploration gives the rest: what a `copy` writes, and what
//! depends on a variable. If that would not do as the signature of `main`, the inputs' types are taken into account.

mod explored;
mod print;

pub use print::{Effects, FunctionEffect};

use super::flow::Flow;
use super::rules::{self, Side, Signature};
use super::words::{Simplifier, before_eof, flatten};
use crate::alphabet::Format;
use crate::lower::{FunctionId, Program, Variable};
use crate::vpa::{Automaton, DEFAULT_BUDGET, Inclusion, Question};
use crate::vpe::{Guard, Level, Vpe};
use explored::Exploration;

/// The steps for an answer that there is another way to get, or that only chooses between two.
const ATTEMPT: u64 = DEFAULT_BUDGET / 10;

#[derive(Clone, Copy)]
struct Found {
    words: Vpe,
    /// If not, the words are more than the function reads or writes.
    is_exact: bool,
}

/// One clause of an effect.
#[derive(Clone)]
struct Inferred {
    variable: Variable,
    format: Format,
    /// `None` if no expression describes it.
    found: Option<Found>,
}

struct Clauses {
    reads: Vec<Inferred>,
    writes: Vec<Inferred>,
}

pub struct Inference<'a> {
    pub program: &'a Program,
    pub flow: &'a Flow,
}

/// One side of a signature, if the rules cover all of it.
fn by_rules(automaton: &mut Automaton, signature: &Signature, side: Side) -> Option<Vec<Inferred>> {
    let inferred = |derived: &rules::Derived| {
        let (words, is_exact) =
            if side == Side::Writes { flatten(automaton, derived.words?) } else { (derived.words?, true) };
        Some(Inferred {
            variable: derived.variable,
            format: derived.stream.format,
            found: Some(Found { words, is_exact }),
        })
    };
    signature.streams.iter().filter(|derived| derived.stream.side == side).map(inferred).collect()
}

impl Inference<'_> {
    fn exploration(&self, function: FunctionId) -> Exploration<'_> {
        Exploration { program: self.program, flow: self.flow, function }
    }

    fn signature(&self, automaton: &mut Automaton, function: FunctionId) -> Option<Signature> {
        automaton.attempt(ATTEMPT, |automaton| rules::signature(automaton, self.program, function))?
    }

    /// The words on which some run returns, if no other fails on them. Otherwise the rules say which words are safe.
    fn explored_reads(&self, automaton: &mut Automaton, function: FunctionId) -> Option<Vec<Inferred>> {
        let exploration = self.exploration(function);
        let mut stops = exploration.stops(automaton)?;
        let is_described = stops.reads.iter().all(|read| read.found.is_some());
        if is_described && (stops.is_driven || !exploration.can_fail(automaton, &stops.reads)) {
            return Some(stops.reads);
        }
        stops.reads.iter_mut().flat_map(|read| &mut read.found).for_each(|found| found.is_exact = false);
        let signature = self.signature(automaton, function);
        signature.and_then(|signature| by_rules(automaton, &signature, Side::Reads)).or(Some(stops.reads))
    }

    /// The type of each of the program's inputs that `main` reads, were none declared.
    pub fn input_types(&self, automaton: &mut Automaton, main: FunctionId) -> Vec<Option<Vpe>> {
        let reads = self.explored_reads(automaton, main).unwrap_or_default();
        reads.into_iter().map(|read| Some(before_eof(automaton, read.found?.words))).collect()
    }

    /// A function's effect, in few words. `None` if it depends on the function's arguments.
    fn effect(&self, simplifier: &mut Simplifier, function: FunctionId) -> Option<Clauses> {
        simplifier.automaton.refuel();
        let signature = self.signature(simplifier.automaton, function);
        // The rules take both ways at every branch on data. Where that matters, a variable may decide it.
        let reads = signature.as_ref().filter(|signature| signature.streams.iter().all(|it| !it.is_narrowed));
        let reads = reads.and_then(|signature| by_rules(simplifier.automaton, signature, Side::Reads));
        let mut reads = reads.or_else(|| self.explored_reads(simplifier.automaton, function))?;
        reads.iter_mut().for_each(|read| shorten(simplifier, read, Side::Reads));
        let writes = signature.filter(|signature| signature.is_driven);
        let writes = writes.and_then(|signature| by_rules(simplifier.automaton, &signature, Side::Writes));
        let is_by_rules = writes.is_some();
        let writes =
            writes.or_else(|| Some(self.exploration(function).outcome(simplifier.automaton, &reads)?.writes))?;
        let mut clauses = Clauses { reads, writes };
        simplifier.automaton.refuel();
        if self.program.main == Some(function) && !self.fits_streams(simplifier.automaton, &clauses) {
            let typed = self.on_input_types(simplifier, function, &clauses);
            clauses = typed.filter(|it| !is_by_rules || self.fits_streams(simplifier.automaton, it)).unwrap_or(clauses);
        }
        for write in &mut clauses.writes {
            let fits = self.program.main == Some(function) && self.fits_stream(simplifier.automaton, write);
            shorten(simplifier, write, Side::Writes);
            if let Some(words) = self.declared(write).filter(|_| fits && write.found.is_none()) {
                write.found = Some(Found { words, is_exact: false });
            }
        }
        Some(clauses)
    }

    /// The type of the program's input or output that a clause is about.
    fn declared(&self, clause: &Inferred) -> Option<Vpe> {
        let stream = match clause.variable {
            Variable::Input(index) => &self.program.inputs[index as usize],
            Variable::Output(index) => &self.program.outputs[index as usize],
            _ => return None,
        };
        stream.declared.map(|(words, _)| words)
    }

    fn fits_streams(&self, automaton: &mut Automaton, clauses: &Clauses) -> bool {
        clauses.reads.iter().chain(&clauses.writes).all(|clause| self.fits_stream(automaton, clause))
    }

    /// Whether a clause of `main` reads every document of its input's type, or writes only those of its output's.
    fn fits_stream(&self, automaton: &mut Automaton, clause: &Inferred) -> bool {
        let Some(Found { words, .. }) = clause.found else { return false };
        let documents = self.declared(clause).map(|declared| automaton.within(clause.format, Level::Whole, declared));
        let question = match (clause.variable, documents) {
            (Variable::Input(_), None) => return true,
            (Variable::Input(_), Some(documents)) => Question::new(ended(automaton, documents), words),
            (_, documents) => {
                let allowed = documents.unwrap_or_else(|| automaton.universe(clause.format, Level::Whole));
                Question { merges_texts: clause.format.merges_texts(), ..Question::new(words, allowed) }
            }
        };
        matches!(automaton.attempt(ATTEMPT, |automaton| automaton.quick_inclusion(question)), Some(Inclusion::Holds(_)))
    }

    /// What `main` does with the documents of its inputs' types; `None` if it can fail on one.
    fn on_input_types(&self, simplifier: &mut Simplifier, main: FunctionId, free: &Clauses) -> Option<Clauses> {
        let mut reads = free.reads.clone();
        for read in &mut reads {
            let Some(declared) = self.declared(read) else { continue };
            let automaton = &mut *simplifier.automaton;
            let [pieces, documents] =
                [Level::Piece, Level::Whole].map(|it| automaton.within(read.format, it, declared));
            let is_as_written =
                automaton.attempt(ATTEMPT, |automaton| automaton.includes(pieces, documents)) != Some(Some(false));
            read.found = Some(Found {
                words: ended(automaton, if is_as_written { declared } else { documents }),
                is_exact: true,
            });
            if !is_as_written {
                shorten(simplifier, read, Side::Reads);
            }
        }
        let outcome = self.exploration(main).outcome(simplifier.automaton, &reads)?;
        let is_decided = !simplifier.automaton.is_exhausted();
        simplifier.automaton.refuel();
        (is_decided && !outcome.can_fail).then_some(Clauses { reads, writes: outcome.writes })
    }
}

fn ended(automaton: &mut Automaton, documents: Vpe) -> Vpe {
    let eof = automaton.token(Guard::EOF);
    automaton.then(documents, eof)
}

/// Gives a clause an expression that a person can read, or none.
fn shorten(simplifier: &mut Simplifier, clause: &mut Inferred, side: Side) {
    let format = clause.format;
    clause.found = clause.found.and_then(|Found { words, is_exact }| {
        let automaton = &mut *simplifier.automaton;
        let words = match side {
            // Tags that cannot agree are pruned. The rule on adjacent texts would only make the result longer.
            Side::Reads if format == Format::Tokens => automaton.within(format, Level::Piece, words),
            Side::Reads => automaton.within(Format::Sexp, Level::Piece, words),
            Side::Writes if format.merges_texts() => automaton.merged(words),
            Side::Writes => words,
        };
        Some(Found { words: simplifier.simplify(words, format, side == Side::Reads)?, is_exact })
    });
    simplifier.automaton.refuel();
}
