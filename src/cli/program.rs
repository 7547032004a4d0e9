//! Where `lamstr run` gets its program: from a file, or from `-e`.

use super::formats;
use crate::alphabet::Format;
use crate::check::{Checked, Depth};
use crate::convert::{Snippet, Typing};
use crate::diagnostic::{Code, Diagnostic, Place};
use crate::verdict::check;
use crate::world::{DefaultFormats, World};
use std::path::PathBuf;

#[derive(clap::Args)]
#[group(skip)]
pub struct Arguments {
    /// The program; with -e, the first INPUT
    #[arg(required_unless_present = "body")]
    program: Option<PathBuf>,
    /// The body of `main`, with an input `s`, an output `t` and all of `std` in scope
    #[arg(short = 'e', long = "expression", value_name = "BODY", allow_hyphen_values = true)]
    body: Option<String>,
    /// The format of an input that declares none
    #[arg(long, value_name = "FORMAT", default_value = "xml", value_parser = formats::readable())]
    from: Format,
    /// The format of an output that declares none
    #[arg(long, value_name = "FORMAT", default_value = "xml", value_parser = formats::writable())]
    to: Format,
    /// With -e, the type of `s`; otherwise a DTD to take entities from
    #[arg(long, value_name = "SCHEMA")]
    schema: Vec<String>,
    /// With -e, a namespace. One with no prefix is the default
    #[arg(short, long = "namespace", value_name = "PREFIX=URI", requires = "body")]
    namespaces: Vec<String>,
}

impl Arguments {
    /// The file that stands where the program would, if there is none.
    pub fn first_input(&self) -> Option<PathBuf> {
        self.program.clone().filter(|_| self.body.is_some())
    }

    /// The DTDs that only lend their entities.
    pub fn entities(&self) -> &[String] {
        if self.body.is_some() { &[] } else { &self.schema }
    }

    pub fn check(&self, world: &mut World, inputs: &[PathBuf], depth: Depth) -> Result<Checked, Vec<Diagnostic>> {
        let one = |error| vec![error];
        world.formats = DefaultFormats { input: self.from, output: self.to };
        let Some(body) = &self.body else {
            return check::load(world, &self.program.clone().unwrap_or_default(), depth).map_err(one);
        };
        let typing = match &self.schema[..] {
            [] => None,
            [reference] => Some(Typing::by_reference(world, reference)?),
            _ => return Err(one(Diagnostic::usage(Code::WrongCall, Place::Nowhere, "-e takes one --schema"))),
        };
        let namespaces = super::assignments(&self.namespaces, "-n ", "PREFIX=URI").map_err(one)?;
        let typing = typing.as_ref().map(|typing| (typing, typing.of_stream(inputs, self.from)));
        Ok(Snippet { body, typing, namespaces: &namespaces }.check(world, depth))
    }
}
