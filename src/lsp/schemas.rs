//! Compiles each set of schemas once, and not at every keystroke.
//!
//! Work that needs schemas that are being compiled waits for them; other work does not.

use crate::diagnostic::FileId;
use crate::stream::identity;
use crate::syntax::parse_file;
use crate::syntax::tree::ItemKind;
use crate::watch::Watched;
use crate::world::World;
use indexmap::IndexMap;
use rustc_hash::FxHashMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

/// How many sets of schemas are kept.
const KEPT: usize = 8;

/// What a program imports, itself or through other programs.
#[derive(Default)]
pub struct Imports {
    pub schemas: Vec<PathBuf>,
    /// The schemas, the programs, and the places where missing ones would be.
    pub files: Vec<PathBuf>,
}

struct Compiled {
    world: World,
    reads: Watched,
}

pub struct SchemaCache {
    empty: World,
    /// The most recently used comes last.
    sets: Mutex<IndexMap<Vec<PathBuf>, Arc<OnceLock<Compiled>>>>,
}

impl SchemaCache {
    pub fn new(empty: World) -> Self {
        SchemaCache { empty, sets: Mutex::default() }
    }

    /// A world that has these schemas as they now are on disk.
    pub fn world_with(&self, schemas: &[PathBuf]) -> World {
        let mut sets = self.sets.lock().unwrap_or_else(PoisonError::into_inner);
        let is_current = |slot: &Arc<OnceLock<Compiled>>| slot.get().is_none_or(|it| !it.reads.has_changed());
        let slot = sets.shift_remove(schemas).filter(is_current).unwrap_or_default();
        sets.insert(schemas.to_vec(), slot.clone());
        if sets.len() > KEPT {
            sets.shift_remove_index(0);
        }
        drop(sets);
        slot.get_or_init(|| self.compile(schemas)).world.clone()
    }

    fn compile(&self, schemas: &[PathBuf]) -> Compiled {
        let (mut world, mut reads) = (self.empty.clone(), Watched::default());
        world.options.dtds = Default::default();
        reads.add(schemas);
        for schema in schemas {
            // The program's own `import` tries again, and reports the errors there.
            drop(world.schema(&schema.to_string_lossy(), None));
        }
        reads.add(&world.files);
        Compiled { world, reads }
    }

    /// Found by parsing alone, so that it is known before any check starts.
    pub fn imports(&self, path: Option<PathBuf>, text: &str, unsaved: FxHashMap<PathBuf, Arc<str>>) -> Imports {
        let mut world = World { unsaved, ..self.empty.clone() };
        let mut imports = Imports::default();
        let mut unread = vec![(path, text.to_owned())];
        while let Some((importer, text)) = unread.pop() {
            for item in parse_file(FileId::default(), &text).0.items {
                let ItemKind::Import { path: reference, .. } = item.kind else { continue };
                let Ok(file) = world.locate(&reference.value, importer.as_deref()) else {
                    let folder = importer.as_deref().and_then(Path::parent).unwrap_or(Path::new(""));
                    imports.files.push(folder.join(&reference.value));
                    continue;
                };
                if imports.files.iter().any(|known| identity(known) == identity(&file)) {
                    continue;
                }
                imports.files.push(file.clone());
                if !reference.value.ends_with(".lstr") {
                    imports.schemas.push(file);
                } else if let Ok(source) = world.source(&file) {
                    unread.push((Some(file), world.sources.get(source).text.clone()));
                }
            }
        }
        imports
    }
}
