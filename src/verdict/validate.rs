//! Is a document valid, or at least well formed?

use super::{Outcome, without_errors};
use crate::diagnostic::{Code, Diagnostic, Place, Sources};
use crate::lower::load_for_validation;
use crate::schema::{Schema, Validators, check_well_formed};
use crate::stream::{Input, Purpose, XmlReader};
use crate::vpe::Vpe;
use crate::world::World;
use std::ops::ControlFlow;
use std::sync::Arc;

/// Warnings are dropped once a document has this many diagnostics.
const MOST_WARNINGS: usize = 100;

/// What documents are held to.
#[derive(Default)]
pub struct Given {
    schemas: Vec<(Arc<Schema>, Vpe)>,
    /// About the schemas themselves.
    pub warnings: Vec<Diagnostic>,
}

impl Given {
    pub fn well_formed(world: &mut World) -> Outcome<Given> {
        let given = Given::schemas(world, &[])?;
        world.options.purpose = Purpose::WellFormed;
        Ok(given)
    }

    /// With none, each document is held to the schema that it names.
    pub fn schemas(world: &mut World, references: &[String]) -> Outcome<Given> {
        world.options.purpose = Purpose::Validate;
        let schemas = load_for_validation(world, references)?;
        let mut remarks = Vec::new();
        for (schema, _) in &schemas {
            remarks.extend(schema.warnings.iter().chain(schema.dtd.iter().flat_map(|dtd| &dtd.problems)).cloned());
        }
        Ok(Given { schemas, warnings: without_errors(remarks)? })
    }
}

/// What one thread keeps from document to document.
pub struct Validation<'w> {
    world: &'w World,
    validators: Validators<'w>,
    /// 0 is no limit.
    most_errors: usize,
}

impl<'w> Validation<'w> {
    pub const MOST_ERRORS: usize = 100;

    /// `world` is the one that `given` was made in.
    pub fn new(world: &'w World, given: &Given, most_errors: usize) -> Self {
        Validation { world, validators: Validators::new(world, &given.schemas), most_errors }
    }

    /// The texts that the latest document's diagnostics point into.
    pub fn sources(&self) -> &Sources {
        self.validators.sources()
    }

    pub fn document(&mut self, input: Input) -> Vec<Diagnostic> {
        let (name, base, most) = (input.name.clone(), input.base.clone(), self.most_errors);
        let (mut found, mut errors) = (Vec::new(), 0);
        let mut report = |diagnostic: Diagnostic| {
            errors += usize::from(diagnostic.is_error());
            if diagnostic.is_error() || found.len() < MOST_WARNINGS {
                found.push(diagnostic);
            }
            if most == 0 || errors < most {
                return ControlFlow::Continue(());
            }
            let message = format!("stopped after {most} errors, the limit that --max-errors sets");
            found.push(Diagnostic::note(Code::TooManyErrors, Place::File(name.clone()), message));
            ControlFlow::Break(())
        };
        let mut reader = XmlReader::new(input, &self.world.options);
        let ended = match self.world.options.purpose {
            Purpose::WellFormed => check_well_formed(&mut reader, &mut report),
            Purpose::Read | Purpose::Validate => self.validators.validate(&mut reader, base.as_deref(), &mut report),
        };
        if let Err(error) = ended {
            reader.problems.drain(..).for_each(|problem| _ = report(problem));
            found.push(error);
        }
        found
    }
}
