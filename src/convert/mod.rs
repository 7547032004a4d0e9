//! Conversion with no program: this writes the program, which is then checked and run like any other.

mod files;
mod source;

pub use files::Files;
pub use source::{Snippet, Typing};

use crate::alphabet::{Format, Name};
use crate::check::{Depth, check};
use crate::diagnostic::{Code, Diagnostic, Place, closest};
use crate::infer::{Extent, Model, Notation, Survey};
use crate::interpret::Executable;
use crate::stream::XmlReader;
use crate::world::World;

/// Where the input's type comes from.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Shape {
    /// The first document's DTD if it has a whole one, and otherwise the documents.
    Own,
    Inferred,
    /// A SCHEMA, as the command line names one.
    Schema(String),
}

#[derive(Clone, Debug)]
pub struct Conversion {
    pub from: Format,
    pub to: Format,
    /// The local name of the elements to convert, instead of the documents.
    pub records: Option<String>,
    pub shape: Shape,
    /// What stands between the values of a CSV cell.
    pub join: String,
    /// Mixed content keeps its markup.
    pub keeps_markup: bool,
}

/// The program that does a conversion.
pub struct Written {
    pub source: String,
    /// What was chosen for the user.
    pub notes: Vec<Diagnostic>,
    /// The input is typed by its DOCTYPE.
    pub uses_doctype: bool,
}

fn note(message: String) -> Diagnostic {
    Diagnostic::note(Code::ChosenRecords, Place::Nowhere, message)
}

impl Conversion {
    pub const JOIN: &'static str = "; ";

    fn wants_rows(&self) -> bool {
        self.records.is_none() && (self.to.is_table() || self.to == Format::Jsonl)
    }

    /// Whether the input is read for the program's sake, before it is converted.
    pub fn reads_twice(&self) -> bool {
        self.wants_rows() || !matches!(self.shape, Shape::Schema(_))
    }

    pub fn write(&self, world: &mut World, files: &Files) -> Result<Written, Vec<Diagnostic>> {
        let one = |error| vec![error];
        let known = match &self.shape {
            Shape::Schema(reference) => Some(Typing::by_reference(world, reference)?),
            Shape::Own if self.from == Format::Xml => by_doctype(world, files).map_err(one)?,
            Shape::Own | Shape::Inferred => None,
        };
        let uses_doctype = known.is_some() && self.shape == Shape::Own;
        let mut survey = Survey::default();
        if known.is_none() || self.wants_rows() {
            let extent = if known.is_none() { Extent::Whole } else { Extent::Beginning };
            let input = files.open(self.from, &world.options.limits).map_err(one)?;
            survey.read(input, self.from, &world.options, extent).map_err(one)?;
        }
        let mut notes = Vec::new();
        let records = self
            .records
            .as_deref()
            .or_else(|| self.wants_rows().then(|| likeliest_record(world, &survey, known.as_ref())).flatten());
        if self.wants_rows() && (self.from == Format::Xml || records.is_some()) {
            let rows = records.map_or("document".to_owned(), |name| format!("`{name}`"));
            notes.push(note(format!("each {rows} is a row; --records chooses another element")));
        }
        let source = match known {
            Some(typing) => {
                let output = records.and_then(|local| {
                    let types = typing
                        .elements
                        .iter()
                        .filter(|name| name.local() == local)
                        .map(|name| typing.types.get(name).map(String::as_str));
                    let types = types.collect::<Option<Vec<_>>>().filter(|types| !types.is_empty())?;
                    Some(format!("({})*", types.join(" | ")))
                });
                self.source(&typing, typing.of_stream(files.paths(), self.from), records, output)
            }
            None => self.source_by_inference(&survey, records),
        };
        Ok(Written { source: source.map_err(one)?, notes, uses_doctype })
    }

    fn source_by_inference(&self, survey: &Survey, records: Option<&str>) -> Result<String, Diagnostic> {
        let model = Model::new(survey)?;
        let typing = Typing {
            items: model.printed(Notation::Lstr)?,
            prefixes: model.prefixes.clone(),
            document: "Document".into(),
            words: None,
            elements: survey.element_names(),
            types: Default::default(),
        };
        let is_one = survey.roots == 1 && self.from == Format::Xml;
        let input = if is_one { "Document" } else { "Document*" };
        // Said outright, so that the output is a list even of a sample that had only one.
        let output = records.map(|local| format!("{}*", model.type_named(local)));
        self.source(&typing, input.into(), records, output)
    }

