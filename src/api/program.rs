//! Programs that have been proved.

use super::{Diagnostic, Options, Run, Source, in_world};
use crate::check::{Checked, Depth, check};
use crate::diagnostic::{self as inner, Code, Place, Sources};
use crate::interpret::Executable;
use crate::stream::ReadOptions;
use crate::verdict::{self, Outcome};
use crate::world::World;
use std::fmt;
use std::io::{Read, Write};
use std::path::Path;

/// A program that has been proved. It can be shared between threads.
///
/// ```
/// use lamstr::{Program, Source};
///
/// let source = "input s : r[a[text]*]  output t as text  fun main() { s?r[while s |> <a> { t!s?a[s?text] }] }";
/// let program = Program::compile(source, None).unwrap();
/// let (document, mut output) = (String::from("<r><a>1</a><a>2</a></r>"), Vec::new());
/// program.start().input("s", Source::reader("r.xml", document.as_bytes())).output("t", &mut output).finish().unwrap();
/// assert_eq!(output, b"12");
///
/// let errors = Program::compile("input s : r[a[]?]  fun main() { s?r[s?a[]] }", None).unwrap_err();
/// assert_eq!((errors[0].code, errors[0].counterexample.as_deref()), ("missing-element", Some("<r/>")));
/// ```
pub struct Program {
    pub(super) executable: Executable,
    pub(super) sources: Sources,
    pub(super) read: ReadOptions,
    pub(super) options: Options,
    warnings: Vec<Diagnostic>,
}

impl fmt::Debug for Program {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Program").finish_non_exhaustive()
    }
}

impl Program {
    /// Checks a program. Its imports are relative to `path`, the file that it comes from.
    pub fn compile(source: &str, path: Option<&Path>) -> Result<Program, Vec<Diagnostic>> {
        Program::compile_with(source, path, &Options::default())
    }

    /// As [`Program::compile`]. The options hold for its runs too.
    pub fn compile_with(source: &str, path: Option<&Path>, options: &Options) -> Result<Program, Vec<Diagnostic>> {
        in_world(options, |world| {
            let name = path.map_or_else(|| "<program>".into(), |path| path.display().to_string());
            let file = world.sources.add(name, source);
            let checked = check(world, file, path, Depth::Full);
            Program::of_checked(world, checked, options)
        })
    }

    /// Checks the program in a file.
    pub fn load(path: impl AsRef<Path>, options: &Options) -> Result<Program, Vec<Diagnostic>> {
        in_world(options, |world| {
            let checked = verdict::check::load(world, path.as_ref(), Depth::Full)?;
            Program::of_checked(world, checked, options)
        })
    }

    fn of_checked(world: &World, checked: Checked, options: &Options) -> Outcome<Program> {
        if checked.has_errors() {
            return Err(checked.diagnostics);
        }
        Ok(Program::new(world, checked.executable(world)?, &checked.diagnostics, options))
    }

    pub(super) fn new(
        world: &World,
        executable: Executable,
        warnings: &[inner::Diagnostic],
        options: &Options,
    ) -> Self {
        let (sources, read) = (world.sources.clone(), world.options.clone());
        Program { executable, warnings: Diagnostic::all(&sources, warnings), sources, read, options: options.clone() }
    }

    /// What the check had to say short of an error, including what is left to be checked at run time.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }

    /// Begins to set up a run.
    pub fn start(&self) -> Run<'_> {
        Run::new(self)
    }

    /// Runs it. The streams are in the order in which the program declares them, and `parameters` are names with values.
    pub fn run(
        &self,
        inputs: Vec<Box<dyn Read + Send>>,
        outputs: Vec<&mut dyn Write>,
        parameters: &[(&str, &str)],
    ) -> Result<(), Diagnostic> {
        let own = &self.executable;
        if (inputs.len(), outputs.len()) != (own.inputs.len(), own.outputs.len()) {
            let message = format!("the program has {} input(s) and {} output(s)", own.inputs.len(), own.outputs.len());
            return Err(Diagnostic::new(
                &self.sources,
                &inner::Diagnostic::usage(Code::WrongCall, Place::Nowhere, message),
            ));
        }
        let mut run = self.start();
        for (plan, input) in own.inputs.iter().zip(inputs) {
            run = run.input(&plan.name, Source::reader(&plan.name, input));
        }
        for (plan, output) in own.outputs.iter().zip(outputs) {
            run = run.output(&plan.name, output);
        }
        for (name, value) in parameters {
            run = run.parameter(name, value);
        }
        run.finish().map(drop)
    }
}
