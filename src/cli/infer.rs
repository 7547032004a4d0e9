//! `lamstr infer`

use super::{formats, output};
use crate::alphabet::Format;
use crate::diagnostic::Diagnostic;
use crate::infer::{Notation, infer};
use crate::stream;
use crate::world::World;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use std::path::PathBuf;

const EXAMPLES: &str = "Examples:
  lamstr infer orders/*.xml -o orders.lstr
  lamstr infer feed.xml.gz --as xsd";

fn notations() -> impl TypedValueParser<Value = Notation> {
    PossibleValuesParser::new(["lstr", "rnc", "xsd"]).map(|word| match word.as_str() {
        "rnc" => Notation::Rnc,
        "xsd" => Notation::Xsd,
        _ => Notation::Lstr,
    })
}

/// Print a schema that all the given documents satisfy
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    #[arg(value_name = "FILE", default_value = "-")]
    files: Vec<PathBuf>,
    /// The schema's notation. In lstr, the type of a document is `Document`
    #[arg(long = "as", value_name = "NOTATION", default_value = "lstr", value_parser = notations())]
    notation: Notation,
    /// The format of the files [default: by the first one's extension, or xml]
    #[arg(long, value_name = "FORMAT", value_parser = formats::inferable())]
    from: Option<Format>,
    /// The file for the schema
    #[arg(short, long, value_name = "PATH", default_value = "-")]
    output: PathBuf,
}

impl Arguments {
    pub fn run(self, world: &World) -> Result<(), Diagnostic> {
        let format = formats::of_input(self.from, &self.files[0]);
        let input = stream::open_all(&self.files, format, &world.options.limits)?;
        output::write(&self.output, infer([input], format, &world.options, self.notation)?)
    }
}
