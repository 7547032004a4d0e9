//! `lamstr run`

use super::formats;
use super::jobs::{in_parallel, share_threads};
use super::output::{Output, OutputFolder};
use super::progress::Progress;
use super::report::Reporter;
use crate::alphabet::Format;
use crate::check::Depth;
use crate::diagnostic::{Cause, Code, Diagnostic, Place, Severity};
use crate::interpret::{Executable, Literal, Settings, StreamPlan, bind_parameters};
use crate::stream::{self, SharedTally};
use crate::verdict::check;
use crate::world::World;
use std::io::Write;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

/// Runs the program on one input, with these outputs.
type RunOnce<'a> = dyn Fn(&Path, &[Option<PathBuf>]) -> Result<(), Diagnostic> + Sync + 'a;

const EXAMPLES: &str = "Examples:
  lamstr run phones.lstr book.xml.gz -o phones.xml
  lamstr run merge.lstr -i left=a.xml -i right=b.xml -p limit=5
  lamstr run -e 'for i in s..item { t!row{ name: i.name } }' shop.xml --to csv
  lamstr run clean.lstr pages/*.xml --out-dir clean -j 4";

/// Check a program, then run it, validating each input as it is read
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    #[command(flatten)]
    program: super::program::Arguments,
    /// The input. Several are one stream, unless --out-dir is given
    #[arg(value_name = "INPUT")]
    files: Vec<PathBuf>,
    /// The file for one of the inputs
    #[arg(short, long = "input", value_name = "NAME=PATH")]
    inputs: Vec<String>,
    /// The file for one of the outputs, which appears only if the run succeeds
    #[arg(short, long = "output", value_name = "[NAME=]PATH")]
    outputs: Vec<String>,
    /// The value of a `param`
    #[arg(short, long = "param", value_name = "NAME=VALUE")]
    parameters: Vec<String>,
    /// Run once for each INPUT, and put each result here under its name. The files of `write … to` go here too
    #[arg(long, value_name = "DIR")]
    out_dir: Option<PathBuf>,
    /// How many threads to use [default: one for each core]
    #[arg(short, long, value_name = "N")]
    jobs: Option<NonZeroUsize>,
    /// Say whether the main loop runs in parallel, and if not, what prevents it
    #[arg(short, long)]
    verbose: bool,
    /// Skip the proof, and validate the outputs too
    #[arg(long)]
    unchecked: bool,
    /// Indent XML wherever that changes no text
    #[arg(long)]
    indent: bool,
    /// Leave CSV cells that look like formulas as they are
    #[arg(long)]
    raw_cells: bool,
    #[command(flatten)]
    rejects: super::rejects::Arguments,
    /// Treat warnings as errors
    #[arg(long)]
    deny_warnings: bool,
    /// How deep calls may be nested
    #[arg(long, value_name = "N", default_value_t = Settings::CALL_DEPTH, help_heading = "Limits")]
    max_call_depth: usize,
    /// How many calls and turns of loops the run may take [default: no limit]
    #[arg(long, value_name = "N", help_heading = "Limits")]
    max_steps: Option<u64>,
}

fn wrong_call(message: String) -> Diagnostic {
    Diagnostic::usage(Code::WrongCall, Place::Nowhere, message)
}

/// The path of each stream; `None` for the one, if any, that is not named.
fn assign(plans: &[StreamPlan], given: &[String], flag: &str) -> Result<Vec<Option<PathBuf>>, Diagnostic> {
    let mut paths = vec![None; plans.len()];
    let names = plans.iter().map(|plan| format!("`{}`", plan.name)).collect::<Vec<_>>().join(", ");
    let is_name = |name: &str| !name.is_empty() && name.chars().all(|it| it.is_alphanumeric() || it == '_');
    let mut given: Vec<_> = given
        .iter()
        .map(|it| it.split_once('=').filter(|it| is_name(it.0)).map_or((None, it.as_str()), |it| (Some(it.0), it.1)))
        .collect();
    given.sort_by_key(|(name, _)| name.is_none());
    for (name, path) in given {
        let index = (0..plans.len())
            .find(|index| paths[*index].is_none() && name.is_none_or(|name| plans[*index].name == name));
        let refusal = || {
            wrong_call(format!(
                "`{flag} {}` fits none of the streams that are left; the program has: {names}",
                name.unwrap_or(path)
            ))
        };
        paths[index.ok_or_else(refusal)?] = Some(PathBuf::from(path));
    }
    let mut standard =
        plans.iter().zip(&paths).filter(|(_, path)| path.as_deref().is_none_or(|path| path == Path::new("-")));
    match standard.nth(1) {
        Some((plan, _)) => Err(wrong_call(format!("only one of {names} can be the standard stream"))
            .with_help(format!("add `{flag} {}=PATH`", plan.name))),
        None => Ok(paths),
    }
}

impl Arguments {
    pub fn run(mut self, reporter: &mut Reporter, world: &mut World) -> Result<(), Diagnostic> {
        self.files.splice(..0, self.program.first_input());
        // With --out-dir, each file is a stream of its own.
        let stream = &self.files[..if self.out_dir.is_some() { self.files.len().min(1) } else { self.files.len() }];
        let mut checked =
            match self.program.check(world, stream, if self.unchecked { Depth::Unchecked } else { Depth::Full }) {
                Ok(checked) => checked,
                Err(errors) => return Ok(_ = reporter.report_all(&world.sources, &errors)),
            };
        if self.deny_warnings {
            check::deny_warnings(&mut checked.diagnostics);
        }
        checked.diagnostics.retain(|diagnostic| diagnostic.severity != Severity::Note);
        if reporter.report_all(&world.sources, &checked.diagnostics) {
            return Ok(());
        }
        let (executable, mut options) = (checked.executable(world)?, world.options.clone());
        let parameters =
            bind_parameters(&executable.parameters, &super::assignments(&self.parameters, "-p ", "NAME=VALUE")?)?;
        for schema in self.program.entities() {
            options.entities.push(stream::xml::dtd::Dtd::load(schema, &world.options)?);
        }
        share_threads(&mut options, self.jobs, if self.out_dir.is_some() { self.files.len() } else { 1 });
        let census = options.census.insert(executable.census()).clone();
        let (folder, tally) =
            (Arc::new(OutputFolder::new(self.out_dir.as_deref().unwrap_or(Path::new(".")))), SharedTally::default());
        let shared_bytes = Arc::new(AtomicU64::new(0));
        self.rejects.around(options, |read| {
            let settings = || Settings {
                read: read.clone(),
                unchecked: self.unchecked,
                indent: self.indent,
                raw_cells: self.raw_cells,
                call_depth: self.max_call_depth,
                fuel: self.max_steps.unwrap_or(u64::MAX),
                log: Some(Box::new(|line| drop(writeln!(std::io::stderr(), "{line}")))),
                folder: Some(folder.clone()),
                tally: tally.clone(),
                shared_bytes: shared_bytes.clone(),
                cancel: None,
            };
            if self.verbose {
                reporter.report_all(&world.sources, &executable.describe_loops(&settings()));
            }
            self.on_files(&executable, &parameters, &settings, reporter, world)
        })?;
        let shared = shared_bytes.load(Ordering::Relaxed);
        if self.verbose && shared > 0 {
            let message = format!("{:.1} MB of input were worked through in parallel", shared as f64 / 1e6);
            reporter.report(&world.sources, &Diagnostic::note(Code::Summary, Place::Nowhere, message));
        }
        reporter.report_all(&world.sources, &tally.remarks());
        reporter.report_all(&world.sources, &census.near_misses(stream::Asker::Program));
        Ok(())
    }

    fn on_files(
        &self,
        executable: &Executable,
        parameters: &[Literal],
        settings: &(dyn Fn() -> Settings + Sync),
        reporter: &mut Reporter,
        world: &World,
    ) -> Result<(), Diagnostic> {
        let inputs = assign(&executable.inputs, &self.inputs, "-i")?;
        let free = inputs.iter().position(Option::is_none);
        // A program that makes files of its own may want the folder for those alone.
        let is_for_files = !executable.files.is_empty() && (self.files.is_empty() || !self.outputs.is_empty());
        let folder = self.out_dir.as_deref().filter(|_| !is_for_files);
        if free.is_none() && (!self.files.is_empty() || folder.is_some()) {
            return Err(wrong_call("the program has no input left for the file that is given".into()));
        } else if folder.is_some() && !self.outputs.is_empty() {
            return Err(wrong_call("with --out-dir, each result is named after its input, so -o has no use".into()));
        } else if let Some((folder, free)) = folder.zip(free) {
            let outcome = |file: &Path, outputs: &[Option<PathBuf>]| {
                let mut inputs = inputs.clone();
                inputs[free] = Some(file.to_owned());
                self.once(executable, &inputs, outputs, parameters, settings())
            };
            return self.many(folder, executable, &outcome, reporter, world);
        }
        let outputs = assign(&executable.outputs, &self.outputs, "-o")?;
        let doubts = outputs
            .iter()
            .zip(&executable.outputs)
            .filter_map(|(path, plan)| formats::doubt(path.as_deref(), plan.format));
        let mut doubts: Vec<Diagnostic> = doubts.collect();
        if self.deny_warnings {
            check::deny_warnings(&mut doubts);
        }
        if reporter.report_all(&world.sources, &doubts) {
            return Ok(());
        }
        self.once(executable, &inputs, &outputs, parameters, settings())
    }

    /// An input with no path of its own gets the files that are given, or else standard input.
    fn once(
        &self,
        executable: &Executable,
        inputs: &[Option<PathBuf>],
        outputs: &[Option<PathBuf>],
        parameters: &[Literal],
        settings: Settings,
    ) -> Result<(), Diagnostic> {
        let path = |path: &Option<PathBuf>| path.clone().unwrap_or_else(|| "-".into());
        let open = |(file, plan): (&Option<PathBuf>, &StreamPlan)| {
            let files = if file.is_none() && !self.files.is_empty() { &self.files[..] } else { &[path(file)] };
            stream::open_all(files, plan.format, &settings.read.limits)
        };
        let inputs = inputs.iter().zip(&executable.inputs).map(open).collect::<Result<Vec<_>, _>>()?;
        let _progress =
            inputs.first().filter(|_| self.out_dir.is_none()).map(|input| Progress::of(input, outputs.contains(&None)));
        let mut outputs = outputs.iter().map(|it| Output::create(&path(it))).collect::<Result<Vec<_>, _>>()?;
        executable.run(
            inputs,
            outputs.iter_mut().map(|output| output as &mut dyn Write).collect(),
            parameters,
            settings,
        )?;
        outputs.into_iter().try_for_each(Output::finish)
    }

    fn many(
        &self,
        folder: &Path,
        executable: &Executable,
        once: &RunOnce,
        reporter: &mut Reporter,
        world: &World,
    ) -> Result<(), Diagnostic> {
        let mut taken = std::collections::HashMap::new();
        let mut work = Vec::new();
        for file in &self.files {
            let outputs: Vec<_> = executable
                .outputs
                .iter()
                .map(|plan| Some(folder.join(result_name(file, plan, executable.outputs.len()))))
                .collect();
            for output in outputs.iter().flatten() {
                if let Some(other) = taken.insert(output.clone(), file) {
                    return Err(wrong_call(format!(
                        "{} and {} would both go to {}",
                        other.display(),
                        file.display(),
                        output.display()
                    )));
                } else if output.canonicalize().is_ok_and(|output| file.canonicalize().is_ok_and(|file| file == output))
                {
                    return Err(wrong_call(format!("{} would be replaced by its own result", file.display())));
                }
            }
            work.push((file, outputs));
        }
        std::fs::create_dir_all(folder).map_err(|error| {
            Diagnostic::usage(
                Code::UnwritableFile,
                Place::Nowhere,
                format!("cannot make {}: {error}", folder.display()),
            )
        })?;
        let mut failed = Vec::new();
        in_parallel(
            &work,
            self.jobs,
            || |(file, outputs): &(&PathBuf, Vec<_>)| once(file, outputs),
            |(file, _), outcome| {
                if let Err(error) = outcome {
                    reporter.report(&world.sources, &error);
                    failed.push(file.display().to_string());
                }
            },
        );
        let summary = format!("{} of {} files done", work.len() - failed.len(), work.len());
        let mut summary = Diagnostic::error(
            Code::Summary,
            Place::Nowhere,
            if failed.is_empty() { summary } else { format!("{summary}; failed: {}", failed.join(", ")) },
        );
        (summary.severity, summary.cause) = (Severity::Note, Cause::Fault);
        reporter.report(&world.sources, &summary);
        Ok(())
    }
}

/// An input's name with the output's extension, and with the output's name if there are several.
fn result_name(input: &Path, output: &StreamPlan, outputs: usize) -> PathBuf {
    let name = Path::new(input.file_name().unwrap_or_default());
    let compression = name.extension().filter(|it| ["gz", "bz2", "zst", "xz"].iter().any(|known| it == known));
    let mut result = if compression.is_some() { name.with_extension("") } else { name.to_owned() };
    let own = result
        .extension()
        .filter(|_| output.format == Format::Xml && formats::named_by(name).is_none_or(|it| !it.has_layout()))
        .map(|it| it.to_string_lossy().into_owned());
    let extension = own.unwrap_or_else(|| output.format.keyword().replace("text", "txt"));
    result.set_extension(if outputs > 1 { format!("{}.{extension}", output.name) } else { extension });
    compression.into_iter().for_each(|compression| _ = result.add_extension(compression));
    result
}
