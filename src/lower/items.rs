//! The items of every file: declared first, so that they may come in any order, and then defined.

use super::scope::{Enclosing, Scope, Usage};
use super::words::Definition;
use super::{
    DeclaredStream, Function, FunctionId, Lowerer, Origin, Parameter, Primitive, Program, Symbol, Term, TermKind, Type,
    Variable,
};
use crate::alphabet::Format;
use crate::diagnostic::{Code, Diagnostic, FileId, Span};
use crate::stream::layout::Direction;
use crate::syntax::tree::{self, ItemKind};
use crate::world::World;
use rustc_hash::FxHashSet;
use std::path::Path;

/// A top-level function.
pub(super) struct Declared {
    module: usize,
    item: usize,
    pub is_generic: bool,
    pub primitive: Option<Primitive>,
    pub is_wanted: bool,
    /// Its signature has an error, so nothing can be said of a call.
    pub is_broken: bool,
}

/// How much had been made at some time.
pub(super) struct Checkpoint {
    functions: usize,
    locals: usize,
    mentions: usize,
    instances: usize,
    diagnostics: usize,
}

impl<'a> Lowerer<'a> {
    /// Loads every file, and lowers all but the functions' bodies.
    pub(super) fn new(world: &'a mut World, file: FileId, path: Option<&Path>, has_bodies: bool) -> Self {
        let mut lowerer = Lowerer {
            world,
            program: Program::default(),
            diagnostics: Vec::new(),
            modules: Vec::new(),
            module: 0,
            definitions: Vec::new(),
            contents: Vec::new(),
            marks: None,
            functions: Vec::new(),
            pending: Vec::new(),
            constants: Default::default(),
            awaited: None,
            labels: 0,
            needs: Default::default(),
            scope: Scope::default(),
            holes: Default::default(),
        };
        lowerer.load_root(file, path, has_bodies);
        lowerer.each_item(Self::declare);
        lowerer.program.prefixes = lowerer.modules[0].prefixes.clone();
        lowerer.program.visible = lowerer.visible_names();
        let named = |(name, symbol): &(String, Symbol)| {
            if let Symbol::Type(vpe, _) = symbol { Some((name.clone(), *vpe)) } else { None }
        };
        lowerer.program.type_names = lowerer.program.visible.iter().filter_map(named).collect();
        lowerer.define_types();
        lowerer.each_item(Self::define_value);
        lowerer.each_item(Self::define_options);
        (0..lowerer.functions.len()).for_each(|index| lowerer.define_signature(FunctionId(index as u32)));
        (lowerer.module, lowerer.scope) = Default::default();
        lowerer
    }

    fn each_item(&mut self, mut work: impl FnMut(&mut Self, usize, &tree::Item)) {
        for module in 0..self.modules.len() {
            self.module = module;
            self.modules[module]
                .tree
                .clone()
                .items
                .iter()
                .enumerate()
                .for_each(|(index, item)| work(self, index, item));
        }
        self.module = 0;
    }

