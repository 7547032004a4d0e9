//! What a function reads and writes, as a signature that can be pasted back.
//!
//! The paper's rules give it wherever they apply. The exploration gives the rest: what a `copy` writes, and what
//! depends on a variable. Callers know no more than a signature says, so one for any input can be too wide for the
//! program to check with it. Then the signature for the inputs that the program really has is tried.

mod consumed;
mod explored;
mod print;

pub use print::{Effects, FunctionEffect};

use super::flow::{Flow, Op};
use super::rules::{self, Side, Signature};
use super::words::{Simplifier, before_eof, flatten};
use super::{Depth, check_lowered};
use crate::alphabet::Format;
use crate::diagnostic::Cause;
use crate::lower::{Clause, ClauseStream, Effect, FunctionId, Program, Variable};
use crate::vpa::{Automaton, DEFAULT_BUDGET};
use crate::vpe::{Guard, Level, Node, Vpe};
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
    /// The program is accepted as it is, but would not be with this signature.
    breaks_program: bool,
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
        let words =
            if derived.is_narrowed { shortened_difference(automaton, words, derived.stream.format)? } else { words };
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
        // A declared effect allows `close` only if all of its words end the input.
        let closes = self.flow.steps.iter().any(|step| matches!(step.op, Op::Close { .. }));
        let is_covered = signature.as_ref().is_some_and(|signature| signature.is_covered) && !closes;
        let writes = signature.as_ref().filter(|signature| signature.is_driven);
        let writes = writes.and_then(|signature| by_rules(simplifier.automaton, signature, Side::Writes));
        let mut free = self.completed(simplifier, function, reads, writes)?;
        // A stream that only gets empty texts must be named too.
        for derived in signature.iter().flat_map(|it| &it.streams).filter(|it| it.stream.side == Side::Writes) {
            if free.writes.iter().all(|write| write.variable != derived.variable) {
                let found = Some(Found { words: Vpe::EMPTY, is_exact: true });
                free.writes.push(Inferred { variable: derived.variable, format: derived.stream.format, found });
            }
        }
        let is_covered = is_covered && free.writes.iter().all(|write| is_in_format(simplifier.automaton, write));
        if is_covered && self.program.main != Some(function)
            || !self.refuses(simplifier.automaton, function, Some(&free))
        {
            return Some(free);
        }
        let reads = self.reads_in_program(simplifier, function, &free.reads);
        match reads.and_then(|reads| self.completed(simplifier, function, reads, None)) {
            Some(narrow) if !self.refuses(simplifier.automaton, function, Some(&narrow)) => Some(narrow),
            _ => Some(Clauses { breaks_program: !self.refuses(simplifier.automaton, function, None), ..free }),
        }
    }

    /// Some reads with their writes, which the exploration finds if they are not given.
    fn completed(
        &self,
        simplifier: &mut Simplifier,
        function: FunctionId,
        reads: Vec<Inferred>,
        writes: Option<Vec<Inferred>>,
    ) -> Option<Clauses> {
        let mut writes = writes.or_else(|| self.exploration(function).writes(simplifier.automaton, &reads))?;
        for write in &mut writes {
            shorten(simplifier, write, Side::Writes);
            if let (None, Variable::Output(index), true) =
                (write.found, write.variable, self.program.main == Some(function))
            {
                let declared = self.program.outputs[index as usize].declared;
                write.found = declared.map(|(words, _)| Found { words, is_exact: false });
            }
        }
        Some(Clauses { reads, writes, breaks_program: false })
    }

    /// Whether the checker finds a fault in the program, with these clauses as a function's signature.
    fn refuses(&self, automaton: &mut Automaton, function: FunctionId, clauses: Option<&Clauses>) -> bool {
        let mut program = self.program.clone();
        let definition = &mut program.functions[function.0 as usize];
        let mut clause = |inferred: &Inferred| {
            let position = definition.parameters.iter().position(|it| Variable::Local(*it) == inferred.variable);
            Clause {
                stream: position.map_or(ClauseStream::Outer(inferred.variable), |it| ClauseStream::Argument(it as u32)),
                words: inferred.found.map_or_else(|| automaton.everything(), |found| found.words),
                span: definition.span,
            }
        };
        let sides = clauses.map(|it| [&it.reads, &it.writes].map(|side| side.iter().map(&mut clause).collect()));
        definition.effect = sides.map(|[reads, writes]| Effect { reads, writes });
        let checked = check_lowered(automaton, program, Vec::new(), Depth::Verdict);
        automaton.refuel();
        checked.diagnostics.iter().any(|it| it.is_error() && it.cause == Cause::Fault)
    }

    /// The part of what a function can read that the program gives it.
    fn reads_in_program(
        &self,
        simplifier: &mut Simplifier,
        function: FunctionId,
        free: &[Inferred],
    ) -> Option<Vec<Inferred>> {
        let (main, documents) = (self.program.main?, self.documents(simplifier));
        if function == main {
            let typed = |(free, typed): (&Inferred, Inferred)| if typed.found.is_some() { typed } else { free.clone() };
            return Some(free.iter().zip(documents).map(typed).collect());
        }
        let consumed = self.exploration(main).consumed_by(simplifier.automaton, &documents, function)?;
        let mut reads = free.to_vec();
        for read in &mut reads {
            let automaton = &mut *simplifier.automaton;
            let before = match read.variable {
                Variable::Input(index) => consumed[index as usize],
                _ => automaton.union(consumed.iter().copied()),
            };
            let next = automaton.token(Guard::ANY);
            let given = automaton.then(before, next);
            let words = automaton.both(read.found.map(|found| found.words).into_iter().chain([given]), []);
            read.found = Some(Found { words, is_exact: true });
            shorten(simplifier, read, Side::Reads);
        }
        Some(reads)
    }

    /// For each of the program's inputs that has a type, its documents and then `eof`.
    fn documents(&self, simplifier: &mut Simplifier) -> Vec<Inferred> {
        let mut reads = Vec::new();
        for (input, index) in self.program.inputs.iter().zip(0..) {
            let read = reads.push_mut(Inferred { variable: Variable::Input(index), format: input.format, found: None });
            let Some((declared, _)) = input.declared else { continue };
            let automaton = &mut *simplifier.automaton;
            let [pieces, whole] =
                [Level::Piece, Level::Whole].map(|level| automaton.within(input.format, level, declared));
            // A type may have words that are no documents, such as a text alone.
            let has_more =
                automaton.attempt(ATTEMPT, |automaton| automaton.includes(pieces, whole)) == Some(Some(false));
            read.found =
                Some(Found { words: ended(automaton, if has_more { whole } else { declared }), is_exact: true });
            if has_more {
                shorten(simplifier, read, Side::Reads);
            }
        }
        reads
    }
}

