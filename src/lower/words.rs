//! Patterns, value sets and types of streams, which share one syntax.

use super::modules::TypeName;
use super::{Lowerer, Origin, PatternTerm, Symbol, Type, Variable};
use crate::alphabet::{Attributes, Kind, Name, NameMap, NameSet, Pattern, Scalar, ValueSet};
use crate::diagnostic::{Code, Span};
use crate::schema::{computed, spellings};
use crate::syntax::tree::{self, AttributePattern, ItemKind, TypeKind, TypeOperator};
use crate::vpe::{Element, Guard, Node, Vpe, deeper};
use rustc_hash::FxHashMap;

/// The attribute that stands for `$`. No document has it.
pub fn mark() -> Name {
    Name::plain("$")
}

/// A `type` item.
pub(super) struct Definition {
    pub module: usize,
    pub item: usize,
    pub span: Span,
    pub named: Vpe,
    pub is_used: bool,
    pub is_broken: bool,
    /// Each is `Some(None)` if it is not one, and while that is being found out.
    pub pattern: Option<Option<Pattern>>,
    pub values: Option<Option<ValueSet>>,
}

impl Definition {
    pub fn symbol(&self) -> Symbol {
        Symbol::Type(self.named, Some(self.span))
    }
}

fn combined(operator: TypeOperator, left: PatternTerm, right: PatternTerm) -> PatternTerm {
    use PatternTerm::{And, Fixed, Not, Or};
    match (operator, left, right) {
        (TypeOperator::Union, Fixed(left), Fixed(right)) => Fixed(left.union(&right)),
        (TypeOperator::Intersection, Fixed(left), Fixed(right)) => Fixed(left.intersection(&right)),
        (_, Fixed(left), Fixed(right)) => Fixed(left.difference(&right)),
        (TypeOperator::Union, left, right) => Or(left.into(), right.into()),
        (TypeOperator::Intersection, left, right) => And(left.into(), right.into()),
        (_, left, right) => And(left.into(), Not(right.into()).into()),
    }
}

fn is_boolean(operator: TypeOperator) -> bool {
    matches!(operator, TypeOperator::Union | TypeOperator::Intersection | TypeOperator::Difference)
}

