//! The flags that several commands share.

use crate::diagnostic::Diagnostic;
use crate::stream::Limits;
use crate::vpa::DEFAULT_BUDGET;
use crate::world::World;
use std::path::PathBuf;

#[derive(clap::Args, Clone)]
#[command(next_help_heading = "Reading documents")]
pub struct Options {
    /// Look in this XML catalog before the system's
    #[arg(long, global = true, value_name = "FILE")]
    catalog: Vec<PathBuf>,
    /// Let a document load any local DTD or entity
    #[arg(long, global = true)]
    allow_external: bool,
    /// Read documents in this encoding, whatever they say
    #[arg(long, global = true, value_name = "NAME")]
    encoding: Option<String>,
    /// Repair ill-formed XML, and count each kind of repair in a warning
    #[arg(long, global = true)]
    recover: bool,
    /// Read the namespace OLD as NEW, in documents, schemas, programs and queries; either may be empty, for none
    #[arg(long, global = true, value_name = "OLD=NEW")]
    map_namespace: Vec<String>,
    /// The steps that one question about types may take
    #[arg(long, global = true, value_name = "N", default_value_t = DEFAULT_BUDGET, help_heading = "Limits")]
    budget: u64,
    /// How many elements may be open at once
    #[arg(long, global = true, value_name = "N", default_value_t = Limits::DEFAULT.depth, help_heading = "Limits")]
    max_depth: usize,
    /// How many bytes entities may expand to, or an archive unpack to, for each byte read
    #[arg(long, global = true, value_name = "RATIO", default_value_t = Limits::DEFAULT.amplification, help_heading = "Limits")]
    max_amplification: u64,
    /// The longest name
    #[arg(long, global = true, value_name = "BYTES", default_value_t = Limits::DEFAULT.name, help_heading = "Limits")]
    max_name_size: usize,
    /// The longest tag
    #[arg(long, global = true, value_name = "BYTES", default_value_t = Limits::DEFAULT.tag, help_heading = "Limits")]
    max_tag_size: usize,
    /// The most attributes in one tag
    #[arg(long, global = true, value_name = "N", default_value_t = Limits::DEFAULT.attributes, help_heading = "Limits")]
    max_attributes: usize,
    /// The longest text that may be held whole
    #[arg(long, global = true, value_name = "BYTES", default_value_t = Limits::DEFAULT.text, help_heading = "Limits")]
    max_text_size: usize,
}

impl Options {
    pub fn world(&self) -> Result<World, Diagnostic> {
        let shared = crate::Options {
            catalogs: self.catalog.clone(),
            allow_external: self.allow_external,
            encoding: self.encoding.clone(),
            recover: self.recover,
            budget: self.budget,
            max_depth: self.max_depth,
            max_amplification: self.max_amplification,
            max_name_size: self.max_name_size,
            max_tag_size: self.max_tag_size,
            max_attributes: self.max_attributes,
            max_text_size: self.max_text_size,
            ..Default::default()
        };
        let mut world = shared.world()?;
        world.options.renamed_namespaces = super::assignments(&self.map_namespace, "--map-namespace ", "OLD=NEW")?;
        world.options.renames_documents = !self.map_namespace.is_empty();
        super::jobs::share_threads(&mut world.options, None, 1);
        Ok(world)
    }
}
