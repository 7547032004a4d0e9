//! What a function reads and writes when nothing is known of its inputs: the effects of the paper's figure 3.
//!
//! The function is run on free inputs, and the paths on which it returns give the words that it reads. Where it
//! branches on data, a word counts only if no other path fails on it or stops elsewhere.

use super::explore::{Environment, Explorer, Job, Reading, Subject, Value};
use super::flow::Flow;
use super::graph::Stream;
use super::words::{Projector, Side, Simplifier, before_eof, flatten};
use crate::alphabet::Format;
use crate::lower::{FunctionId, Program, Type, Variable};
use crate::vpa::Automaton;
use crate::vpe::{Guard, Level, Vpe};

/// For each input, the words that a function accepts and whether they are exact, if they can be stated.
type Reads = Vec<(Stream, Option<(Vpe, bool)>)>;

/// One clause of an inferred effect.
pub struct Inferred {
    pub name: String,
    pub is_read: bool,
    pub words: Vpe,
    /// If not, the words are more than the function reads or writes.
    pub is_exact: bool,
}

/// Starts a function on any arguments. Inputs for which `words` gives nothing are free.
fn start(explorer: &mut Explorer, id: FunctionId, words: &dyn Fn(Stream) -> Option<Vpe>) {
    explorer.trusts_effects = true;
    let (program, function) = (explorer.program, explorer.top_level(id));
    let Some(arguments) =
        explorer.any_arguments(function, &program.function_type(id).parameters, &mut Environment::default(), &[])
    else {
        return;
    };
    let own = |streams: &[crate::lower::Stream]| {
        Vec::from_iter(streams.iter().zip(0..).map(|(it, number)| Stream { number, format: it.format }))
    };
    let (mut inputs, mut outputs) = (own(&program.inputs), own(&program.outputs));
    inputs.retain(|input| program.main == Some(id) || explorer.flow.routine(id).inputs.contains(&input.number));
    for argument in arguments.iter().flatten() {
        match explorer.values[*argument] {
            Value::Input(stream) => inputs.push(stream),
            Value::Output(stream) => outputs.push(stream),
            _ => {}
        }
    }
    let reads = inputs.into_iter().map(|stream| Reading { stream, words: words(stream), span: None }).collect();
    let writes = outputs.into_iter().map(|stream| (stream, Vpe::NEVER, None)).collect();
    explorer.add_job(Job { subject: Subject::Inferred(id), function, arguments, reads, writes });
}

/// The words on one side of the first job; `None` if they cannot be described.
fn projected(explorer: &mut Explorer, side: Side, exit: Option<u32>) -> Option<(Vpe, bool)> {
    let mut projector = Projector::default();
    let words = exit.map_or(Vpe::NEVER, |exit| projector.words(&explorer.graph, explorer.automaton, side, exit));
    (projector.beyond.is_none() && explorer.jobs[0].gave_up.is_none()).then(|| flatten(explorer.automaton, words))
}

pub struct Inference<'a> {
    pub program: &'a Program,
    pub flow: &'a Flow,
}

