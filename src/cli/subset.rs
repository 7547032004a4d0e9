//! `lamstr subset`

use super::output;
use super::report::Reporter;
use crate::alphabet::Format;
use crate::diagnostic::{Cause, Diagnostic, Place};
use crate::lower::load_schema;
use crate::lower::lower_expressions;
use crate::schema::{Comparison, Documents, Language, compare};
use crate::stream::render;
use crate::vpa::{Inclusion, Question, Witness};
use crate::vpe::Level;
use crate::world::World;
use std::path::PathBuf;

const EXAMPLES: &str = "Examples:
  lamstr subset old.dtd#book new.xsd --counterexample gone.xml
  lamstr subset v1.xsd v2.xsd --map-namespace urn:v1=urn:v2
  lamstr subset -e 'a[b[]+]' 'a[b[]*]'";

/// Is every document of one schema a document of another?
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    #[arg(value_name = "A")]
    smaller: String,
    #[arg(value_name = "B")]
    bigger: String,
    /// A and B are expressions, not schemas
    #[arg(short, long = "expressions")]
    expressions: bool,
    /// With -e: have this program's types in scope
    #[arg(long, value_name = "FILE", requires = "expressions")]
    with: Option<PathBuf>,
    /// With -e: the format whose words count
    #[arg(long = "as", value_name = "FORMAT", default_value = "xml", value_parser = Format::ALL.map(Format::keyword))]
    format: String,
    /// Write the counterexample here instead of printing it
    #[arg(long, value_name = "PATH")]
    counterexample: Option<PathBuf>,
    /// Read A as if it had the namespace NEW wherever it has OLD
    #[arg(long, value_name = "OLD=NEW", conflicts_with = "expressions")]
    map_namespace: Vec<String>,
}

impl Arguments {
    pub fn run(self, reporter: &mut Reporter, world: &mut World) -> Result<(), Diagnostic> {
        if self.expressions { self.compare_expressions(reporter, world) } else { self.compare_schemas(reporter, world) }
    }

    fn compare_expressions(&self, reporter: &mut Reporter, world: &mut World) -> Result<(), Diagnostic> {
        let scope = match &self.with {
            Some(path) => world.source(path)?,
            None => world.sources.add("", ""),
        };
        let expressions = [world.sources.add("<A>", &self.smaller), world.sources.add("<B>", &self.bigger)];
        let (types, _, diagnostics) = lower_expressions(world, (scope, self.with.as_deref()), &expressions, false);
        if reporter.report_all(&world.sources, &diagnostics) {
            return Ok(());
        }
        let (format, automaton) = (Format::from_keyword(&self.format).unwrap_or_default(), &mut world.automaton);
        let [smaller, bigger] = [types[0], types[1]].map(|words| automaton.within(format, Level::Piece, words));
        match automaton.inclusion(Question::new(smaller, bigger)) {
            Inclusion::Holds(_) => output::print("yes\n"),
            Inclusion::Undecided => Err(automaton.undecided("this inclusion", Place::Nowhere)),
            Inclusion::Fails(witness) => {
                let word = (!witness.is_cut).then(|| witness.tokens(automaton).ok_or_else(no_value)).transpose()?;
                let error = Diagnostic::error("not-included", Place::Nowhere, "no: A has a word that B has not");
                self.refuse(
                    reporter,
                    world,
                    error,
                    witness.is_shortest,
                    word.map(|tokens| render(&tokens, Format::Tokens)),
                )
            }
        }
    }

    fn refuse(
        &self,
        reporter: &mut Reporter,
        world: &World,
        mut error: Diagnostic,
        is_shortest: bool,
        text: Option<String>,
    ) -> Result<(), Diagnostic> {
        reporter.fail(Cause::Fault);
        if text.is_none() {
            error.notes.push(format!(
                "it is not shown: it has more than {} tokens, which is the most that is written out",
                Witness::LONGEST
            ));
        } else if !is_shortest {
            error
                .notes
                .push("the counterexample is a short one; finding the shortest would have taken too long".into());
        }
        if reporter.format() == super::report::MessageFormat::Json {
            error.counterexample = text.clone();
        }
        reporter.report(&world.sources, &error);
        text.into_iter()
            .try_for_each(|text| output::write(self.counterexample.as_deref().unwrap_or("-".as_ref()), text + "\n"))
    }

    fn compare_schemas(&self, reporter: &mut Reporter, world: &mut World) -> Result<(), Diagnostic> {
        // Here the flag is about the first schema alone.
        let renamed = std::mem::take(&mut world.options.renamed_namespaces);
        world.options.renames_documents = false;
        let load = |world: &mut World, reporter: &mut Reporter, reference: &str| {
            let (schema, root) = reporter.accept(load_schema(world, reference), &world.sources)?;
            Some(Documents::new(schema, root, &mut world.automaton, &world.options))
        };
        let Some(mut bigger) = load(world, reporter, &self.bigger) else { return Ok(()) };
        if self.smaller == self.bigger && renamed.is_empty() {
            return output::print("yes\n");
        }
        // A difference that needs no `xsi:` attribute is the one that a reader wants to see.
        for is_plain in [true, false] {
            if bigger.schema.language == Language::Xsd || !self.map_namespace.is_empty() {
                world.imports.clear();
            }
            (world.is_plain, world.options.renamed_namespaces) = (is_plain, Vec::clone(&renamed));
            let Some(mut smaller) = load(world, reporter, &self.smaller) else { return Ok(()) };
            if let Comparison::Refused { document, is_shortest } =
                compare(&mut world.automaton, &mut smaller, &mut bigger)?
            {
                let mut error = Diagnostic::error(
                    "not-included",
                    Place::Nowhere,
                    format!("no: {} refuses a document of {}", self.bigger, self.smaller),
                );
                if let Some((_, reason)) = &document {
                    error.message += &format!(": {}", reason.message);
                    (error.labels, error.notes) = (reason.labels.clone(), reason.notes.clone());
                }
                return self.refuse(reporter, world, error, is_shortest, document.map(|(document, _)| document));
            }
            let warnings = smaller.schema.warnings.iter().chain(&bigger.schema.warnings);
            warnings.filter(|_| is_plain).for_each(|warning| reporter.report(&world.sources, warning));
            match (smaller.schema.language, bigger.schema.language) {
                (Language::Xsd, Language::Xsd) => continue,
                (Language::Xsd, _) => {
                    return output::print(
                        "yes, apart from `xsi:` attributes that only name the schema or repeat a type\n",
                    );
                }
                _ => break,
            }
        }
        output::print("yes\n")
    }
}

fn no_value() -> Diagnostic {
    let message = "undecided: the answer hangs on whether one datatype has a value that another has not, which no --budget can settle";
    Diagnostic::limit("undecided", Place::Nowhere, message)
}
