//! Signatures in the language's syntax, with the items that they need.

use super::super::flow::Flow;
use super::super::words::Simplifier;
use super::{Clauses, Found, Inference, Inferred};
use crate::alphabet::{Format, Prefixes};
use crate::lower::{Clause, ClauseStream, Effect, FunctionId, FunctionType, Program, Type, Variable};
use crate::vpa::Automaton;
use crate::vpe::{Printer, Vpe};
use indexmap::IndexSet;

/// A function's type and effect, in the language's syntax.
pub struct FunctionEffect {
    pub function: FunctionId,
    /// Up to its effect.
    pub head: String,
    /// Each stream's name and words, for reads and then for writes; `None` if they depend on its arguments.
    pub clauses: Option<[Vec<(String, String)>; 2]>,
    pub is_exact: bool,
    /// The program is accepted as it is, but would not be with this signature.
    pub breaks_program: bool,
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
        let (flow, everything) = (Flow::new(program), automaton.everything());
        let (inference, mut simplifier) =
            (Inference { program, flow: &flow }, Simplifier::new(automaton, &program.type_names));
        let clauses_of = |function: FunctionId| match &program.function(function).effect {
            Some(effect) => (function, Some(declared(program, function, effect))),
            None => (function, inference.effect(&mut simplifier, function)),
        };
        let found: Vec<(FunctionId, Option<Clauses>)> = functions.into_iter().map(clauses_of).collect();

        let prefixes = Prefixes { invented: Some(Default::default()), ..program.prefixes.clone() };
        let types = &**simplifier.automaton;
        let mut printer = Printer::new(types, &prefixes, &simplifier.names);
        printer.has_no_symbols = program.inputs.iter().chain(&program.outputs).all(|it| it.format.merges_texts());
        let mut used: IndexSet<Vpe> = IndexSet::new();
        let mut functions = Vec::new();
        for (function, clauses) in found {
            let (mut is_exact, breaks_program) = (true, clauses.as_ref().is_some_and(|it| it.breaks_program));
            let mut print = |clause: Inferred| {
                let found = clause.found.unwrap_or(Found { words: everything, is_exact: false });
                is_exact &= found.is_exact;
                used.extend(types.reachable(found.words, |_| true));
                (program.declaration(clause.variable).0.to_owned(), printer.print(found.words))
            };
            let clauses =
                clauses.map(|it| [it.reads, it.writes].map(|side| side.into_iter().map(&mut print).collect()));
            functions.push(FunctionEffect {
                function,
                head: head(program, function, &printer),
                clauses,
                is_exact,
                breaks_program,
            });
        }

        let definitions = simplifier.new_names().iter().filter(|(_, vpe)| used.contains(vpe));
        let definitions: Vec<String> =
            definitions.map(|(name, vpe)| format!("type {name} = {}", printer.print(types.body(*vpe)))).collect();
        let invented = prefixes.invented().into_iter();
        let namespaces = invented.map(|(prefix, namespace)| format!("namespace {prefix} = {:?}", namespace.uri()));
        let own_types = program.type_names.iter().map(|(_, vpe)| *vpe).filter(|vpe| used.contains(vpe)).collect();
        Effects { functions, new_items: namespaces.chain(definitions).collect(), own_types }
    }
}

fn declared(program: &Program, function: FunctionId, effect: &Effect) -> Clauses {
    let as_written = |clause: &Clause| {
        let variable = match clause.stream {
            ClauseStream::Argument(index) => Variable::Local(program.function(function).parameters[index as usize]),
            ClauseStream::Outer(variable) => variable,
        };
        Inferred { variable, format: Format::default(), found: Some(Found { words: clause.words, is_exact: true }) }
    };
    Clauses {
        reads: effect.reads.iter().map(as_written).collect(),
        writes: effect.writes.iter().map(as_written).collect(),
        breaks_program: false,
    }
}

/// A signature up to its effect.
fn head(program: &Program, function: FunctionId, printer: &Printer) -> String {
    let (definition, ty) = (program.function(function), program.function_type(function));
    let mut type_parameters = IndexSet::new();
    ty.parameters.iter().chain([&ty.result]).for_each(|part| gather_type_parameters(part, &mut type_parameters));
    let mut name = definition.name.clone().unwrap_or_default();
    if !type_parameters.is_empty() {
        name += &format!("<{}>", Vec::from_iter(type_parameters).join(", "));
    }
    let parameters = definition.parameters.iter().map(|local| program.local(*local).name.as_str());
    let names: Vec<&str> = [name.as_str()].into_iter().chain(parameters).collect();
    FunctionType { effect: None, ..ty }.spelling(program, printer, &names)
}

fn gather_type_parameters(ty: &Type, found: &mut IndexSet<String>) {
    if let Type::Generic(name) = ty {
        found.insert(name.to_string());
    }
    ty.parts().into_iter().for_each(|part| gather_type_parameters(part, found));
}
