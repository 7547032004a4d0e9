//! The machine: one loop over the instructions, with its own stack of calls.

use super::code::{Address, Callee, Handle, Instruction, Operand, Slot, Walk};
use super::edits::Edits;
use super::files::Sink;
use super::idle::Idleness;
use super::input::Input;
use super::moves::Moved;
use super::output::{Output, StreamOutput, TEXT_REFUSED};
use super::parallel::{Role, Round};
use super::paths::Paths;
use super::patterns::Patterns;
use super::primitives::Primitives;
use super::routes::Routes;
use super::value::Closure;
use super::verbatim::Run;
use super::{Executable, Literal, Settings, Value};
use crate::alphabet::{Format, Name, QName};
use crate::diagnostic::{Code, Diagnostic, Place};
use crate::stream::{self, Schedule};
use crate::vpa::Runtime;
use std::io::Write;
use std::rc::Rc;
use std::sync::atomic::Ordering;

/// So many steps are taken between two looks at whether the run has been cancelled.
const SLICE: u64 = 1 << 14;

#[derive(Clone, Copy, PartialEq)]
pub(super) struct Frame {
    /// The call that made it.
    pub call: Address,
    /// Its last tail call from the user's code, or else `call`.
    pub site: Address,
    pub base: usize,
}

pub(super) struct Machine<'a> {
    pub executable: &'a Executable,
    pub stack: Vec<Value>,
    pub base: usize,
    pub frames: Vec<Frame>,
    /// The instruction being run.
    pub at: usize,
    /// The last one that wrote text, which is judged only once it is whole.
    pub last_text: usize,
    pub inputs: Vec<Input<'a>>,
    pub outputs: Vec<Output<'a>>,
    pub patterns: Patterns,
    pub paths: Paths,
    pub routes: Routes,
    pub idleness: Idleness,
    pub primitives: Primitives,
    /// The first `editing` are in use.
    pub edits: Vec<Edits>,
    pub editing: usize,
    /// The open elements whose names were computed or moved.
    pub computed: Vec<QName>,
    pub moved: Moved,
    pub no_name: Name,
    pub run: Run,
    pub parameters: &'a [Literal],
    pub settings: Settings,
    call_depth: usize,
    pub most_text: usize,
    /// The steps that are left: in this slice, and after it.
    fuel: u64,
    reserve: u64,
    pub role: Role,
    /// One for each declared input.
    pub schedules: Vec<Schedule>,
}

