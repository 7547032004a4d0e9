//! The core language compiled to a compact form, and the machine that runs it.

mod code;
mod compile;
mod compute;
mod edits;
mod files;
mod formats;
mod idle;
mod input;
mod literal;
mod machine;
mod moves;
mod nodes;
mod output;
mod parallel;
mod paths;
mod patterns;
mod primitives;
mod reads;
mod record;
mod routes;
mod select;
mod state;
mod tape;
mod tested;
#[cfg(test)]
mod tests;
mod text;
mod value;
mod verbatim;
mod writes;

pub use files::{Folder, NewFile};
pub use literal::{Literal, bind_parameters};
pub use primitives::Log;
use text::Text;
use value::Value;

use crate::alphabet::{Format, Prefixes};
use crate::diagnostic::{Diagnostic, Span};
use crate::lower::{FormatSetting, FunctionId, Parameter, Program};
use crate::schema::Checks;
use crate::stream::layout::Layout;
use crate::stream::xml::dtd::Dtd;
use crate::stream::{self, Conventions, ReadOptions, SharedTally};
use crate::vpa::Automaton;
use crate::vpe::Vpe;
use std::io::Write;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64};

/// What a run needs to know of an input or output.
#[derive(Clone)]
pub struct StreamPlan {
    pub name: String,
    pub format: Format,
    /// Its type, within its format's words.
    pub words: Option<Vpe>,
    pub options: Vec<FormatSetting>,
    /// How its tokens are spelt, in a format where the type decides that.
    pub layout: Option<Arc<Layout>>,
    /// An output has datatypes that were not proved.
    pub has_deferred: bool,
    pub checks: Vec<Arc<Checks>>,
    pub conventions: Conventions,
}

/// A program that is ready to run, any number of times and on any thread.
pub struct Executable {
    code: code::Code,
    automaton: Arc<Automaton>,
    pub inputs: Vec<StreamPlan>,
    pub outputs: Vec<StreamPlan>,
    /// The streams of `write … to`.
    pub files: Vec<StreamPlan>,
    pub parameters: Vec<Parameter>,
    prefixes: Prefixes,
    entities: Vec<Arc<Dtd>>,
    main: Span,
}

/// How one run goes.
pub struct Settings {
    pub read: ReadOptions,
    /// The program has not been proved, so every output is validated.
    pub unchecked: bool,
    pub indent: bool,
    pub raw_cells: bool,
    pub call_depth: usize,
    /// How many steps it may take.
    pub fuel: u64,
    pub log: Option<Log>,
    /// Stops the run soon after it is set.
    pub cancel: Option<Arc<AtomicBool>>,
    /// Counts the bytes of input that were worked through in parallel.
    pub shared_bytes: Arc<AtomicU64>,
    /// With none, what `write … to` writes is dropped.
    pub folder: Option<Arc<dyn Folder>>,
    /// What the writers have to say afterwards.
    pub tally: SharedTally,
}

impl Settings {
    pub const CALL_DEPTH: usize = 3_000_000;
}

impl Default for Settings {
    fn default() -> Self {
        let (read, call_depth) = (ReadOptions::default(), Self::CALL_DEPTH);
        Settings {
            read,
            unchecked: false,
            indent: false,
            raw_cells: false,
            call_depth,
            fuel: u64::MAX,
            log: None,
            cancel: None,
            shared_bytes: Arc::default(),
            folder: None,
            tally: SharedTally::default(),
        }
    }
}

impl Executable {
    pub fn new(
        program: &Program,
        main: FunctionId,
        automaton: &Automaton,
        [inputs, mut outputs]: [Vec<StreamPlan>; 2],
    ) -> Self {
        Executable {
            code: compile::compile(program, main),
            automaton: automaton.stripped().into(),
            inputs,
            files: outputs.split_off(program.outputs.len()),
            outputs,
            parameters: program.parameters.clone(),
            prefixes: program.prefixes.clone(),
            entities: program.schemas.iter().filter_map(|schema| schema.dtd.clone()).collect(),
            main: program.function(main).span,
        }
    }

    /// Where the parameters are in a machine's stack.
    fn parameter_globals(&self) -> std::ops::Range<usize> {
        let first = self.inputs.len() + self.outputs.len();
        first..first + self.parameters.len()
    }

    /// There is one of `inputs`, `outputs` and `parameters` for each that the program declares.
    pub fn run(
        &self,
        inputs: Vec<stream::Input>,
        outputs: Vec<&mut dyn Write>,
        parameters: &[Literal],
        settings: Settings,
    ) -> Result<(), Diagnostic> {
        machine::Machine::new(self, inputs, outputs, parameters, settings)?.run()
    }
}