impl Inference<'_> {
    /// What a function reads of each input. `None` if that depends on its arguments.
    fn reads(&self, automaton: &mut Automaton, id: FunctionId) -> Option<Reads> {
        let mut explorer = Explorer::run(self.program, self.flow, automaton, |explorer| start(explorer, id, &|_| None));
        let streams: Vec<Stream> = explorer.jobs.first()?.0.reads.iter().map(|reading| reading.stream).collect();
        let exit = explorer.jobs[0].exit;
        let mut reads: Vec<_> =
            streams.iter().map(|it| (*it, projected(&mut explorer, Side::Reads(*it), exit))).collect();
        let is_driven = streams.len() == 1 && explorer.graph.edges.iter().all(|edge| edge.event.choice.is_none());
        let words = |stream| reads.iter().find(|it| it.0 == stream).and_then(|it| Some(it.1?.0));
        if is_driven || reads.iter().any(|it| it.1.is_none()) || self.is_safe(automaton, id, &words) {
            return Some(reads);
        }
        let mut explorer = Explorer::run(self.program, self.flow, automaton, |explorer| {
            explorer.tracks_failures = true;
            start(explorer, id, &|_| None);
        });
        for (stream, read) in &mut reads {
            let failure = explorer.failure(0);
            *read = read.zip(projected(&mut explorer, Side::Reads(*stream), failure)).map(
                |((words, is_exact), (failing, _))| {
                    let automaton = &mut *explorer.automaton;
                    let token = automaton.token(Guard::ANY);
                    let more = automaton.repeat(token, 1, None);
                    let longer = automaton.then(words, more);
                    let safe = automaton.both([words], [failing, longer]);
                    // Where taking the failures out is too dear, the wider words are given, and said to be so.
                    match automaton.attempt(200_000, |automaton| automaton.includes(safe, words)) {
                        Some(_) => (safe, is_exact && streams.len() == 1),
                        None => (words, false),
                    }
                },
            );
        }
        Some(reads)
    }

    /// Runs a function on the words that it has been found to read.
    fn on_words<'e>(
        &'e self,
        automaton: &'e mut Automaton,
        id: FunctionId,
        words: &dyn Fn(Stream) -> Option<Vpe>,
    ) -> Explorer<'e> {
        let streams =
            (0..(self.program.inputs.len() + self.program.function(id).parameters.len()) as u32).map(|number| Stream {
                number,
                format: self.program.inputs.get(number as usize).map_or(Format::Xml, |it| it.format),
            });
        let within: Vec<_> =
            streams.filter_map(|it| Some((it, automaton.within(it.format, Level::Piece, words(it)?)))).collect();
        Explorer::run(self.program, self.flow, automaton, |explorer| {
            start(explorer, id, &|stream| within.iter().find(|it| it.0 == stream).map(|it| it.1))
        })
    }

    fn is_safe(&self, automaton: &mut Automaton, id: FunctionId, words: &dyn Fn(Stream) -> Option<Vpe>) -> bool {
        self.on_words(automaton, id, words).faults.is_empty()
    }

    /// The type of each of the program's inputs that `main` reads, were none declared.
    pub fn input_types(&self, automaton: &mut Automaton, main: FunctionId) -> Vec<Option<Vpe>> {
        let reads = self.reads(automaton, main).unwrap_or_default();
        reads.into_iter().map(|(_, words)| Some(before_eof(automaton, words?.0))).collect()
    }

    /// A function's effect, in few words. `None` if it depends on the function's arguments.
    pub fn effect(&self, simplifier: &mut Simplifier, id: FunctionId) -> Option<Vec<Inferred>> {
        simplifier.automaton.refuel();
        let reads = self.reads(simplifier.automaton, id)?;
        let mut clauses = Vec::new();
        let mut add = |simplifier: &mut Simplifier, stream: Stream, is_read: bool, found: Option<(Vpe, bool)>| {
            let simple = found
                .and_then(|(words, is_exact)| Some((simplifier.simplify(words, stream.format, is_read)?, is_exact)));
            simplifier.automaton.refuel();
            let (words, is_exact) = simple.unwrap_or_else(|| (simplifier.automaton.everything(), false));
            clauses.push(Inferred { name: self.name(id, stream, is_read), is_read, words, is_exact });
            simple.map(|simple| simple.0)
        };
        let mut simple = Vec::new();
        for (stream, found) in reads {
            // Tags that cannot agree are pruned. The rule on adjacent texts would only make the result longer.
            let format = if stream.format == Format::Tokens { Format::Tokens } else { Format::Sexp };
            let found =
                found.map(|(words, is_exact)| (simplifier.automaton.within(format, Level::Piece, words), is_exact));
            simple.push((stream, add(simplifier, stream, true, found)));
        }
        let mut explorer =
            self.on_words(simplifier.automaton, id, &|stream| simple.iter().find(|it| it.0 == stream)?.1);
        let (exit, outputs) = (explorer.jobs[0].exit, explorer.job(0).writes.clone());
        let mut writes = Vec::new();
        for (stream, ..) in outputs {
            if self.program.main == Some(id)
                || explorer.graph.edges.iter().any(|edge| Side::Writes(stream).piece(edge).is_some())
            {
                let found = projected(&mut explorer, Side::Writes(stream), exit);
                writes.push((
                    stream,
                    found.map(|(words, is_exact)| {
                        (if stream.format.merges_texts() { explorer.automaton.merged(words) } else { words }, is_exact)
                    }),
                ));
            }
        }
        writes.into_iter().for_each(|(stream, found)| _ = add(simplifier, stream, false, found));
        Some(clauses)
    }

    fn name(&self, id: FunctionId, stream: Stream, is_input: bool) -> String {
        let (own, kind) =
            if is_input { (&self.program.inputs, Type::Input) } else { (&self.program.outputs, Type::Output) };
        let mut parameters =
            self.program.function(id).parameters.iter().filter(|local| self.program.local(**local).ty == kind);
        let variable =
            match (stream.number as usize).checked_sub(own.len()).and_then(|position| parameters.nth(position)) {
                Some(local) => Variable::Local(*local),
                None if is_input => Variable::Input(stream.number),
                None => Variable::Output(stream.number),
            };
        self.program.declaration(variable).0.to_owned()
    }
}

