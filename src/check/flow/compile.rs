//! From terms to operations. Every value is computed into a slot of its own.

use super::conditions::is_branch;
use super::jumps::Exit;
use super::paths::asks_for_any;
use super::{Counters, Flow, Op, Pairing, Part, PathOp, Point, Position, Role, Routine, Slot, Step, Stop};
use crate::alphabet::{Kind, NameSet, Pattern, ValueSet};
use crate::diagnostic::Span;
use crate::lower::{
    AttributeEdit, FunctionId, LocalId, PatternTerm, Primitive, Program, Read, TagName, Term, TermKind, Type, Variable,
    Write,
};
use crate::vpe::deeper;

pub(super) struct Compiler<'a> {
    pub program: &'a Program,
    pub flow: Flow,
    function: Option<FunctionId>,
    pub span: Span,
    /// The labelled terms around the one being compiled.
    pub exits: Vec<Exit>,
}

/// The operations that jump to a point that is not yet known.
pub(super) type Label = Vec<usize>;

impl Flow {
    pub fn new(program: &Program) -> Self {
        let flow = Flow {
            steps: Vec::new(),
            routines: Vec::new(),
            counters: Counters::default(),
            types: program.locals.iter().map(|it| it.ty.clone()).collect(),
        };
        let mut compiler = Compiler { program, flow, function: None, span: Span::default(), exits: Vec::new() };
        [Op::Start, Op::Declared(Flow::RESULT), Op::Finish].into_iter().for_each(|op| compiler.emit(op));
        for (index, function) in program.functions.iter().enumerate() {
            (compiler.function, compiler.span) = (Some(FunctionId(index as u32)), function.span);
            let start = compiler.here();
            compiler.flow.routines.push(Routine { start, ..Routine::default() });
            let result = compiler.temporary(&function.result);
            compiler.term(&function.body, result, Position::Tail);
            compiler.emit(Op::Return(result));
        }
        compiler.flow.analyse(program);
        compiler.flow
    }
}

