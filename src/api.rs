//! The library's public face. All else is private, so that it can change.

use crate::alphabet::Format;
use crate::check::{Depth, check};
use crate::diagnostic::{self, Cause, Place, Severity, Sources};
use crate::interpret::{Executable, Settings, bind_parameters};
use crate::schema::{self, Comparison, Documents, Validator, compare};
use crate::stream::{Catalogs, Input, ReadOptions, XmlReader};
use crate::vpe::{Level, Vpe};
use crate::world::World;
use std::fmt;
use std::io::{Read, Write};
use std::ops::ControlFlow;
use std::path::Path;
use std::sync::Arc;

/// An error, a warning or a note.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Diagnostic {
    /// A few words, such as `missing-element`, that `lamstr help` explains.
    pub code: &'static str,
    pub message: String,
    pub is_error: bool,
    /// A limit was reached, so the question is open.
    pub is_undecided: bool,
    /// The file, and the line and column from 1.
    pub place: Option<(String, u64, u64)>,
    /// An input that shows the fault.
    pub counterexample: Option<String>,
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.place.iter().try_for_each(|(file, line, column)| write!(f, "{file}:{line}:{column}: "))?;
        write!(f, "{} [{}]", self.message, self.code)
    }
}

impl std::error::Error for Diagnostic {}

fn public(sources: &Sources, diagnostic: &diagnostic::Diagnostic) -> Diagnostic {
    let place = match &diagnostic.place {
        Place::Source(span) => sources.find(span.file).map(|source| {
            let before = source.text.get(..span.start as usize).unwrap_or_default();
            let column = before.rsplit('\n').next().unwrap_or_default().chars().count();
            (source.name.clone(), before.matches('\n').count() as u64 + 1, column as u64 + 1)
        }),
        Place::Document(position) => Some((position.file.clone(), position.line, position.column)),
        Place::Nowhere | Place::File(_) => None,
    };
    let (is_error, is_undecided) = (diagnostic.severity == Severity::Error, diagnostic.cause == Cause::Limit);
    Diagnostic {
        code: diagnostic.code,
        message: diagnostic.message.clone(),
        is_error,
        is_undecided,
        place,
        counterexample: diagnostic.counterexample.clone(),
    }
}

/// Runs some work on a fresh world, with room for the deepest recursion.
fn in_world<T>(work: impl FnOnce(&mut World) -> Result<T, Vec<diagnostic::Diagnostic>>) -> Result<T, Vec<Diagnostic>> {
    let mut world = World::default();
    world.options.catalogs = Catalogs::new(&[]);
    stacker::grow(crate::STACK_SIZE, || work(&mut world))
        .map_err(|errors| errors.iter().map(|error| public(&world.sources, error)).collect())
}

/// A program that has been proved. It can be shared between threads.
///
/// ```
/// let source = "input s : r[a[text]*]  output t as text  fun main() { s?r[while s |> <a> { t!s?a[s?text] }] }";
/// let program = lamstr::Program::compile(source, None).unwrap();
/// std::thread::scope(|scope| {
///     scope.spawn(|| {
///         let mut output = Vec::new();
///         program.run(vec![Box::new(&b"<r><a>1</a><a>2</a></r>"[..])], vec![&mut output], &[]).unwrap();
///         assert_eq!(output, b"12");
///     });
/// });
///
/// let errors = lamstr::Program::compile("input s : r[a[]?]  fun main() { s?r[s?a[]] }", None).unwrap_err();
/// assert_eq!((errors[0].code, errors[0].counterexample.as_deref()), ("missing-element", Some("<r/>")));
/// ```
pub struct Program {
    executable: Executable,
    sources: Sources,
    options: ReadOptions,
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
        in_world(|world| {
            let file =
                world.sources.add(path.map_or_else(|| "<program>".into(), |path| path.display().to_string()), source);
            let checked = check(world, file, path, Depth::Full);
            let executable = if checked.has_errors() {
                return Err(checked.diagnostics);
            } else {
                checked.executable(world).map_err(|error| vec![error])?
            };
            let warnings = checked.diagnostics.iter().map(|warning| public(&world.sources, warning)).collect();
            Ok(Program { executable, sources: world.sources.clone(), options: world.options.clone(), warnings })
        })
    }

    /// What the check had to say short of an error, including what is left to be checked at run time.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }

    /// Runs it. The streams are in the order in which the program declares them, and `parameters` are names with values.
    pub fn run(
        &self,
        inputs: Vec<Box<dyn Read + Send>>,
        outputs: Vec<&mut dyn Write>,
        parameters: &[(&str, &str)],
    ) -> Result<(), Diagnostic> {
        let run = || {
            let own = &self.executable;
            if (inputs.len(), outputs.len()) != (own.inputs.len(), own.outputs.len()) {
                let message =
                    format!("the program has {} input(s) and {} output(s)", own.inputs.len(), own.outputs.len());
                return Err(diagnostic::Diagnostic::usage("wrong-call", Place::Nowhere, message));
            }
            let given: Vec<_> = parameters.iter().map(|(name, value)| (name.to_string(), value.to_string())).collect();
            let inputs =
                inputs.into_iter().zip(&own.inputs).map(|(bytes, plan)| Input::new(&plan.name, bytes)).collect();
            own.run(
                inputs,
                outputs,
                &bind_parameters(&own.parameters, &given)?,
                Settings { read: self.options.clone(), ..Settings::default() },
            )
        };
        run().map_err(|error| public(&self.sources, &error))
    }
}