    fn declare(&mut self, item: usize, tree: &tree::Item) {
        let (module, program) = (self.module, &mut self.program);
        let stream = |name: &tree::Name| DeclaredStream {
            name: name.text.clone(),
            span: name.span,
            format: Format::Xml,
            options: Vec::new(),
            declared: None,
            broken: tree.broken,
        };
        let (name, symbol) = match &tree.kind {
            ItemKind::Constant { name, .. } => {
                let id = self.declare_constant(name, tree.span);
                self.program.functions[id.0 as usize].doc = tree.doc.clone();
                let (is_generic, primitive, is_wanted, is_broken) = (false, None, true, false);
                self.functions.push(Declared { module, item, is_generic, primitive, is_wanted, is_broken });
                (name, Symbol::Function(id))
            }
            ItemKind::Import { .. } | ItemKind::Namespace { .. } => return,
            ItemKind::Type { name, .. } => {
                let (named, span, is_broken) = (self.world.automaton.declare(&name.text), name.span, tree.broken);
                self.definitions.push(Definition {
                    module,
                    item,
                    span,
                    named,
                    is_used: false,
                    is_broken,
                    pattern: None,
                    values: None,
                });
                (name, Symbol::Type(named, Some(span)))
            }
            ItemKind::Input(tree::StreamHead { name, .. }) => {
                program.inputs.push(stream(name));
                (name, Symbol::Variable(Variable::Input(program.inputs.len() as u32 - 1)))
            }
            ItemKind::Output(tree::StreamHead { name, .. }) => {
                program.outputs.push(stream(name));
                (name, Symbol::Variable(Variable::Output(program.outputs.len() as u32 - 1)))
            }
            ItemKind::Param { name, .. } => {
                program.parameters.push(Parameter {
                    name: name.text.clone(),
                    span: name.span,
                    ty: Type::Error,
                    default: None,
                });
                (name, Symbol::Variable(Variable::Parameter(program.parameters.len() as u32 - 1)))
            }
            ItemKind::Function(function) => {
                let Some(name) = &function.name else { return };
                let id = self.new_function(function, tree.span);
                self.program.functions[id.0 as usize].doc = tree.doc.clone();
                let is_library = self.modules[module].origin == Origin::Library;
                let is_built_in = function.body.is_none() && (is_library || self.is_in_copy_of_library());
                let primitive = Primitive::named(&name.text).filter(|_| is_built_in);
                let is_generic = !function.type_parameters.is_empty();
                self.functions.push(Declared {
                    module,
                    item,
                    is_generic,
                    primitive,
                    is_wanted: false,
                    is_broken: false,
                });
                if !is_library {
                    self.want(id);
                }
                (name, Symbol::Function(id))
            }
        };
        self.program.mentions.push((name.span, symbol));
        let own = &mut self.modules[module];
        let is_new = match symbol {
            Symbol::Type(..) => {
                *own.types.entry(name.text.clone()).or_insert(self.definitions.len() - 1) == self.definitions.len() - 1
            }
            _ => *own.values.entry(name.text.clone()).or_insert(symbol) == symbol,
        };
        if !is_new && !name.text.is_empty() {
            self.error(Code::DuplicateName, name.span, format!("`{}` is defined twice", name.text));
        } else if let (0, "main", Symbol::Function(main)) = (module, name.text.as_str(), symbol)
            && !self.program.function(main).is_constant
        {
            self.program.main = Some(main);
        }
    }

    /// The root is a file of `std` that someone has opened or is changing. With no `main`, nothing of it can run.
    fn is_in_copy_of_library(&self) -> bool {
        let is_main = |item: &tree::Item| match &item.kind {
            ItemKind::Function(function) => function.name.as_ref().is_some_and(|name| name.text == "main"),
            _ => false,
        };
        let (_, Some(root)) = &self.program.files[0] else { return false };
        let root = crate::stream::identity(root);
        let is_named_so = super::LIBRARY.iter().any(|(name, _)| root.ends_with(name));
        self.module == 0 && is_named_so && !self.modules[0].tree.items.iter().any(is_main)
    }

    pub(super) fn new_function(&mut self, tree: &tree::Function, whole: Span) -> FunctionId {
        self.program.functions.push(Function {
            name: tree.name.as_ref().map(|name| name.text.clone()),
            span: tree.name.as_ref().map_or(Span { end: whole.start + "fun".len() as u32, ..whole }, |name| name.span),
            signature: Span { end: tree.signature.span.end.max(whole.start), ..whole },
            origin: self.modules[self.module].origin,
            doc: None,
            is_constant: false,
            parent: self.scope.functions.last().map(|enclosing| enclosing.function),
            parameters: Vec::new(),
            itself: None,
            captures: Vec::new(),
            result: Type::Unit,
            effect: None,
            body: Term::broken(whole),
        });
        FunctionId(self.program.functions.len() as u32 - 1)
    }

    /// Sees to it that a top-level function's body is lowered.
    pub(super) fn want(&mut self, id: FunctionId) {
        if !std::mem::replace(&mut self.functions[id.0 as usize].is_wanted, true) {
            self.pending.push(id);
        }
    }

