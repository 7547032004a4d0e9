//! What needs no program: inferring a schema, and converting between formats.

use super::source::{Bytes, at_least_one, with_opener};
use super::{Diagnostic, Notation, Options, Program, Source, in_world};
use crate::convert::{self as inner, Files, Shape};
use crate::diagnostic::{self, Code, Place};
use crate::world::World;
use std::io::Write;

fn check_format(world: &World) -> Result<(), diagnostic::Diagnostic> {
    if world.formats.input.holds_elements() {
        return Ok(());
    }
    let message = format!("`{}` has no schema to infer", world.formats.input.keyword());
    Err(diagnostic::Diagnostic::usage(Code::WrongCall, Place::Nowhere, message))
}

/// A schema that all the source's documents satisfy. They are in the format [`Options::from`].
///
/// ```
/// use lamstr::{Notation, Options, Source};
///
/// let document = Source::reader("r.xml", &b"<r><n>1</n><n>2</n></r>"[..]);
/// assert!(lamstr::infer(document, Notation::Rnc, &Options::default()).unwrap().contains("element n"));
/// ```
pub fn infer(source: Source<'_>, notation: Notation, options: &Options) -> Result<String, Vec<Diagnostic>> {
    in_world(options, |world| {
        check_format(world)?;
        let (format, read) = (world.formats.input, &world.options);
        with_opener(&options.cancel, |opener| {
            let input = opener.open(source, format, &read.limits)?;
            Ok(crate::infer::infer([input], format, read, notation)?)
        })
    })
}

/// What `lamstr convert` does, from the format [`Options::from`] to [`Options::to`].
///
/// ```
/// use lamstr::{Conversion, Format, Options, Source};
///
/// let (mut options, mut output) = (Options::default(), Vec::new());
/// options.to = Format::Jsonl;
/// let document = Source::reader("r.xml", &b"<r><a><n>1</n></a><a><n>2</n></a></r>"[..]);
/// Conversion::default().run(document, &mut output, &options).unwrap();
/// assert_eq!(output, b"{\"n\":1}\n{\"n\":2}\n");
/// ```
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Conversion {
    /// The local name of the elements to convert. By default that is the document or, for rows, what repeats in it.
    pub records: Option<String>,
    /// The schema that gives the shape, named as for [`Schema::load`](super::Schema::load). By default that is the
    /// DOCTYPE, or else it is inferred.
    pub schema: Option<String>,
    /// What stands between the values of a CSV cell that has several: `; ` by default.
    pub join: Option<String>,
    /// Writes text that is mixed with elements as a string of XML.
    pub keep_markup: bool,
}

impl Conversion {
    /// Gives its notes and warnings. A reader may have to be read twice, and so is first copied to a temporary file.
    pub fn run(
        &self,
        source: Source<'_>,
        output: &mut dyn Write,
        options: &Options,
    ) -> Result<Vec<Diagnostic>, Vec<Diagnostic>> {
        let conversion = inner::Conversion {
            from: options.from.inner(),
            to: options.to.inner(),
            records: self.records.clone(),
            shape: self.schema.clone().map_or(Shape::Own, Shape::Schema),
            join: self.join.as_deref().unwrap_or(inner::Conversion::JOIN).to_owned(),
            keeps_markup: self.keep_markup,
        };
        in_world(options, |world| {
            check_format(world)?;
            let files = match source.0 {
                Bytes::Files(paths) => Files::again(at_least_one(paths)?)?,
                Bytes::Reader { name, reader } => Files::spooled("-".as_ref(), &name, reader)?,
            };
            let written = conversion.write(world, &files)?;
            let (executable, notes) = written.compile(world)?;
            let program = Program::new(world, executable, &[], options);
            let input = files.open(conversion.from, &world.options.limits)?;
            let run = program.start().output(&program.executable.outputs[0].name, output).cancel(&options.cancel);
            let warnings = run.on_inputs(vec![input]).map_err(|error| written.explain(error))?;
            Ok(Diagnostic::all(&world.sources, &[written.notes, notes, warnings].concat()))
        })
    }
}