/// A DTD, a RELAX NG schema, an XML Schema or a type of a program.
///
/// ```
/// # let folder = tempfile::tempdir().unwrap();
/// # std::env::set_current_dir(&folder).unwrap();
/// std::fs::write("old.dtd", "<!ELEMENT r (a*)> <!ELEMENT a ANY>").unwrap();
/// std::fs::write("new.rnc", "element r { element a { empty }+ }").unwrap();
/// let new = lamstr::Schema::load("new.rnc").unwrap();
/// assert!(new.validate(&b"<r><a/></r>"[..]).is_ok());
/// assert_eq!(new.validate(&b"<r/>"[..]).unwrap_err()[0].code, "incomplete-content");
/// assert_eq!(lamstr::counterexample("old.dtd#r", "new.rnc").unwrap().as_deref(), Some("<r/>"));
/// assert_eq!(lamstr::counterexample("new.rnc", "old.dtd#r").unwrap(), None);
/// ```
pub struct Schema {
    world: World,
    schema: Arc<schema::Schema>,
    root: Vpe,
}

impl fmt::Debug for Schema {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Schema").finish_non_exhaustive()
    }
}

impl Schema {
    /// `reference` is a path or a URL in the XML catalogs, with an optional `#name` for the root.
    pub fn load(reference: &str) -> Result<Schema, Vec<Diagnostic>> {
        in_world(|world| {
            let (schema, root) = crate::lower::load_schema(world, reference)?;
            world.options.entities.extend(schema.dtd.clone());
            Ok(Schema { root: world.automaton.within(Format::Xml, Level::Whole, root), world: world.clone(), schema })
        })
    }

    /// Reads one document, and gives up to a hundred of its errors.
    pub fn validate(&self, document: impl Read + Send + 'static) -> Result<(), Vec<Diagnostic>> {
        let (mut reader, mut errors) =
            (XmlReader::new(Input::new("<document>", document), &self.world.options), Vec::new());
        let mut report = |error| {
            errors.push(error);
            if errors.len() < 100 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        };
        let mut validator = Validator::new(self.schema.clone(), &self.world.automaton, self.root);
        let ended = reader.advance(&mut || ()).and_then(|kind| validator.validate(&mut reader, kind, &mut report));
        errors.extend(ended.err());
        if errors.is_empty() {
            Ok(())
        } else {
            Err(errors.iter().map(|error| public(&self.world.sources, error)).collect())
        }
    }
}

/// A smallest document of the first schema that the second refuses, or `None` if there is none. The schemas are
/// named as for [`Schema::load`]. The document is empty if it is too large to write out.
pub fn counterexample(smaller: &str, bigger: &str) -> Result<Option<String>, Vec<Diagnostic>> {
    in_world(|world| {
        let mut load = |reference| {
            crate::lower::load_schema(world, reference)
                .map(|(schema, root)| Documents::new(schema, root, &mut world.automaton, &world.options))
        };
        let is_same = smaller == bigger;
        let (mut smaller, mut bigger) = (load(smaller)?, load(bigger)?);
        if is_same {
            return Ok(None);
        }
        match compare(&mut world.automaton, &mut smaller, &mut bigger).map_err(|error| vec![error])? {
            Comparison::Included => Ok(None),
            Comparison::Refused { document, .. } => {
                Ok(Some(document.map(|(document, _)| document).unwrap_or_default()))
            }
        }
    })
}