impl<'a> Machine<'a> {
    pub fn new(
        executable: &'a Executable,
        inputs: Vec<stream::Input>,
        outputs: Vec<&'a mut (dyn Write + '_)>,
        parameters: &'a [Literal],
        mut settings: Settings,
    ) -> Result<Self, Diagnostic> {
        settings.read.entities.extend(executable.entities.iter().cloned());
        settings.read.several_documents = true;
        settings.read.trivia = executable.code.copies
            && executable.outputs.iter().chain(&executable.files).any(|plan| plan.format == Format::Xml);
        let input = |(input, plan): (stream::Input, &super::StreamPlan)| {
            let runtime = Runtime::counting(executable.automaton.clone(), plan.words.unwrap_or(crate::vpe::Vpe::ANY));
            let options = plan.format_options(parameters, &settings)?;
            Ok(Input::open(input, plan, runtime, options, &settings.read, &executable.prefixes))
        };
        let outputs = outputs.into_iter().zip(&executable.outputs);
        let mut stack: Vec<Value> = (0..inputs.len() as u32).map(Value::Input).collect();
        stack.extend((0..outputs.len() as u32).map(Value::Output));
        stack.extend(parameters.iter().chain(&executable.code.constants).map(Literal::value));
        let base = stack.len();
        stack.resize(base + executable.code.routines[0].slots as usize, Value::Unit);
        Ok(Machine {
            executable,
            stack,
            base,
            frames: vec![Frame { call: 0, site: 0, base }],
            at: 0,
            last_text: 0,
            inputs: inputs.into_iter().zip(&executable.inputs).map(input).collect::<Result<_, Diagnostic>>()?,
            outputs: outputs
                .map(|(sink, plan)| StreamOutput::new(executable, plan, Sink::Lent(sink), parameters, &settings))
                .map(|stream| Ok(Output::Stream(stream?.into())))
                .collect::<Result<_, Diagnostic>>()?,
            patterns: Patterns::new(&executable.code.patterns),
            routes: Routes::new(executable.code.instructions.len()),
            paths: Paths::new(&executable.code.selectors),
            moved: Moved::default(),
            idleness: Idleness::new(),
            edits: Vec::new(),
            editing: 0,
            computed: Vec::new(),
            no_name: Name::plain(""),
            run: Run::default(),
            call_depth: settings.call_depth,
            most_text: settings.read.limits.text,
            fuel: 0,
            reserve: settings.fuel,
            role: Role::Main,
            schedules: Self::schedules(executable, &settings),
            primitives: Primitives::new(settings.log.take()),
            parameters,
            settings,
        })
    }

    pub fn run(mut self) -> Result<(), Diagnostic> {
        (0..self.outputs.len()).try_for_each(|output| self.keep_prolog(output))?;
        let outcome = self
            .execute(self.executable.code.routines[0].start as usize)
            .map_err(|error| self.placed(error))
            .and_then(|()| self.finish());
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
        self.stack[self.base + slot as usize].assign(value);
    }

    #[inline(always)]
    pub fn take(&mut self, slot: Slot) -> Value {
        std::mem::take(&mut self.stack[self.base + slot as usize])
    }

    /// Which stream or pattern it is.
    #[inline(always)]
    pub fn index(&self, handle: Handle) -> usize {
        handle.as_fixed().unwrap_or_else(|| self.get(handle.holder()).as_index())
    }

    #[inline(always)]
    pub fn burn(&mut self, steps: usize) -> Result<(), Diagnostic> {
        match self.fuel.checked_sub(steps as u64) {
            Some(fuel) => self.fuel = fuel,
            None => self.next_slice(steps as u64)?,
        }
        Ok(())
    }

    #[cold]
    fn next_slice(&mut self, steps: u64) -> Result<(), Diagnostic> {
        if self.settings.cancel.as_ref().is_some_and(|cancel| cancel.load(Ordering::Relaxed)) {
            return Err(Diagnostic::limit(Code::Cancelled, Place::Nowhere, "the run has been cancelled"));
        }
        let out_of_fuel =
            || Diagnostic::limit(Code::StepLimit, Place::Nowhere, "the run takes more steps than --max-steps allows");
        let left = (self.fuel + self.reserve).checked_sub(steps).ok_or_else(out_of_fuel)?;
        self.fuel = left.min(SLICE);
        self.reserve = left - self.fuel;
        Ok(())
    }

    /// Fills in a call's window, which starts at `base` with `count` arguments, and gives where its code starts.
    #[inline]
    fn enter(&mut self, routine: u32, count: u32, closure: Option<&Closure>) -> Result<usize, Diagnostic> {
        self.burn(1)?;
        let routine = self.executable.code.routines[routine as usize];
        if self.stack.len() < self.base + routine.slots as usize {
            if self.frames.len() > self.call_depth || self.stack.len() / 8 > self.call_depth.max(1 << 16) {
                return Err(self.too_deep());
            }
            self.stack.resize(self.base + routine.slots as usize, Value::Unit);
        }
        if let Some(closure) = closure {
            let first = self.base + count as usize;
            self.stack[first..][..closure.captures.len()].clone_from_slice(&closure.captures);
        }
        Ok(routine.start as usize)
    }

    #[cold]
    fn too_deep(&self) -> Diagnostic {
        let message = format!("calls are nested too deep for --max-call-depth, which is {}", self.call_depth);
        Diagnostic::limit(Code::CallLimit, Place::Nowhere, message).with_help("a call in tail position takes no room")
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

    /// Makes the calls that would be under way for the elements that a run leaves open.
    #[inline(never)]
    fn walk(&mut self, walk: &Walk) -> Result<(), Diagnostic> {
        let (input, output, plain) = (self.index(walk.input), self.index(walk.output), self.index(walk.plain));
        let deepest = self.call_depth.saturating_sub(self.frames.len());
        self.last_text = self.at;
        self.run.copy(
            &mut self.inputs[input],
            &mut self.outputs[output],
            Some(&mut self.patterns.all[plain]),
            deepest,
        )?;
        self.burn(self.run.tokens - self.run.open.len())?;
        if self.run.tokens > 0 {
            self.idleness.note_input();
        }
        let call = &self.executable.code.instructions[walk.call as usize];
        let &Instruction::Call { callee: Callee::Routine(routine), first, count } = call else {
            unreachable!("a walk calls itself")
        };
        for _ in 0..self.run.open.len() {
            for argument in 0..count {
                self.set(first + argument, self.get(Operand::slot(argument)).clone());
            }
            self.frames.push(Frame { call: walk.call, site: walk.call, base: self.base });
            self.base += first as usize;
            self.enter(routine, count, None)?;
        }
        Ok(())
    }

    fn call(&mut self, callee: Callee, first: Slot, count: u32) -> Result<usize, Diagnostic> {
        if self.frames.len() > self.call_depth {
            return Err(self.too_deep());
        }
        let (routine, closure) = self.callee(callee);
        self.frames.push(Frame { call: self.at as Address, site: self.at as Address, base: self.base });
        self.base += first as usize;
        self.enter(routine, count, closure.as_deref())
    }

    fn tail_call(&mut self, callee: Callee, first: Slot, count: u32) -> Result<usize, Diagnostic> {
        let (routine, closure) = self.callee(callee);
        for index in 0..count {
            self.stack.swap(self.base + index as usize, self.base + (first + index) as usize);
        }
        if let (Some(_), Some(frame)) = (self.executable.code.spans[self.at], self.frames.last_mut()) {
            frame.site = self.at as Address;
        }
        let start = self.enter(routine, count, closure.as_deref())?;
        self.end_round(start, count + closure.map_or(0, |closure| closure.captures.len() as u32))?;
        Ok(start)
    }

    /// The instructions that most programs spend their time in are here, and the rest a call away.
    pub fn execute(&mut self, mut next: usize) -> Result<(), Diagnostic> {
        let instructions = self.executable.code.instructions.as_slice();
        loop {
            self.at = next;
            let instruction = &instructions[next];
            next += 1;
            match *instruction {
                Instruction::Test { input, .. }
                | Instruction::Consume { input, .. }
                | Instruction::Expect { input, .. } => next = self.route(input)?,
                Instruction::Load { to, from } => self.set(to, self.get(from).copy()),
                Instruction::Move { to, from } => {
                    let value = self.take(from);
                    self.set(to, value);
                }
                Instruction::Add { to, left, right } => self.add(to, left, right)?,
                Instruction::Primitive { primitive, to, ref operands } => self.primitive(primitive, to, operands)?,
                Instruction::Join { to, ref parts } => self.join(to, parts)?,
                Instruction::Jump(target) => next = target as usize,
                Instruction::Repeat { target, live } => {
                    next = target as usize;
                    self.burn(1)?;
                    self.end_round(next, live)?;
                }
                Instruction::Round { target, live, input } => {
                    next = target as usize;
                    self.burn(1)?;
                    self.end_round(next, live)?;
                    if self.offer_round(Round { input: input as usize, next, live }) {
                        return Ok(());
                    }
                }
                Instruction::JumpIf { condition, when, target } => {
                    if self.get(condition).as_bool() == when {
                        next = target as usize;
                    }
                }
                Instruction::Compare { operator, left, right, when, target } => {
                    if self.compare(operator, left, right)? == when {
                        next = target as usize;
                    }
                }
                Instruction::NextItem { state, target } => {
                    if !self.next_item(state) {
                        next = target as usize;
                    }
                }
                Instruction::JumpIfUnit { value, target } => {
                    if let Value::Unit = self.get(value) {
                        next = target as usize;
                    }
                }
                Instruction::Seek { input, selector, state, target } => {
                    if !self.seek(input, selector, state)? {
                        next = target as usize;
                    }
                }
                Instruction::Path { step, from, to, target } => {
                    if self.path_step(step, from, to)? {
                        next = target as usize;
                    }
                }
                Instruction::NextNode { nodes, to, target } => {
                    if !self.next_node(nodes, to) {
                        next = target as usize;
                    }
                }
                Instruction::Field { output, name, value, target } => {
                    if self.field(output, name, value)? {
                        next = target as usize;
                    }
                }
                Instruction::Call { callee, first, count } => next = self.call(callee, first, count)?,
                Instruction::TailCall { callee, first, count } => next = self.tail_call(callee, first, count)?,
                Instruction::Return(value) => {
                    self.set(0, self.get(value).clone());
                    let Some(frame) = self.frames.pop().filter(|_| !self.frames.is_empty()) else { return Ok(()) };
                    (self.base, next) = (frame.base, frame.call as usize + 1);
                }
                Instruction::TryAttribute { input, name, to, target } => {
                    if self.attribute(input, name, to)? {
                        next = target as usize;
                    }
                }
                Instruction::TakeText { input, to } => self.take_text(input, to)?,
                Instruction::PassText { input, output } => self.pass_any_text(input, output)?,
                Instruction::Skip(input) => self.skip(input)?,
                Instruction::Write { output, value } => self.write(output, value)?,
                Instruction::Start { output, ref name, edits } => self.start(output, name, edits)?,
                Instruction::End { output, ref name } => self.end(output, name)?,
                Instruction::Copy { input, output } => self.copy(input, output)?,
                Instruction::Walk(ref walk) => {
                    self.walk(walk)?;
                    // A run that leaves nothing open has ended a round.
                    let ended = walk.round.filter(|_| self.run.tokens > 0 && self.run.open.is_empty());
                    next = ended.unwrap_or(walk.start) as usize;
                }
                _ => self.read_step(instruction)?,
            }
        }
    }
}
