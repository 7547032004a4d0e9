//! `lamstr convert`

use super::formats;
use super::output::{self, Output};
use super::progress::Progress;
use super::report::Reporter;
use crate::alphabet::Format;
use crate::convert::{Conversion, Files, Shape};
use crate::diagnostic::{Code, Diagnostic, Place};
use crate::interpret::Settings;
use crate::world::World;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

const EXAMPLES: &str = "Examples:
  lamstr convert kanjidic2.xml.gz --to parquet -o kanji.parquet
  lamstr convert shop.xml --records item --to jsonl
  lamstr convert shop.xml --to csv --print-program > shop.lstr";

/// Convert documents, or the records in them, to another format, with no program
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    #[arg(value_name = "FILE", default_value = "-")]
    files: Vec<PathBuf>,
    /// The format to write [default: by the extension of -o]
    #[arg(long, value_name = "FORMAT", value_parser = formats::writable())]
    to: Option<Format>,
    /// The format of the files [default: by the first one's extension, or xml]
    #[arg(long, value_name = "FORMAT", value_parser = formats::inferable())]
    from: Option<Format>,
    /// Convert each outermost element with this local name [default: for a format of rows, the one that repeats]
    #[arg(long, value_name = "NAME")]
    records: Option<String>,
    /// Take the shape from this schema [default: the DOCTYPE, or else one that is inferred]
    #[arg(long, value_name = "SCHEMA")]
    schema: Option<String>,
    /// Infer the shape even if there is a DOCTYPE
    #[arg(long, conflicts_with = "schema")]
    infer: bool,
    /// The file for the result, which appears only if all goes well
    #[arg(short, long, value_name = "PATH", default_value = "-")]
    output: PathBuf,
    /// What stands between the values of a CSV cell that has several
    #[arg(long, value_name = "TEXT", default_value = Conversion::JOIN)]
    join: String,
    /// Write text that is mixed with elements as a string of XML
    #[arg(long)]
    keep_markup: bool,
    /// Leave CSV cells that look like formulas as they are
    #[arg(long)]
    raw_cells: bool,
    /// How many threads to use [default: one for each core]
    #[arg(short, long, value_name = "N")]
    jobs: Option<NonZeroUsize>,
    /// Print a program that does the same, instead of converting
    #[arg(long)]
    print_program: bool,
}

impl Arguments {
    fn conversion(&self) -> Result<Conversion, Diagnostic> {
        let to = self.to.or_else(|| formats::named_by(&self.output));
        let shape = if self.infer { Shape::Inferred } else { self.schema.clone().map_or(Shape::Own, Shape::Schema) };
        Ok(Conversion {
            from: formats::of_input(self.from, &self.files[0]),
            to: to.ok_or_else(|| Diagnostic::usage(Code::WrongCall, Place::Nowhere, "name a format with --to"))?,
            records: self.records.clone(),
            shape,
            join: self.join.clone(),
            keeps_markup: self.keep_markup,
        })
    }

    pub fn run(self, reporter: &mut Reporter, world: &mut World) -> Result<(), Diagnostic> {
        super::jobs::share_threads(&mut world.options, self.jobs, 1);
        if let Err(errors) = self.convert(reporter, world) {
            reporter.report_all(&world.sources, &errors);
        }
        Ok(())
    }

    fn convert(&self, reporter: &mut Reporter, world: &mut World) -> Result<(), Vec<Diagnostic>> {
        let one = |error| vec![error];
        let conversion = self.conversion().map_err(one)?;
        let doubt = formats::doubt(Some(&self.output), conversion.to).filter(|_| !self.print_program);
        if reporter.report_all(&world.sources, doubt.as_slice()) {
            return Ok(());
        }
        let paths = self.files.clone();
        let files = if conversion.reads_twice() { Files::again(paths).map_err(one)? } else { Files::once(paths) };
        let written = conversion.write(world, &files)?;
        reporter.report_all(&world.sources, &written.notes);
        if self.print_program && written.uses_doctype && !files.can_be_imported() {
            let error = Diagnostic::usage(
                Code::WrongCall,
                Place::Nowhere,
                "a program cannot import the DOCTYPE of a pipe or an archive",
            );
            return Err(one(error.with_help("give a plain file, --schema or --infer")));
        } else if self.print_program {
            // The program goes to standard output unless -o names a file for it.
            let is_for_it = self.output.extension().is_some_and(|extension| extension == "lstr");
            return output::write(if is_for_it { &self.output } else { Path::new("-") }, &written.source).map_err(one);
        }
        let (executable, notes) = written.compile(world)?;
        reporter.report_all(&world.sources, &notes);

        let input = files.open(conversion.from, &world.options.limits).map_err(one)?;
        let progress = Progress::of(&input, self.output == Path::new("-"));
        let mut output = Output::create(&self.output).map_err(one)?;
        let settings = Settings { read: world.options.clone(), raw_cells: self.raw_cells, ..Settings::default() };
        let tally = settings.tally.clone();
        executable.run(vec![input], vec![&mut output], &[], settings).map_err(|error| one(written.explain(error)))?;
        drop(progress);
        output.finish().map_err(one)?;
        reporter.report_all(&world.sources, &tally.remarks());
        Ok(())
    }
}