/// A function's type and effect, in the language's syntax.
pub struct FunctionEffect {
    pub function: FunctionId,
    /// Up to its effect.
    pub head: String,
    /// Each stream's name and words; `None` if they depend on its arguments.
    pub clauses: Option<[Vec<(String, String)>; 2]>,
    pub is_exact: bool,
}

impl FunctionEffect {
    /// What follows the head in a signature.
    pub fn effect(&self) -> Option<String> {
        let words = self.clauses.as_ref()?.iter().zip(["reads", "writes"]);
        let clauses: Vec<String> = words
            .flat_map(|(all, word)| all.iter().map(move |(name, words)| format!("{word} {name}: {words}")))
            .collect();
        Some(if clauses.is_empty() { "pure".into() } else { clauses.join(" ") })
    }
}

/// The effects of some top-level functions.
pub struct Effects {
    pub functions: Vec<FunctionEffect>,
    /// The items that the effects need beside the program's own.
    pub new_items: Vec<String>,
    /// The program's own types that they use, directly or not.
    pub own_types: Vec<Vpe>,
}

impl Effects {
    pub fn infer(
        automaton: &mut Automaton,
        program: &Program,
        functions: impl IntoIterator<Item = FunctionId>,
    ) -> Effects {
        let (flow, mut simplifier) = (Flow::new(program), Simplifier::new(automaton, &program.type_names));
        let inference = Inference { program, flow: &flow };
        let clauses = |id: FunctionId| {
            let Some(effect) = &program.function(id).effect else { return (id, inference.effect(&mut simplifier, id)) };
            let declared = |(clause, is_read): (&crate::lower::Clause, bool)| {
                let variable = match clause.stream {
                    crate::lower::ClauseStream::Argument(index) => {
                        Variable::Local(program.function(id).parameters[index as usize])
                    }
                    crate::lower::ClauseStream::Outer(variable) => variable,
                };
                Inferred {
                    name: program.declaration(variable).0.to_owned(),
                    is_read,
                    words: clause.words,
                    is_exact: true,
                }
            };
            (
                id,
                Some(
                    effect
                        .reads
                        .iter()
                        .map(|it| (it, true))
                        .chain(effect.writes.iter().map(|it| (it, false)))
                        .map(declared)
                        .collect(),
                ),
            )
        };
        let found: Vec<(FunctionId, Option<Vec<Inferred>>)> = functions.into_iter().map(clauses).collect();
        let prefixes = crate::alphabet::Prefixes { invented: Some(Default::default()), ..program.prefixes.clone() };
        let (types, new_names) = (&**simplifier.automaton, simplifier.new_names());
        let mut printer = crate::vpe::Printer::new(types, &prefixes, &simplifier.names);
        printer.has_no_symbols =
            program.inputs.iter().chain(&program.outputs).all(|stream| stream.format.merges_texts());
        let roots = found.iter().flat_map(|(_, clauses)| clauses.iter().flatten()).map(|clause| clause.words);
        let used: indexmap::IndexSet<Vpe> = roots.flat_map(|root| types.reachable(root, |_| true)).collect();
        let print = |(function, clauses): &(FunctionId, Option<Vec<Inferred>>)| {
            let own = program.function(*function);
            let names: Vec<&str> = own
                .name
                .as_deref()
                .into_iter()
                .chain(own.parameters.iter().map(|it| program.local(*it).name.as_str()))
                .collect();
            let head = crate::lower::FunctionType { effect: None, ..program.function_type(*function) }
                .spelling(program, &printer, &names);
            let side = |all: &[Inferred], is_read| {
                all.iter()
                    .filter(|it| it.is_read == is_read)
                    .map(|it| (it.name.clone(), printer.print(it.words)))
                    .collect()
            };
            let is_exact = clauses.iter().flatten().all(|clause| clause.is_exact);
            FunctionEffect {
                function: *function,
                head,
                clauses: clauses.as_ref().map(|all| [side(all, true), side(all, false)]),
                is_exact,
            }
        };
        let functions = found.iter().map(print).collect();
        let definitions = new_names.iter().filter(|(_, vpe)| used.contains(vpe));
        let definitions: Vec<String> =
            definitions.map(|(name, vpe)| format!("type {name} = {}", printer.print(types.body(*vpe)))).collect();
        let namespaces = prefixes
            .invented()
            .into_iter()
            .map(|(prefix, namespace)| format!("namespace {prefix} = {:?}", namespace.uri()));
        let own_types = program.type_names.iter().map(|(_, vpe)| *vpe).filter(|vpe| used.contains(vpe)).collect();
        Effects { functions, new_items: namespaces.chain(definitions).collect(), own_types }
    }
}
