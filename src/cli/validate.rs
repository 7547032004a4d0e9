//! `lamstr validate`

use super::jobs::in_parallel;
use super::progress::Progress;
use super::report::Reporter;
use crate::alphabet::{Format, Kind};
use crate::diagnostic::{Diagnostic, Place, Severity, Sources};
use crate::lower::load_schema;
use crate::schema::{Language, Report, Schema, Validator, check_well_formed, import_dtd};
use crate::stream::xml::dtd::Doctype;
use crate::stream::{self, Purpose, XmlReader};
use crate::vpe::{Level, Vpe};
use crate::world::World;
use std::num::NonZeroUsize;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// How many documents' own DTDs each thread keeps compiled.
const KEPT_DTDS: usize = 8;

/// Validate documents in one pass, by their own DOCTYPE unless told otherwise
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  lamstr validate dblp.xml.gz\n  lamstr validate --schema order.xsd orders/*.xml\n  lamstr validate --well-formed dump.xml"
)]
pub struct Arguments {
    #[arg(value_name = "FILE", default_value = "-")]
    files: Vec<PathBuf>,
    /// A .dtd, .rng, .rnc, .xsd or .lstr file or a URL, with an optional #name for the root
    #[arg(long, value_name = "SCHEMA")]
    schema: Option<String>,
    /// Check only that the documents are well formed
    #[arg(long, conflicts_with = "schema")]
    well_formed: bool,
    /// Leave a file after this many errors; 0 is no limit
    #[arg(long, value_name = "N", default_value_t = 100)]
    max_errors: usize,
    /// How many files to work on at once [default: one for each core]
    #[arg(short, long, value_name = "N")]
    jobs: Option<NonZeroUsize>,
}

/// What one thread keeps from file to file.
struct Worker<'a> {
    arguments: &'a Arguments,
    world: &'a World,
    given: Option<Validator>,
    own: Vec<(Doctype, Validator, Sources)>,
}

impl Arguments {
    pub fn run(self, reporter: &mut Reporter, world: &mut World) -> Result<(), Diagnostic> {
        (world.options.names_as_written, world.options.purpose) =
            (true, if self.well_formed { Purpose::WellFormed } else { Purpose::Validate });
        let mut given: Option<(Arc<Schema>, Vpe)> = None;
        if let Some(reference) = &self.schema {
            world.options.names_as_written = !reference.contains(".lstr");
            let Some((schema, root)) = reporter.accept(load_schema(world, reference), &world.sources) else {
                return Ok(());
            };
            reporter.report_all(&world.sources, &schema.warnings);
            if reporter.report_all(&world.sources, schema.dtd.as_ref().map_or(&[], |dtd| &dtd.problems)) {
                return Ok(());
            }
            (world.options.names_as_written, world.options.purpose) = (schema.language == Language::Dtd, Purpose::Read);
            world.options.several_documents = schema.language == Language::Lamstr;
            world.options.entities.extend(schema.dtd.clone());
            given = Some((schema, world.automaton.within(Format::Xml, Level::Whole, root)));
        }
        let (this, world) = (&self, &*world);
        let start = || {
            let given = given.clone().map(|(schema, root)| Validator::new(schema, &world.automaton, root));
            let mut worker = Worker { arguments: this, world, given, own: Vec::new() };
            move |path: &PathBuf| worker.file(path)
        };
        in_parallel(&self.files, self.jobs, start, |_, (found, sources)| _ = reporter.report_all(&sources, &found));
        Ok(())
    }
}

impl Worker<'_> {
    fn file(&mut self, path: &Path) -> (Vec<Diagnostic>, Sources) {
        let (mut found, most) = (Vec::<Diagnostic>::new(), self.arguments.max_errors);
        let mut errors = 0;
        let mut report = |diagnostic: Diagnostic| {
            errors += usize::from(diagnostic.is_error());
            found.extend((diagnostic.is_error() || found.len() < 100).then_some(diagnostic));
            if most == 0 || errors < most {
                return ControlFlow::Continue(());
            }
            let message = format!("stopped after {most} errors, the limit that --max-errors sets");
            found.push(
                Diagnostic::error("too-many-errors", Place::File(path.display().to_string()), message)
                    .with_severity(Severity::Note),
            );
            ControlFlow::Break(())
        };
        let ended = stream::open(path).and_then(|input| {
            let _progress = (self.arguments.files.len() == 1).then(|| Progress::of(&input, false));
            let mut reader = XmlReader::new(input, &self.world.options);
            let ended = self.read(&mut reader, &mut report);
            reader.problems.drain(..).filter(|_| ended.is_err()).for_each(|problem| _ = report(problem));
            ended
        });
        found.extend(ended.err());
        let sources = self.own.last().map_or(&self.world.sources, |own| &own.2);
        if found.is_empty() { Default::default() } else { (found, sources.clone()) }
    }

    fn read(&mut self, reader: &mut XmlReader, report: Report) -> Result<(), Diagnostic> {
        if self.arguments.well_formed {
            return check_well_formed(reader, report);
        }
        let first: Kind = reader.advance(&mut || ())?;
        if let Some(validator) = &mut self.given {
            return validator.validate(reader, first, report);
        }
        let Some(doctype) = reader.doctype().cloned() else {
            let error =
                Diagnostic::error("no-doctype", reader.position(), "this document has no DOCTYPE to be validated by");
            return Err(error.with_help("name a schema with --schema, or pass --well-formed"));
        };
        if doctype.dtd.problems.iter().cloned().try_for_each(&mut *report).is_break() {
            return Ok(());
        }
        let known =
            self.own.iter().position(|(other, ..)| Arc::ptr_eq(&other.dtd, &doctype.dtd) && other.root == doctype.root);
        let own = known.map(|index| self.own.remove(index)).unwrap_or_else(|| {
            let mut world = self.world.clone();
            let schema = import_dtd(&doctype.dtd, Some(&doctype.root), &mut world);
            let root = world.automaton.within(Format::Xml, Level::Whole, schema.start);
            (doctype, Validator::new(schema.into(), &world.automaton, root), world.sources)
        });
        self.own.drain(..self.own.len().saturating_sub(KEPT_DTDS));
        self.own.push_mut(own).1.validate(reader, first, report)
    }
}