/// A difference makes the removed side deterministic, which is dear until its tags have been paired up.
fn shortened_difference(automaton: &mut Automaton, words: Vpe, format: Format) -> Option<Vpe> {
    let Node::Both(kept, removed) = automaton.node(words).clone() else { return Some(words) };
    let mut simplifier = Simplifier::new(automaton, &[]);
    let mut shortened = |words: &Vpe| {
        let words = agreeing(simplifier.automaton, *words, format);
        simplifier.simplify(words, format, Side::Reads)
    };
    let [kept, removed] = [kept, removed].map(|parts| parts.iter().map(&mut shortened).collect::<Option<Vec<Vpe>>>());
    automaton.refuel();
    Some(automaton.both(kept?, removed?))
}

/// Without the tags that cannot agree. The rule on adjacent texts would only make an expression longer.
fn agreeing(automaton: &mut Automaton, words: Vpe, format: Format) -> Vpe {
    automaton.within(if format == Format::Tokens { format } else { Format::Sexp }, Level::Piece, words)
}

/// A signature can only allow the words that its stream's format has.
fn is_in_format(automaton: &mut Automaton, write: &Inferred) -> bool {
    let pieces = automaton.universe(write.format, Level::Piece);
    let holds = |found: Found| automaton.attempt(ATTEMPT, |automaton| automaton.includes(found.words, pieces));
    // Nothing is left of a word that the format does not have.
    write.found.filter(|found| found.words != Vpe::NEVER).and_then(holds) == Some(Some(true))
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
            Side::Reads => agreeing(automaton, words, format),
            Side::Writes if format.merges_texts() => automaton.merged(words),
            Side::Writes => words,
        };
        Some(Found { words: simplifier.simplify(words, format, side)?, is_exact })
    });
    simplifier.automaton.refuel();
}