impl Compiler<'_> {
    pub fn here(&self) -> Point {
        self.flow.steps.len() as Point
    }

    pub fn emit(&mut self, op: Op) {
        let (span, function) = (self.span, self.function);
        self.flow.steps.push(Step { op, span, function, is_merge: false, is_loop: false, live: Vec::new() });
    }

    pub fn jump(&mut self, label: &mut Label, op: Op) {
        label.push(self.flow.steps.len());
        self.emit(op);
    }

    pub fn place(&mut self, label: Label) {
        let here = self.here();
        for jump in label {
            match &mut self.flow.steps[jump].op {
                Op::Jump(to)
                | Op::Branch { otherwise: to, .. }
                | Op::Equal { otherwise: to, .. }
                | Op::Compare { otherwise: to, .. }
                | Op::Next { otherwise: to, .. }
                | Op::Path(PathOp::Found { otherwise: to, .. } | PathOp::Next { otherwise: to, .. })
                | Op::Test { otherwise: to, .. } => *to = here,
                other => unreachable!("{other:?} is no jump"),
            }
        }
    }

    pub fn temporary(&mut self, ty: &Type) -> Slot {
        self.flow.types.push(ty.clone());
        self.flow.types.len() as Slot - 1
    }

    pub fn value(&mut self, term: &Term) -> Slot {
        let slot = self.temporary(&term.ty);
        self.term(term, slot, Position::Inner);
        slot
    }

    /// Gives `to` a value of exactly this type.
    fn typed(&mut self, to: Slot, ty: &Type) {
        let from =
            if matches!(ty, Type::Text(_) | Type::Nodes(_) | Type::Function(_)) { self.temporary(ty) } else { to };
        self.emit(Op::Forget(from));
        if from != to {
            self.load(to, from);
        }
    }

    pub fn term(&mut self, term: &Term, to: Slot, position: Position) {
        let span = std::mem::replace(&mut self.span, term.span);
        deeper(|| self.kind(term, to, position));
        if term.ty == Type::Never {
            self.emit(Op::Stop(Stop::Unreachable));
        } else if term.ty == Type::Unit && self.flow.types[to as usize] != Type::Unit {
            self.emit(Op::Forget(to));
        }
        self.span = span;
    }

    fn kind(&mut self, term: &Term, to: Slot, position: Position) {
        match &term.kind {
            TermKind::Broken => self.emit(Op::Stop(Stop::Broken)),
            TermKind::Unit | TermKind::Float(_) => {}
            TermKind::Int(number) => self.emit(Op::Int(to, *number)),
            TermKind::Bool(truth) => self.emit(Op::Bool(to, *truth)),
            TermKind::Text(_) => self.typed(to, &term.ty),
            TermKind::Pattern(pattern) => self.emit(Op::Pattern(to, pattern.clone())),
            TermKind::List(items) => {
                let items = items.iter().map(|item| self.value(item)).collect();
                self.emit(Op::List { to, items });
            }
            TermKind::Variable(variable) => self.variable(*variable, to),
            TermKind::Function(function) => self.emit(Op::Closure(to, *function)),
            TermKind::Conform(inner) if term.ty == Type::Unit => {
                let unused = self.temporary(&Type::Unit);
                self.term(inner, unused, position);
            }
            TermKind::Conform(inner) => {
                let from = self.value(inner);
                self.emit(Op::Conform { to, from, ty: term.ty.clone() });
            }
            TermKind::Let(local, value) => match (self.value(value), self.program.local(*local).shared) {
                (from, true) => self.emit(Op::Share { variable: local.0, from }),
                (from, false) => self.load(local.0, from),
            },
            TermKind::Assign(local, value) => {
                match (self.value(value), self.program.local(*local).shared) {
                    (from, true) => self.emit(Op::Store { variable: local.0, from }),
                    (from, false) => self.load(local.0, from),
                }
                self.emit(Op::Change);
            }
            TermKind::Sequence(terms) => {
                terms[..terms.len() - 1].iter().for_each(|term| _ = self.value(term));
                self.term(&terms[terms.len() - 1], to, position);
            }
            TermKind::Path(path) => self.path(path, to, position),
            TermKind::If(condition, then, otherwise) if let Some((nodes, is_any)) = asks_for_any(condition) => {
                self.if_any(nodes, None, if is_any { [then, otherwise] } else { [otherwise, then] }, to, position);
            }
            TermKind::If(condition, then, otherwise) => {
                let (mut second, mut end) = (Label::new(), Label::new());
                self.condition(condition, &mut second);
                self.term(then, to, position);
                self.jump(&mut end, Op::Jump(0));
                self.place(second);
                self.term(otherwise, to, position);
                self.place(end);
            }
            TermKind::While(condition, body) => self.repeat(body, |this, end| this.condition(condition, end)),
            TermKind::For(local, list, body) => {
                let (list, left) = (self.value(list), self.temporary(&Type::Int));
                self.emit(Op::Count { left, list });
                self.repeat(body, |this, end| this.jump(end, Op::Next { item: local.0, list, left, otherwise: 0 }));
            }
            TermKind::Labelled(label, body) => self.labelled(*label, body, to, position),
            TermKind::Leave(label, value) => self.leave(*label, value),
            TermKind::Primitive(primitive, operands) => self.primitive(term, *primitive, operands, to),
            TermKind::Call(callee, arguments) => {
                let callee = self.value(callee);
                let arguments = arguments.iter().map(|argument| (self.value(argument), argument.span)).collect();
                let result = self.temporary(&term.ty);
                self.emit(Op::Call { to: result, callee, arguments, position });
                self.emit(Op::Declared(result));
                self.load(to, result);
            }
            TermKind::Read(input, read) => self.read(term, *input, read, to, position),
            TermKind::Write(output, write) => self.write(*output, write, to),
            &TermKind::Copy { from, to } => self.emit(Op::Copy { input: from, output: to }),
            &TermKind::CopyElement { from: input, to: output, ref edits, ref body } => {
                let tag = self.tag(NameSet::all(), edits);
                let removed =
                    edits.iter().filter_map(|it| if let AttributeEdit::Remove(name) = it { Some(*name) } else { None });
                self.emit(Op::CopyStart { input, tag, removed: removed.collect() });
                self.emit(Op::WriteStart { output, tag, pairing: Pairing::Tied });
                self.term(body, to, Position::Inner);
                self.emit(Op::CopyEnd { input, output });
            }
            TermKind::Capture(stream, body) => {
                self.emit(Op::OpenCapture(stream.0));
                self.value(body);
                self.emit(Op::CloseCapture { to, stream: stream.0 });
            }
            TermKind::WriteFile { stream, name, body } => {
                self.value(name);
                // The block is explored as a capture whose nodes nothing uses.
                let capture =
                    Term { kind: TermKind::Capture(*stream, body.clone()), ty: Type::Nodes(None), span: term.span };
                self.value(&capture);
                self.term(&Term { kind: TermKind::Unit, ty: Type::Unit, span: term.span }, to, Position::Inner);
            }
            TermKind::ReadFrom { stream, nodes, body } => {
                let nodes = self.value(nodes);
                self.emit(Op::OpenNodes { stream: stream.0, nodes });
                let value = self.value(body);
                self.emit(Op::CloseNodes { stream: stream.0, value });
                self.load(to, value);
            }
        }
    }

    fn repeat(&mut self, body: &Term, test: impl FnOnce(&mut Self, &mut Label)) {
        let (start, mut end) = (self.here(), Label::new());
        self.emit(Op::Jump(start + 1));
        self.flow.steps[start as usize].is_loop = true;
        test(self, &mut end);
        self.value(body);
        self.emit(Op::Jump(start));
        self.place(end);
    }

    fn primitive(&mut self, term: &Term, primitive: Primitive, operands: &[Term], to: Slot) {
        if is_branch(primitive, operands) {
            return self.truth(term, to);
        }
        let operands = self.operands(operands.iter());
        if primitive == Primitive::Abort {
            return self.emit(Op::Stop(Stop::Abort));
        }
        // With a slot of its own, a result of which nothing is known has exactly the term's type.
        let result = self.temporary(&term.ty);
        self.emit(Op::Primitive { to: result, primitive, operands });
        self.load(to, result);
    }

    pub fn load(&mut self, to: Slot, from: Slot) {
        self.emit(Op::Load(to, Variable::Local(LocalId(from))));
    }

    fn variable(&mut self, variable: Variable, to: Slot) {
        match variable {
            Variable::Local(local) if self.program.local(local).shared => {
                self.emit(Op::Fetch { to, variable: local.0 })
            }
            Variable::Local(local) if self.program.local(local).ty == Type::Never && self.is_parameter(local) => {
                self.emit(Op::Stop(Stop::NoValue));
            }
            _ => self.emit(Op::Load(to, variable)),
        }
    }

    fn is_parameter(&self, local: LocalId) -> bool {
        self.program.functions.iter().any(|function| function.parameters.contains(&local))
    }

    fn read(&mut self, term: &Term, input: Variable, read: &Read, to: Slot, position: Position) {
        let (starts, texts) = (Pattern::of_kind(Kind::Start), Pattern::of_kind(Kind::Text));
        let (mut no, mut end) = (Label::new(), Label::new());
        let peek = |this: &mut Self, pattern, part| {
            this.emit(Op::Expect { input, pattern });
            this.emit(Op::Peek { to, input, part });
        };
        match read {
            Read::Test(_) => self.truth(term, to),
            Read::Match(arms) => {
                for arm in arms {
                    let (mut next, is_default) =
                        (Label::new(), matches!(&arm.pattern, PatternTerm::Fixed(it) if *it == Pattern::any()));
                    self.span = arm.span;
                    self.test(
                        input,
                        arm.pattern.clone(),
                        if is_default { Role::Implied } else { Role::Written },
                        &mut next,
                    );
                    self.term(&arm.body, to, position);
                    self.jump(&mut end, Op::Jump(0));
                    self.place(next);
                }
                self.span = term.span;
                self.emit(Op::Fail { input, is_match: true });
            }
            Read::Value => peek(self, texts, Part::Text),
            Read::TagName => peek(self, starts.union(&Pattern::of_kind(Kind::End)), Part::Name),
            Read::Attribute(name, None) => {
                peek(self, Pattern::attribute(*name, ValueSet::all()), Part::Attribute(*name))
            }
            Read::Attribute(name, Some(default)) => {
                self.emit(Op::Expect { input, pattern: starts });
                self.test(
                    input,
                    PatternTerm::Fixed(Pattern::attribute(*name, ValueSet::all())),
                    Role::Attribute(*name),
                    &mut no,
                );
                self.emit(Op::Peek { to, input, part: Part::Attribute(*name) });
                self.jump(&mut end, Op::Jump(0));
                self.place(no);
                self.term(default, to, Position::Inner);
            }
            Read::Token(pattern) => self.emit(Op::Consume { input, pattern: pattern.clone() }),
            Read::String(pattern) => {
                peek(self, pattern.clone(), Part::Text);
                self.emit(Op::Consume { input, pattern: PatternTerm::Fixed(texts) });
            }
            Read::Text => {
                self.test(input, PatternTerm::Fixed(texts.clone()), Role::Implied, &mut no);
                self.emit(Op::Peek { to, input, part: Part::Text });
                self.emit(Op::Consume { input, pattern: PatternTerm::Fixed(texts) });
                self.jump(&mut end, Op::Jump(0));
                self.place(no);
                self.typed(to, &Type::Text(ValueSet::literal("")));
            }
            Read::Element { open, body, close } => {
                self.emit(Op::Consume { input, pattern: open.clone() });
                self.term(body, to, Position::Inner);
                self.emit(Op::Consume { input, pattern: close.clone() });
            }
            Read::Skip => self.emit(Op::Skip(input)),
            Read::Close => self.emit(Op::Close(input)),
            Read::Fail => self.emit(Op::Fail { input, is_match: false }),
            Read::Unfinished => self.emit(Op::Probe(input)),
        }
        self.place(end);
    }

    fn write(&mut self, output: Variable, write: &Write, to: Slot) {
        match write {
            Write::Value(value) => {
                let value = self.value(value);
                self.emit(Op::Write { output, value });
            }
            Write::Start(name, edits) => {
                let tag = self.tag(NameSet::single(name.name()), edits);
                self.emit(Op::WriteStart { output, tag, pairing: Pairing::Free });
            }
            Write::End(name) => {
                self.emit(Op::WriteToken { output, pattern: Pattern::end(NameSet::single(name.name())) })
            }
            Write::Symbol(symbol) => {
                self.emit(Op::WriteToken { output, pattern: Pattern::symbol(ValueSet::literal(symbol)) })
            }
            Write::Element { name: TagName::Fixed(name), edits, body } => {
                let tag = self.tag(NameSet::single(name.name()), edits);
                self.emit(Op::WriteStart { output, tag, pairing: Pairing::Free });
                self.term(body, to, Position::Inner);
                self.emit(Op::WriteToken { output, pattern: Pattern::end(NameSet::single(name.name())) });
            }
            Write::Element { name: TagName::Computed(namespace, name), edits, body } => {
                let (name, tag) = (self.value(name), self.tag(NameSet::all(), edits));
                self.emit(Op::NameTag { tag, name, namespace: *namespace });
                self.emit(Op::WriteStart { output, tag, pairing: Pairing::Tied });
                self.term(body, to, Position::Inner);
                self.emit(Op::WriteEnd { output, tag, pairing: Pairing::Tied });
            }
        }
    }

    pub fn tag(&mut self, names: NameSet, edits: &[AttributeEdit]) -> Slot {
        let (tag, outer) = (self.temporary(&Type::Pattern), self.span);
        self.emit(Op::NewTag(tag, names));
        for edit in edits {
            match edit {
                &AttributeEdit::Spread(input, span) => {
                    self.span = span;
                    self.emit(Op::Expect { input, pattern: Pattern::of_kind(Kind::Start) });
                    self.emit(Op::Spread { tag, input });
                    self.span = outer;
                }
                AttributeEdit::Remove(name) => self.emit(Op::SetAttribute { tag, name: *name, value: None }),
                AttributeEdit::Set { name, condition, value } => {
                    let mut end = Label::new();
                    condition.iter().for_each(|condition| self.condition(condition, &mut end));
                    let value = Some(self.value(value));
                    self.emit(Op::SetAttribute { tag, name: name.name(), value });
                    self.place(end);
                }
            }
        }
        tag
    }
}