    fn define_value(&mut self, _: usize, item: &tree::Item) {
        self.scope.is_broken = item.broken;
        let name = match &item.kind {
            ItemKind::Input(stream) | ItemKind::Output(stream) => &stream.name,
            ItemKind::Param { name, .. } => name,
            _ => return,
        };
        let Some(&Symbol::Variable(variable)) = self.modules[self.module].values.get(&name.text) else { return };
        match (&item.kind, variable) {
            _ if self.program.declaration(variable).1 != name.span => {}
            (ItemKind::Input(stream), Variable::Input(index)) => {
                self.program.inputs[index as usize] = self.define_stream(stream, item.broken, Direction::Reading);
            }
            (ItemKind::Output(stream), Variable::Output(index)) => {
                self.program.outputs[index as usize] = self.define_stream(stream, item.broken, Direction::Writing);
            }
            (ItemKind::Param { annotation, default, .. }, Variable::Parameter(index)) => {
                let declared = annotation.as_ref().map(|annotation| self.value_type(annotation, false));
                let (ty, default) = self.define_parameter(declared, default.as_ref(), name.span);
                (self.program.parameters[index as usize].ty, self.program.parameters[index as usize].default) =
                    (ty, default);
            }
            _ => {}
        }
    }

    fn define_parameter(
        &mut self,
        declared: Option<Type>,
        default: Option<&tree::Term>,
        span: Span,
    ) -> (Type, Option<Term>) {
        fn is_literal(term: &tree::Term) -> bool {
            use tree::TermKind::{Bool, Error, Float, Int, List, Text};
            if let List(items) = &term.kind {
                items.iter().all(is_literal)
            } else {
                matches!(term.kind, Bool(_) | Int(_) | Float(_) | Text(_) | Error)
            }
        }
        if let Some(default) = default.filter(|default| !is_literal(default)) {
            self.error(Code::WrongType, default.span, "a `param`'s default must be a literal");
            return (declared.unwrap_or(Type::Error), None);
        }
        let default = default.map(|default| self.term(default, declared.as_ref()));
        let ty =
            declared.or_else(|| default.as_ref().map(|default| self.widened(&default.ty))).unwrap_or_else(Type::text);
        let item = if let Type::List(item) = &ty { item } else { &ty };
        if !matches!(
            item,
            Type::Bool | Type::Int | Type::Float | Type::Decimal | Type::Text(_) | Type::Never | Type::Error
        ) {
            self.error(Code::WrongType, span, "a `param` is a text, a number, a `bool`, or a list of one of these");
        }
        (ty, default)
    }

    /// Runs `work` on the item of a top-level function or constant, in a scope of its own.
    fn in_item<T>(&mut self, id: FunctionId, work: impl FnOnce(&mut Self, &tree::Item) -> T) -> T {
        let Declared { module, item, .. } = self.functions[id.0 as usize];
        let file = self.modules[module].tree.clone();
        let item = &file.items[item];
        let type_parameters = if let ItemKind::Function(tree) = &item.kind { &tree.type_parameters[..] } else { &[] };
        let generics = type_parameters.iter().map(|name| name.text.clone()).collect();
        let functions = vec![Enclosing::new(id, 0)];
        self.module = module;
        self.scope = Scope { generics, functions, block: item.span, is_broken: item.broken, ..Scope::default() };
        work(self, item)
    }

    fn define_signature(&mut self, id: FunctionId) {
        self.in_item(id, |this, item| {
            let ItemKind::Function(tree) = &item.kind else { return };
            let reported = this.diagnostics.len();
            let (parameters, ty) = this.signature(&tree.signature, false);
            let is_void = ty.effect.iter().flat_map(|effect| effect.clauses()).any(|it| this.uses_broken(it.words));
            let is_cut = this.scope.is_broken && (tree.body.is_none() || ty.effect.is_some());
            this.functions[id.0 as usize].is_broken = is_void || is_cut || this.has_error_since(reported);
            let function = &mut this.program.functions[id.0 as usize];
            (function.parameters, function.result, function.effect) = (parameters, ty.result, ty.effect);
            if this.functions[id.0 as usize].is_broken {
                function.effect = None;
            } else if this.program.main == Some(id)
                && !(function.parameters.is_empty() && tree.type_parameters.is_empty())
            {
                this.error(Code::WrongArguments, tree.signature.span, "`main` takes no parameters").help =
                    Some("declare them with `input`, `output` and `param`".into());
                this.program.main = None;
            }
        });
    }