impl Lowerer<'_> {
    /// Works on a definition's tree, in its own file's scope.
    fn in_definition<T>(&mut self, index: usize, work: impl FnOnce(&mut Self, &tree::Type) -> T) -> T {
        let Definition { module, item, .. } = self.definitions[index];
        let (outer, scope) = (std::mem::replace(&mut self.module, module), std::mem::take(&mut self.scope));
        let tree = self.modules[module].tree.clone();
        let ItemKind::Type { definition, .. } = &tree.items[item].kind else { unreachable!("only types are defined") };
        let result = deeper(|| work(self, definition));
        (self.module, self.scope) = (outer, scope);
        result
    }

    /// Tries one reading of a tree, and takes back what it reported if that is not the reading.
    fn tentatively<T>(&mut self, work: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        let (reported, mentioned) = (self.diagnostics.len(), self.program.mentions.len());
        let result = work(self);
        if result.is_none() {
            self.diagnostics.truncate(reported);
            self.program.mentions.truncate(mentioned);
        }
        result
    }

    fn type_name(&mut self, path: &tree::Path) -> Result<Option<TypeName>, ()> {
        let found = self.find_type(path)?;
        let symbol = found.map(|found| match found {
            TypeName::Defined(index) => {
                self.definitions[index].is_used = true;
                self.definitions[index].symbol()
            }
            TypeName::OfSchema(vpe) => self.schema_symbol(vpe),
        });
        self.program.mentions.extend(symbol.map(|symbol| (path.name.span, symbol)));
        Ok(found)
    }

    pub(super) fn define_types(&mut self) {
        let bodies: Vec<Vpe> = (0..self.definitions.len())
            .map(|index| {
                let reported = self.diagnostics.len();
                let body = self.in_definition(index, Self::words);
                let has_error = self.has_error_since(reported);
                self.definitions[index].is_broken |= has_error;
                body
            })
            .collect();
        for (definition, body) in self.definitions.iter().zip(bodies) {
            self.world.automaton.define(definition.named, body);
        }
        let mut finished = FxHashMap::default();
        for index in 0..self.definitions.len() {
            self.cut_unguarded(self.definitions[index].named, &mut finished);
        }
        self.check_contents();
    }

    /// Reports and empties each type that reaches itself outside every element.
    fn cut_unguarded(&mut self, vpe: Vpe, finished: &mut FxHashMap<Vpe, bool>) {
        match finished.get(&vpe) {
            _ if matches!(self.world.automaton.node(vpe), Node::Element(_)) => {}
            Some(true) => {}
            Some(false) if self.world.automaton.name(vpe).is_some() => {
                let Some(definition) = self.definitions.iter_mut().find(|it| it.named == vpe) else { return };
                let (span, name) = (definition.span, self.world.automaton.name(vpe).unwrap_or_default().to_owned());
                definition.is_broken = true;
                self.world.automaton.define(vpe, Vpe::NEVER);
                finished.insert(vpe, true);
                self.error(Code::UnguardedRecursion, span, format!("`{name}` refers to itself outside any element"))
                    .help = Some("a type may be recursive only inside `a[…]`; use `*` to repeat".into());
            }
            _ => {
                finished.insert(vpe, false);
                for child in self.world.automaton.children(vpe) {
                    deeper(|| self.cut_unguarded(child, finished));
                }
                finished.insert(vpe, true);
            }
        }
    }

    fn check_contents(&mut self) {
        for (content, span) in std::mem::take(&mut self.contents) {
            if self.world.automaton.is_loose(content) {
                self.error(
                    Code::UnmatchedContent,
                    span,
                    "this must be matched, but it holds `^` or a pattern that admits a tag",
                )
                .help = Some("write an element as `a[…]`, and any node as `node`".into());
                self.definitions.iter_mut().for_each(|definition| definition.is_broken = true);
            }
        }
    }

    /// Whether an expression uses a type that has an error.
    pub(super) fn uses_broken(&self, vpe: Vpe) -> bool {
        let mut broken = self.definitions.iter().filter(|definition| definition.is_broken).peekable();
        broken.peek().is_some() && {
            let reachable = self.world.automaton.reachable(vpe, |_| true);
            broken.any(|definition| reachable.contains(&definition.named))
        }
    }

    /// An expression outside the `type` items, all of which are defined by now.
    pub(super) fn checked_words(&mut self, tree: &tree::Type) -> Vpe {
        let reported = self.diagnostics.len();
        let vpe = self.words(tree);
        self.check_contents();
        if self.has_error_since(reported) { Vpe::NEVER } else { vpe }
    }

    pub(super) fn matched_words(&mut self, tree: &tree::Type) -> Vpe {
        let vpe = self.words(tree);
        self.contents.push((vpe, tree.span));
        vpe
    }

    fn words(&mut self, tree: &tree::Type) -> Vpe {
        let vpe = deeper(|| self.unplaced_words(tree));
        let is_leaf = matches!(self.world.automaton.node(vpe), Node::Token(_) | Node::Element(_) | Node::Repeat(..));
        if is_leaf { self.world.automaton.written_at(vpe, tree.span) } else { vpe }
    }

    fn unplaced_words(&mut self, tree: &tree::Type) -> Vpe {
        match &tree.kind {
            TypeKind::Empty => Vpe::EMPTY,
            TypeKind::Literal(text) if text.is_empty() => Vpe::EMPTY,
            TypeKind::Never | TypeKind::Error => Vpe::NEVER,
            TypeKind::Group(inner) => self.words(inner),
            TypeKind::Name(path) => self.named_words(path),
            TypeKind::Element { start, content, end } => self.element(start, content, end.as_deref()),
            TypeKind::Mark(inner) => {
                let (plain, is_kept) = (self.words(inner), self.marks);
                match is_kept.zip(self.marked(plain)) {
                    Some((true, marked)) => marked,
                    Some((false, _)) => plain,
                    None => {
                        self.error(
                            Code::MisplacedMark,
                            tree.span,
                            "`$` stands before an element, and only in `query -e`",
                        );
                        Vpe::NEVER
                    }
                }
            }
            TypeKind::Repeat { body, min, max } => {
                let body = self.words(body);
                self.world.automaton.repeat(body, *min, *max)
            }
            TypeKind::Chain(operator, operands) => {
                if let Some(PatternTerm::Fixed(pattern)) = self.tentatively(|this| this.as_pattern(tree)) {
                    return self.world.automaton.token_in(&pattern);
                }
                let operand = if *operator == TypeOperator::Interleave { Self::matched_words } else { Self::words };
                let parts: Vec<Vpe> = operands.iter().map(|it| operand(self, it)).collect();
                let types = &mut self.world.automaton;
                match operator {
                    TypeOperator::Union => types.union(parts),
                    TypeOperator::Intersection => types.both(parts, []),
                    TypeOperator::Difference => types.both([parts[0]], parts[1..].iter().copied()),
                    TypeOperator::Interleave => types.interleave(parts),
                    TypeOperator::Sequence => types.sequence(parts),
                    TypeOperator::Overlap => {
                        parts[1..].iter().fold(parts[0], |left, right| types.overlap(left, *right))
                    }
                }
            }
            _ => {
                let pattern = self.fixed_pattern(tree);
                self.world.automaton.token_in(&pattern)
            }
        }
    }

    /// The datatype that a name stands for, unless the program has a type of that name.
    fn datatype(&self, path: &tree::Path) -> Option<ValueSet> {
        let scalar = Scalar::from_keyword(&path.name.text).filter(|_| path.module.is_none())?;
        // The library names a datatype only for what it computes.
        Some(if self.modules[self.module].origin == Origin::Library { computed(scalar) } else { spellings(scalar) })
    }

    fn named_words(&mut self, path: &tree::Path) -> Vpe {
        let found = self.type_name(path);
        let types = &mut self.world.automaton;
        match (found, path.name.text.as_str()) {
            (Err(()), _) => Vpe::NEVER,
            (Ok(Some(TypeName::Defined(index))), _) => self.definitions[index].named,
            (Ok(Some(TypeName::OfSchema(vpe))), _) => vpe,
            (_, "string") if path.module.is_none() => types.token(Guard::TEXT),
            (_, "text") if path.module.is_none() => {
                let string = types.token(Guard::TEXT);
                types.optional(string)
            }
            (_, "node") if path.module.is_none() => types.any_node(),
            (_, "element") if path.module.is_none() => types.any_element(),
            (_, "any") if path.module.is_none() => Vpe::ANY,
            _ if self.pattern_parameter(path).is_some() => {
                self.error(Code::NotAType, path.span, "a `pattern` parameter cannot be part of a type");
                Vpe::NEVER
            }
            _ if let Some(values) = self.datatype(path) => self.world.automaton.token_in(&Pattern::text(&values)),
            _ => {
                self.unknown(path, true);
                Vpe::NEVER
            }
        }
    }

    /// The end tags of `start[…]`.
    pub(super) fn implied_end(&mut self, start: &tree::Type) -> Pattern {
        match &start.kind {
            TypeKind::Start(tag) if !self.world.sources.slice(start.span).starts_with('<') => {
                Pattern::end(self.tentatively(|this| this.name_set(&tag.name, true)).unwrap_or_else(NameSet::none))
            }
            _ => Pattern::of_kind(Kind::End),
        }
    }

    /// The same elements with the mark on their start tags. `None` if these are not single elements.
    fn marked(&mut self, elements: Vpe) -> Option<Vpe> {
        let types = &mut self.world.automaton;
        match types.node(types.resolved(elements)).clone() {
            Node::Never => Some(Vpe::NEVER),
            Node::Element(element) => {
                let open = types.pattern(element.open).map_attributes(|it| it.edited(mark(), Some(&ValueSet::all())));
                let open = types.guard(&open);
                Some(types.of_element(Element { open, ..element }))
            }
            Node::Union(parts) => {
                let parts: Option<Vec<Vpe>> = parts.iter().map(|part| deeper(|| self.marked(*part))).collect();
                Some(self.world.automaton.union(parts?))
            }
            _ => None,
        }
    }

    fn element(&mut self, start: &tree::Type, content: &tree::Type, end: Option<&tree::Type>) -> Vpe {
        let is_bare = end.is_none() && matches!(&start.kind, TypeKind::Start(tag) if tag.name.span == start.span);
        let known = self.modules[self.module].tags.get(self.world.sources.slice(start.span)).filter(|_| is_bare);
        if let Some(&(open, close)) = known {
            let content = self.matched_words(content);
            return self.world.automaton.of_element(Element { open, content, close, agree: false });
        }
        let open = self.fixed_pattern(start);
        let content = self.matched_words(content);
        let close = if let Some(end) = end { self.fixed_pattern(end) } else { self.implied_end(start) };
        let types = &mut self.world.automaton;
        let (open, close) = (types.guard(&open), types.guard(&close));
        if is_bare && open != Guard::NONE {
            self.modules[self.module].tags.insert(self.world.sources.slice(start.span).to_owned(), (open, close));
        }
        types.element(open, content, close)
    }

    fn fixed_pattern(&mut self, tree: &tree::Type) -> Pattern {
        match self.pattern(tree) {
            Some(PatternTerm::Fixed(pattern)) => return pattern,
            Some(_) => _ = self.error(Code::NotAType, tree.span, "a `pattern` parameter cannot be part of a type"),
            None => {}
        }
        Pattern::none()
    }

    /// `None` if it has an error, which has been reported.
    pub(super) fn pattern(&mut self, tree: &tree::Type) -> Option<PatternTerm> {
        let reported = self.diagnostics.len();
        let pattern = self.as_pattern(tree);
        let is_quiet = !self.has_error_since(reported);
        if pattern.is_none() && is_quiet && !self.scope.is_broken && tree.kind != TypeKind::Error {
            let help = match self.world.sources.slice(tree.span) {
                "text" => "`text` may be no token at all; a text token is `string`",
                _ => "a pattern is one token, such as `<a>`, `</a>`, `string` or `#x`",
            };
            self.error(Code::NotAPattern, tree.span, "this is not a pattern").help = Some(help.into());
        }
        pattern.filter(|_| is_quiet)
    }

    fn pattern_parameter(&mut self, path: &tree::Path) -> Option<PatternTerm> {
        let local = self.find_local(&path.name.text).filter(|_| path.module.is_none())?;
        (self.program.local(local).ty == Type::Pattern).then(|| {
            self.use_variable(Variable::Local(local), path.span);
            PatternTerm::Local(local)
        })
    }

    fn as_pattern(&mut self, tree: &tree::Type) -> Option<PatternTerm> {
        Some(PatternTerm::Fixed(match &tree.kind {
            TypeKind::AnyToken => Pattern::any(),
            TypeKind::Never => Pattern::none(),
            TypeKind::Eof => Pattern::eof(),
            TypeKind::Literal(text) if !text.is_empty() => Pattern::text(&ValueSet::literal(text)),
            TypeKind::Symbol(name) => {
                Pattern::symbol(name.as_ref().map_or_else(ValueSet::all, |it| ValueSet::literal(&it.text)))
            }
            TypeKind::Start(tag) => {
                let names = self.name_set(&tag.name, true);
                self.start_tags(names?, &tag.attributes, tag.open)?
            }
            TypeKind::End(name) => Pattern::end(self.name_set(name, true)?),
            TypeKind::Attribute(attribute) => self.start_tags(NameSet::all(), std::slice::from_ref(attribute), true)?,
            TypeKind::Group(inner) => return self.as_pattern(inner),
            TypeKind::Not(inner) => match self.as_pattern(inner)? {
                PatternTerm::Fixed(pattern) => pattern.complement(),
                other => return Some(PatternTerm::Not(other.into())),
            },
            TypeKind::Chain(operator, operands) if is_boolean(*operator) => {
                let first = self.as_pattern(&operands[0])?;
                return operands[1..]
                    .iter()
                    .try_fold(first, |left, it| Some(combined(*operator, left, self.as_pattern(it)?)));
            }
            TypeKind::Name(path) => match self.pattern_parameter(path) {
                Some(parameter) => return Some(parameter),
                None => self.named_pattern(path)?,
            },
            _ => return None,
        }))
    }

    fn named_pattern(&mut self, path: &tree::Path) -> Option<Pattern> {
        match (self.type_name(path).ok()?, path.name.text.as_str()) {
            (Some(TypeName::Defined(index)), _) => {
                if self.definitions[index].pattern.is_none() {
                    self.definitions[index].pattern = Some(None);
                    let reported = self.diagnostics.len();
                    if let Some(PatternTerm::Fixed(pattern)) = self.in_definition(index, Self::as_pattern) {
                        self.definitions[index].pattern = Some(Some(pattern));
                    }
                    // Its mistakes are reported where it is defined.
                    self.diagnostics.truncate(reported);
                }
                self.definitions[index].pattern.clone()?
            }
            (Some(TypeName::OfSchema(vpe)), _) => match self.world.automaton.node(self.world.automaton.resolved(vpe)) {
                Node::Token(guard) => Some(self.world.automaton.pattern(*guard).clone()),
                _ => None,
            },
            (None, "string") => Some(Pattern::of_kind(Kind::Text)),
            (None, "text" | "node" | "element" | "any") => None,
            (None, _) if let Some(values) = self.datatype(path) => Some(Pattern::text(&values)),
            (None, _) => {
                self.unknown(path, true);
                None
            }
        }
    }

    fn start_tags(&mut self, names: NameSet, listed: &[AttributePattern], is_open: bool) -> Option<Pattern> {
        let mut allowed = NameMap::constant(if is_open { ValueSet::all() } else { ValueSet::none() });
        let (mut required, mut demands, mut seen) = (Vec::new(), Vec::new(), Vec::new());
        let mut listed: Vec<&AttributePattern> = listed.iter().collect();
        // What is said of one name overrides what is said of many.
        listed.sort_by_key(|attribute| {
            (!attribute.name.wildcard, attribute.name.wildcard && attribute.name.prefix.is_some())
        });
        for attribute in listed {
            let which = self.name_set(&attribute.name, false)?;
            let values = attribute.values.as_ref().map_or(Some(ValueSet::all()), |values| self.values(values))?;
            if seen.contains(&which) {
                self.error(Code::DuplicateName, attribute.span, "this attribute is listed twice");
            }
            allowed = allowed.zip(&which, |old, is_named| (if *is_named { &values } else { old }).clone());
            match which.as_single() {
                _ if attribute.optional => {}
                Some(name) => required.push(name),
                None => demands.push(which.map(|is_named| if *is_named { values.clone() } else { ValueSet::none() })),
            }
            seen.push(which);
        }
        if let Some(element) = names.as_single() {
            self.world.automaton.list_attributes(element, seen.iter().filter_map(NameSet::as_single));
        }
        Some(Attributes::new(allowed, required, demands).map_or_else(Pattern::none, |it| Pattern::start(names, it)))
    }

    /// `None` if it has an error, which has been reported.
    pub(super) fn values(&mut self, tree: &tree::Type) -> Option<ValueSet> {
        let reported = self.diagnostics.len();
        let values = self.as_values(tree);
        if values.is_none() && !self.has_error_since(reported) && tree.kind != TypeKind::Error {
            self.error(Code::NotAValueSet, tree.span, "this is not a set of texts").help = Some(
                "one is `text`, `string`, a literal, or `|` `&` `\\` of these; elements are held as `nodes<…>`".into(),
            );
        }
        values
    }

    fn as_values(&mut self, tree: &tree::Type) -> Option<ValueSet> {
        match &tree.kind {
            TypeKind::Never => Some(ValueSet::none()),
            TypeKind::Literal(text) => Some(ValueSet::literal(text)),
            TypeKind::Group(inner) => self.as_values(inner),
            TypeKind::Chain(operator, operands) if is_boolean(*operator) => {
                let combine = match operator {
                    TypeOperator::Union => ValueSet::union,
                    TypeOperator::Intersection => ValueSet::intersection,
                    _ => ValueSet::difference,
                };
                let first = self.as_values(&operands[0])?;
                operands[1..].iter().try_fold(first, |left, right| Some(combine(&left, &self.as_values(right)?)))
            }
            TypeKind::Name(path) => match (self.type_name(path).ok()?, path.name.text.as_str()) {
                (Some(TypeName::Defined(index)), _) => {
                    if self.definitions[index].values.is_none() {
                        self.definitions[index].values = Some(None);
                        let reported = self.diagnostics.len();
                        self.definitions[index].values = Some(self.in_definition(index, Self::as_values));
                        self.diagnostics.truncate(reported);
                    }
                    self.definitions[index].values.clone()?
                }
                (Some(TypeName::OfSchema(vpe)), _) => {
                    self.program.schemas.iter().find_map(|it| it.values.get(&vpe).cloned())
                }
                (None, "string") => Some(ValueSet::non_empty()),
                (None, "text") => Some(ValueSet::all()),
                (None, "node" | "element" | "any") => None,
                (None, _) if let Some(values) = self.datatype(path) => Some(values),
                (None, _) => {
                    self.unknown(path, true);
                    None
                }
            },
            _ => None,
        }
    }
}