    fn source(
        &self,
        typing: &Typing,
        input: String,
        records: Option<&str>,
        output: Option<String>,
    ) -> Result<String, Diagnostic> {
        let each = if self.to == Format::Text { "t!(text_of(s) ++ \"\\n\")" } else { "copy s to t" };
        let (body, output) = match records {
            Some(local) => (format!("find(s, {}, fun() {{ {each} }})", pattern(typing, local)?), output),
            None => (format!("while s |> <_> {{ {each} }}"), Some(input.clone())),
        };
        let output = output.filter(|_| self.to.has_layout()).map(|words| format!(" : {words}")).unwrap_or_default();
        let mut options = Vec::new();
        options.extend(matches!(self.to, Format::Csv | Format::Tsv).then(|| format!("join = {:?}", self.join)));
        options.extend((self.keeps_markup && self.to.has_layout()).then(|| "mixed = \"xml\"".to_owned()));
        let options = if options.is_empty() { String::new() } else { format!("({})", options.join(", ")) };
        // An inferred schema declares its own namespaces.
        let namespaces = if typing.prefixes.invented.is_some() { typing.prefixes.items() } else { String::new() };
        let (items, from, to) = (&typing.items, self.from.keyword(), self.to.keyword());
        Ok(format!(
            "{items}{namespaces}\ninput  s : {input} as {from}\noutput t{output} as {to}{options}\n\nfun main() {{\n  {body}\n}}\n"
        ))
    }
}

impl Written {
    /// An error of the run, with a way out if the document is well formed and only its DTD refuses it.
    pub fn explain(&self, error: Diagnostic) -> Diagnostic {
        let is_invalid = [Code::IncompleteContent, Code::InvalidElement, Code::InvalidAttribute, Code::InvalidText]
            .contains(&error.code);
        if self.uses_doctype && is_invalid {
            return error.with_note("the shape comes from the DOCTYPE; --infer takes it from the documents instead");
        }
        error
    }

    /// The program, once it is proved, and what the check has to say of its output.
    pub fn compile(&self, world: &mut World) -> Result<(Executable, Vec<Diagnostic>), Vec<Diagnostic>> {
        let file = world.sources.add("<conversion>", &*self.source);
        let mut checked = check(world, file, None, Depth::Full);
        if checked.has_errors() {
            checked.diagnostics.retain(Diagnostic::is_error);
            for error in checked.diagnostics.iter_mut().filter(|error| error.code == Code::NotATable) {
                error.place = Place::Nowhere;
                error.help = Some("choose smaller rows with --records, or only the columns in use with --infer".into());
            }
            return Err(checked.diagnostics);
        }
        let executable = checked.executable(world).map_err(|error| vec![error])?;
        checked.diagnostics.retain(|diagnostic| diagnostic.code == Code::MarkupDropped);
        for note in &mut checked.diagnostics {
            (note.place, note.help) = (Place::Nowhere, Some("--keep-markup keeps it, as a string of XML".into()));
        }
        Ok((executable, checked.diagnostics))
    }
}

/// An element that has been seen to repeat, or else one that the schema allows to.
fn likeliest_record(world: &mut World, survey: &Survey, typing: Option<&Typing>) -> Option<&'static str> {
    let mut seen = survey.repeated_names();
    seen.retain(|name| typing.is_none_or(|typing| typing.elements.contains(name)));
    survey.record(&if let ([], Some(typing)) = (&seen[..], typing) {
        typing.repeatable(&mut world.automaton)
    } else {
        seen
    })
}

/// The start tags with a local name, in any of the schema's namespaces.
fn pattern(typing: &Typing, local: &str) -> Result<String, Diagnostic> {
    let own = |name: &&Name| name.local() == local || typing.prefixes.element(**name) == local;
    let candidates = typing.elements.iter().filter(|name| local.ends_with(name.local()));
    let tags: Vec<String> =
        candidates.filter(own).map(|name| format!("<{}>", typing.prefixes.element(*name))).collect();
    if tags.is_empty() {
        let mut error =
            Diagnostic::usage(Code::UnknownName, Place::Nowhere, format!("the input has no element named `{local}`"));
        error.help =
            closest(local, typing.elements.iter().map(|name| name.local())).map(|it| format!("did you mean `{it}`?"));
        return Err(error);
    }
    Ok(tags.join(" | "))
}

/// The first document's DTD, if that can be had whole and declares the root.
fn by_doctype(world: &mut World, files: &Files) -> Result<Option<Typing>, Diagnostic> {
    let input = files.open(Format::Xml, &world.options.limits)?;
    let Some(doctype) = XmlReader::new(input, &world.options).into_doctype()? else { return Ok(None) };
    let declares_root = doctype.dtd.elements.get(&doctype.root).is_some_and(|root| root.content.is_some());
    if !declares_root || !doctype.dtd.is_whole() {
        return Ok(None);
    }
    let file = &files.paths()[0];
    let schema = world.schema_of_doctype(file, &doctype);
    Ok(Some(Typing::by_import(world, &file.to_string_lossy(), &schema, ("start", schema.start))))
}