    pub(super) fn lower_bodies(&mut self) {
        self.pending.reverse();
        self.define_constants();
        while let Some(id) = self.pending.pop() {
            self.lower_until_solved(id, |this, item| this.body(id, item));
        }
    }

    /// A use further down may show what an empty list holds. Then the body is lowered again, knowing it.
    pub(super) fn lower_until_solved(&mut self, id: FunctionId, body: impl Fn(&mut Self, &tree::Item) -> Term) {
        loop {
            let (start, solved) = (self.checkpoint(), self.holes.len());
            self.program.functions[id.0 as usize].body = self.in_item(id, &body);
            if self.holes.len() == solved {
                return;
            }
            self.roll_back(&start);
        }
    }

    pub(super) fn checkpoint(&self) -> Checkpoint {
        Checkpoint {
            functions: self.program.functions.len(),
            locals: self.program.locals.len(),
            mentions: self.program.mentions.len(),
            instances: self.needs.instances.len(),
            diagnostics: self.diagnostics.len(),
        }
    }

    pub(super) fn roll_back(&mut self, to: &Checkpoint) {
        self.program.functions.truncate(to.functions);
        self.program.locals.truncate(to.locals);
        self.program.file_outputs.retain(|stream, _| (stream.0 as usize) < to.locals);
        self.program.mentions.truncate(to.mentions);
        self.needs.instances.truncate(to.instances);
        self.diagnostics.truncate(to.diagnostics);
    }

    fn body(&mut self, id: FunctionId, item: &tree::Item) -> Term {
        let ItemKind::Function(tree) = &item.kind else { unreachable!("only a function has a body") };
        let Function { parameters, result, span, .. } = self.program.function(id).clone();
        if let Some(primitive) = self.functions[id.0 as usize].primitive {
            let argument = |local| self.variable(Variable::Local(local), span);
            return Term::new(
                TermKind::Primitive(primitive, parameters.into_iter().map(argument).collect()),
                result,
                span,
            );
        }
        let Some(body) = &tree.body else {
            if !self.scope.is_broken {
                self.error(Code::SyntaxError, tree.signature.span, "expected the function's body, in `{ }`");
            }
            return Term::broken(span);
        };
        self.scope
            .usage
            .extend(parameters.iter().map(|local| (*local, Usage { is_annotated: true, ..Usage::default() })));
        self.scope.names = parameters;
        self.function_body(body, Some(&result))
    }

    pub(super) fn warn_of_unused_items(&mut self) {
        if self.diagnostics.iter().any(Diagnostic::is_error) {
            return;
        }
        let root = &self.modules[0];
        let mut unused: Vec<(String, Span)> = Vec::new();
        let imports = root.imports.iter().filter(|import| !import.is_used);
        let imports = imports
            .filter(|import| !matches!(&import.source, Some(super::modules::Imported::Schema(it)) if it.dtd.is_some()));
        unused.extend(imports.map(|import| ("this import".to_owned(), import.span)));
        if self.program.main.is_some() {
            let place = |symbol: &Symbol| self.program.place(*symbol);
            let used: FxHashSet<Symbol> =
                self.program.mentions.iter().filter(|(span, it)| place(it) != Some(*span)).map(|it| it.1).collect();
            let types = root.types.iter().filter(|(_, index)| !self.definitions[**index].is_used);
            let types = types.map(|(name, index)| (name, self.definitions[*index].symbol()));
            let values = root.values.iter().map(|(name, symbol)| (name, *symbol)).filter(|it| !used.contains(&it.1));
            let names = types.chain(values).filter(|(name, _)| *name != "main" && !name.starts_with('_'));
            unused.extend(names.filter_map(|(name, symbol)| Some((format!("`{name}`"), place(&symbol)?))));
        }
        let warning = |(what, span)| Diagnostic::warning(Code::UnusedName, span, format!("{what} is never used"));
        self.diagnostics.extend(unused.into_iter().map(warning));
    }
}
