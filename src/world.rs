//! What every stage shares: the types made so far, the texts that they come from, and the way to find and read more.

use crate::alphabet::Format;
use crate::diagnostic::{Code, Diagnostic, FileId, Place, Sources};
use crate::stream::{self, ReadOptions};
use crate::vpa::Automaton;
use rustc_hash::FxHashMap;
use std::any::Any;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// Everything that has been loaded: types, the texts that they come from, and how more is to be read.
#[derive(Clone, Default)]
pub struct World {
    pub automaton: Automaton,
    pub sources: Sources,
    pub options: ReadOptions,
    /// Texts that an editor holds, which count instead of their files.
    pub unsaved: FxHashMap<PathBuf, Arc<str>>,
    /// What the stages above have made of each file, by canonical path.
    pub imports: FxHashMap<PathBuf, Arc<dyn Any + Send + Sync>>,
    /// XML Schemas are imported without the `xsi:` attributes that change nothing.
    pub is_plain: bool,
    pub formats: DefaultFormats,
    /// Every file that has been read.
    pub files: Vec<PathBuf>,
}

/// The formats of the streams that declare none.
#[derive(Clone, Copy, Default)]
pub struct DefaultFormats {
    pub input: Format,
    pub output: Format,
}

impl World {
    /// The file that a path or URL in the file `base` stands for.
    pub fn locate(&self, reference: &str, base: Option<&Path>) -> Result<PathBuf, Diagnostic> {
        let plain = base.and_then(Path::parent).unwrap_or(Path::new("")).join(reference);
        if plain.is_file() {
            return Ok(plain);
        }
        let catalogs = &self.options.catalogs;
        catalogs.resolve(Some(reference), None).or_else(|| catalogs.locate(reference, base)).ok_or_else(|| {
            let message = format!("`{reference}` is in no XML catalog, and nothing is fetched from a network");
            Diagnostic::usage(Code::UnreadableFile, Place::Nowhere, message)
                .with_help("get a copy, and give its path or list it in a --catalog")
        })
    }

    /// Reads a program or schema into the sources.
    pub fn source(&mut self, path: &Path) -> Result<FileId, Diagnostic> {
        self.files.push(path.to_owned());
        let unsaved = (!self.unsaved.is_empty()).then(|| stream::identity(path));
        if let Some(text) = unsaved.and_then(|path| self.unsaved.get(&path)) {
            return Ok(self.sources.add(path.display().to_string(), &**text));
        }
        let (mut input, mut bytes) = (stream::open(path)?, Vec::new());
        let (name, most) = (input.name.clone(), self.options.limits.text.min(u32::MAX as usize));
        (&mut input).take(most as u64 + 1).read_to_end(&mut bytes).map_err(|error| {
            Diagnostic::usage(Code::UnreadableFile, Place::File(name.clone()), format!("cannot read {name}: {error}"))
        })?;
        if bytes.len() > most {
            let message = format!("{name} is longer than {most} bytes, the limit that --max-text-size sets");
            return Err(Diagnostic::limit(Code::InputLimit, Place::File(name), message));
        }
        let text = stream::decode_source(&name, &bytes)?;
        Ok(self.sources.add(name, text))
    }

    /// What `import` makes of a file, which is done only once.
    pub fn imported<T: Any + Send + Sync>(
        &mut self,
        path: &Path,
        import: fn(&mut Self, &Path) -> Result<T, Vec<Diagnostic>>,
    ) -> Result<Arc<T>, Vec<Diagnostic>> {
        let identity = stream::identity(path);
        if let Some(Ok(known)) = self.imports.get(&identity).cloned().map(Arc::downcast) {
            return Ok(known);
        }
        let made = Arc::new(import(self, path)?);
        self.imports.insert(identity, made.clone());
        Ok(made)
    }
}
