//! The machine: one loop over the instructions, with its own stack of calls.

use super::code::{Address, Callee, Connective, Instruction, Operand, Slot, Walk};
use super::edits::Edits;
use super::input::Input;
use super::output::{Output, Stream, TEXT_REFUSED};
use super::patterns::Patterns;
use super::primitives::Primitives;
use super::value::Closure;
use super::verbatim::Run;
use super::{Executable, Literal, Settings, Value};
use crate::alphabet::{Format, Name, QName};
use crate::diagnostic::{Diagnostic, Place};
use crate::lower::Primitive;
use crate::stream;
use crate::vpa::Runtime;
use std::cell::RefCell;
use std::io::Write;
use std::rc::Rc;

struct Frame {
    /// The call that made it.
    call: Address,
    /// Its last tail call from the user's code, or else `call`.
    site: Address,
    base: usize,
}

pub(super) struct Machine<'a> {
    pub executable: &'a Executable,
    pub stack: Vec<Value>,
    pub base: usize,
    frames: Vec<Frame>,
    /// The instruction being run.
    pub at: usize,
    /// The last one that wrote text, which is judged only once it is whole.
    pub last_text: usize,
    pub inputs: Vec<Input<'a>>,
    pub outputs: Vec<Output<'a>>,
    pub patterns: Patterns,
    primitives: Primitives,
    /// The first `editing` are in use.
    pub edits: Vec<Edits>,
    pub editing: usize,
    /// The open elements whose names were computed.
    pub computed: Vec<QName>,
    pub no_name: Name,
    pub run: Run,
    call_depth: usize,
    most_text: usize,
    fuel: u64,
}

impl<'a> Machine<'a> {
    pub fn new(
        executable: &'a Executable,
        inputs: Vec<stream::Input>,
        outputs: Vec<&'a mut (dyn Write + '_)>,
        parameters: &[Literal],
        mut settings: Settings,
    ) -> Self {
        settings.read.entities.extend(executable.entities.iter().cloned());
        settings.read.several_documents = true;
        settings.read.trivia =
            executable.code.copies && executable.outputs.iter().any(|plan| plan.format == Format::Xml);
        let input = |(input, plan): (stream::Input, &super::StreamPlan)| {
            let runtime = Runtime::new(executable.automaton.clone(), plan.words.unwrap_or(crate::vpe::Vpe::ANY));
            Input::open(input, plan, runtime, &settings.read, &executable.prefixes)
        };
        let outputs = outputs.into_iter().zip(&executable.outputs);
        let mut stack: Vec<Value> = (0..inputs.len() as u32).map(Value::Input).collect();
        stack.extend((0..outputs.len() as u32).map(Value::Output));
        stack.extend(parameters.iter().chain(&executable.code.constants).map(Literal::value));
        let base = stack.len();
        stack.resize(base + executable.code.routines[0].slots as usize, Value::Unit);
        Machine {
            executable,
            stack,
            base,
            frames: vec![Frame { call: 0, site: 0, base }],
            at: 0,
            last_text: 0,
            inputs: inputs.into_iter().zip(&executable.inputs).map(input).collect(),
            outputs: outputs
                .map(|(sink, plan)| Output::Stream(Stream::new(executable, plan, sink, &settings).into()))
                .collect(),
            patterns: Patterns::new(&executable.code.patterns),
            edits: Vec::new(),
            editing: 0,
            computed: Vec::new(),
            no_name: Name::plain(""),
            run: Run::default(),
            call_depth: settings.call_depth,
            most_text: settings.read.limits.text,
            fuel: settings.fuel,
            primitives: Primitives::new(settings.log),
        }
    }

    pub fn run(mut self) -> Result<(), Diagnostic> {
        let outcome = self.execute().map_err(|error| self.placed(error)).and_then(|()| self.finish());
        if outcome.is_err() {
            for output in &mut self.outputs {
                if let Output::Stream(stream) = output {
                    stream.abandon();
                }
            }
        }
        outcome
    }

    /// Gives an error that has no place the current term's or, in the library, that of the user's call.
    fn placed(&self, mut error: Diagnostic) -> Diagnostic {
        if error.place == Place::Nowhere {
            let sites = self.frames.iter().rev().flat_map(|frame| [frame.site, frame.call]).map(|site| site as usize);
            let own = if error.code == TEXT_REFUSED { self.last_text } else { self.at };
            let span = [own].into_iter().chain(sites).find_map(|address| self.executable.code.spans[address]);
            error.place = span.unwrap_or(self.executable.main).into();
            let reading = self
                .inputs
                .iter()
                .find_map(Input::place)
                .filter(|_| error.labels.iter().all(|it| matches!(it.place, Place::Source(_))));
            error = reading.into_iter().fold(error, |error, (position, path)| {
                error.with_label(position, format!("the input is here, in {path}"))
            });
        }
        error
    }

    #[inline(always)]
    pub fn get(&self, operand: Operand) -> &Value {
        &self.stack[operand.index(self.base)]
    }

    #[inline(always)]
    pub fn set(&mut self, slot: Slot, value: Value) {
        self.stack[self.base + slot as usize] = value;
    }

    #[inline(always)]
    fn take(&mut self, slot: Slot) -> Value {
        std::mem::take(&mut self.stack[self.base + slot as usize])
    }

    fn take_all(&mut self, first: Slot, count: u32) -> Vec<Value> {
        (first..first + count).map(|slot| self.take(slot)).collect()
    }

    #[inline(always)]
    pub fn burn(&mut self, steps: usize) -> Result<(), Diagnostic> {
        let out_of_fuel =
            || Diagnostic::limit("step-limit", Place::Nowhere, "the run takes more steps than --max-steps allows");
        self.fuel = self.fuel.checked_sub(steps as u64).ok_or_else(out_of_fuel)?;
        Ok(())
    }

    /// Fills in the rest of a call's window, which starts at `base`, and gives where its code starts.
    #[inline]
    fn enter(&mut self, routine: u32, closure: Option<Rc<Closure>>) -> Result<usize, Diagnostic> {
        self.burn(1)?;
        let routine = self.executable.code.routines[routine as usize];
        if self.stack.len() < self.base + routine.slots as usize {
            if self.frames.len() > self.call_depth || self.stack.len() / 8 > self.call_depth.max(1 << 16) {
                return Err(self.too_deep());
            }
            self.stack.resize(self.base + routine.slots as usize, Value::Unit);
        }
        if let Some(closure) = closure {
            let first = self.base + routine.parameters as usize;
            self.stack[first..][..closure.captures.len()].clone_from_slice(&closure.captures);
            if routine.knows_itself {
                self.stack[first + closure.captures.len()] = Value::Function(closure.clone());
            }
        }
        Ok(routine.start as usize)
    }

    #[cold]
    fn too_deep(&self) -> Diagnostic {
        let message = format!("calls are nested too deep for --max-call-depth, which is {}", self.call_depth);
        Diagnostic::limit("call-limit", Place::Nowhere, message).with_help("a call in tail position takes no room")
    }

    #[inline]
    fn callee(&self, callee: Callee) -> (u32, Option<Rc<Closure>>) {
        match callee {
            Callee::Routine(routine) => (routine, None),
            Callee::Value(value) => match self.get(value) {
                Value::Function(closure) => (closure.function, Some(closure.clone())),
                other => other.mistyped("function"),
            },
        }
    }

    #[inline]
    fn binary(&mut self, operator: Primitive, left: Operand, right: Operand) -> Result<Value, Diagnostic> {
        use Primitive::{Add, Equal, Less, NotEqual};
        Ok(match (operator, &self.stack[left.index(self.base)], &self.stack[right.index(self.base)]) {
            (Equal | NotEqual, Value::Text(left), Value::Text(right)) => {
                ((left == right) == (operator == Equal)).into()
            }
            (Less, Value::Int(left), Value::Int(right)) => (left < right).into(),
            (Add, Value::Int(left), Value::Int(right)) if let Some(sum) = left.checked_add(*right) => sum.into(),
            (_, left, right) => self.primitives.call(operator, &[left, right])?,
        })
    }

    /// Makes the calls that would be under way for the elements that a run leaves open.
    #[inline(never)]
    fn walk(&mut self, walk: &Walk) -> Result<(), Diagnostic> {
        let mut plain = walk.plain as usize;
        for special in &walk.unless {
            plain = self.patterns.combine(Connective::Difference, plain, self.get(*special).as_index()) as usize;
        }
        let (input, output) = (self.get(walk.input).as_index(), self.get(walk.output).as_index());
        let deepest = self.call_depth.saturating_sub(self.frames.len());
        self.last_text = self.at;
        self.run.copy(
            &mut self.inputs[input],
            &mut self.outputs[output],
            Some(&mut self.patterns.all[plain]),
            deepest,
        )?;
        self.burn(self.run.tokens - self.run.open.len())?;
        let code = &self.executable.code;
        let Instruction::Call { callee: Callee::Routine(routine), first } = code.instructions[walk.call as usize]
        else {
            unreachable!("a walk calls itself")
        };
        for _ in 0..self.run.open.len() {
            for parameter in 0..code.routines[routine as usize].parameters {
                self.set(first + parameter, self.get(Operand::slot(parameter)).clone());
            }
            self.frames.push(Frame { call: walk.call, site: walk.call, base: self.base });
            self.base += first as usize;
            self.enter(routine, None)?;
        }
        Ok(())
    }

    fn execute(&mut self) -> Result<(), Diagnostic> {
        let code = &self.executable.code;
        let mut next = 0;
        loop {
            self.at = next;
            next += 1;
            match code.instructions[self.at] {
                Instruction::Load { to, from } => self.set(to, self.get(from).clone()),
                Instruction::Move { to, from } => {
                    let value = self.take(from);
                    self.set(to, value);
                }
                Instruction::Binary { operator, to, left, right } => {
                    let value = self.binary(operator, left, right)?;
                    self.set(to, value);
                }
                Instruction::Jump(target) => next = target as usize,
                Instruction::Repeat(target) => {
                    self.burn(1)?;
                    next = target as usize;
                }
                Instruction::JumpIf { condition, when, target } => {
                    if self.get(condition).as_bool() == when {
                        next = target as usize;
                    }
                }
                Instruction::Call { callee, first } => {
                    if self.frames.len() > self.call_depth {
                        return Err(self.too_deep());
                    }
                    let (routine, closure) = self.callee(callee);
                    self.frames.push(Frame { call: self.at as Address, site: self.at as Address, base: self.base });
                    self.base += first as usize;
                    next = self.enter(routine, closure)?;
                }
                Instruction::TailCall { callee, first } => {
                    let (routine, closure) = self.callee(callee);
                    for index in 0..code.routines[routine as usize].parameters {
                        self.stack.swap(self.base + index as usize, self.base + (first + index) as usize);
                    }
                    if let (Some(_), Some(frame)) = (code.spans[self.at], self.frames.last_mut()) {
                        frame.site = self.at as Address;
                    }
                    next = self.enter(routine, closure)?;
                }
                Instruction::Return(value) => {
                    self.set(0, self.get(value).clone());
                    let Some(frame) = self.frames.pop().filter(|_| !self.frames.is_empty()) else { return Ok(()) };
                    (self.base, next) = (frame.base, frame.call as usize + 1);
                }
                Instruction::Test { input, pattern, when, target } => {
                    if self.test(input, pattern)? == when {
                        next = target as usize;
                    }
                }
                Instruction::TryConsume { input, pattern, target } => match self.test(input, pattern)? {
                    true => self.consume(input, pattern)?,
                    false => next = target as usize,
                },
                Instruction::Consume { input, pattern } => {
                    self.expect(input, pattern)?;
                    self.consume(input, pattern)?;
                }
                Instruction::TryAttribute { input, name, to, target } => {
                    if let Some(value) = self.attribute(input, name)? {
                        self.set(to, value);
                        next = target as usize;
                    }
                }
                Instruction::NextItem { state, target } => {
                    let [list, length, taken] = [0, 1, 2].map(|offset| self.get(Operand::slot(state + offset)));
                    let index = taken.as_int();
                    let item = list.as_list().borrow().get(index as usize).filter(|_| index < length.as_int()).cloned();
                    match item {
                        Some(item) => [(2, Value::Int(index + 1)), (3, item)]
                            .into_iter()
                            .for_each(|it| self.set(state + it.0, it.1)),
                        None => next = target as usize,
                    }
                }
                Instruction::Walk(ref walk) => {
                    self.walk(walk)?;
                    next = walk.start as usize;
                }
                ref other => self.stream_step(other)?,
            }
        }
    }

    #[inline(never)]
    pub fn value_step(&mut self, instruction: &Instruction) -> Result<(), Diagnostic> {
        let cell = |value: &Value| if let Value::Cell(cell) = value { cell.clone() } else { value.mistyped("cell") };
        let (to, value) = match *instruction {
            Instruction::NewCell(slot) => (slot, Value::Cell(Rc::new(RefCell::new(self.take(slot))))),
            Instruction::ReadCell { to, cell: from } => (to, cell(self.get(from)).borrow().clone()),
            Instruction::WriteCell { cell: to, from } => {
                cell(self.get(to)).replace(self.take(from));
                return Ok(());
            }
            Instruction::Primitive { primitive, first, count } => {
                let arguments = &mut self.stack[self.base + first as usize..][..count as usize];
                let value = self.primitives.call(primitive, &Vec::from_iter(arguments.iter()))?;
                arguments.fill(Value::Unit);
                self.burn(if let Value::Text(text) = &value { text.as_bytes().len() / 64 } else { 0 })?;
                (first, value)
            }
            Instruction::Append { to, tail } => {
                let (mut joined, tail) = (self.take(to), self.get(tail).as_str());
                let Value::Text(text) = &mut joined else { joined.mistyped("text") };
                if text.len() + tail.len() > self.most_text {
                    let message = format!(
                        "this text is longer than {} bytes, the limit that --max-text-size sets",
                        self.most_text
                    );
                    return Err(Diagnostic::limit("input-limit", Place::Nowhere, message));
                }
                text.push_str(tail);
                self.burn(tail.len() / 64)?;
                (to, joined)
            }
            Instruction::List { first, count } => (first, Value::list(self.take_all(first, count))),
            Instruction::Closure { routine, first, count } => {
                (first, Value::Function(Closure { function: routine, captures: self.take_all(first, count) }.into()))
            }
            Instruction::Combine { connective, to, left, right } => (
                to,
                Value::Pattern(self.patterns.combine(
                    connective,
                    self.get(left).as_index(),
                    self.get(right).as_index(),
                )),
            ),
            _ => {
                return Err(Diagnostic::error("syntax-error", Place::Nowhere, "this part of the program has an error"));
            }
        };
        self.set(to, value);
        Ok(())
    }
}
