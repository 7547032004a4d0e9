//! Which step of a path is to blame, and what it should probably have been.

use super::reads::with_article;
use crate::alphabet::{Kind, Name, NameSet, Pattern, Prefixes, closest_name};
use crate::check::explore::Explorer;
use crate::check::explore::selection::{Counts, Selection, Selector, Tests};
use crate::check::flow::{Op, Point};
use crate::diagnostic::{Code, Diagnostic, Edit, Span};
use crate::lower::{Axis, Origin, Route, Step};
use crate::vpa::Automaton;
use crate::vpe::{Element, Node, Vpe};
use indexmap::IndexMap;

/// A path, with all that it has been applied to.
pub(super) struct AppliedPath<'a> {
    pub route: &'a Route,
    words: Vpe,
    automaton: &'a mut Automaton,
    selector: &'a mut Selector,
    prefixes: &'a Prefixes,
}

fn elements(automaton: &Automaton, words: Vpe) -> Vec<Element> {
    let element = |leaf| if let Node::Element(element) = automaton.node(leaf) { Some(*element) } else { None };
    automaton.leaves(words).into_iter().filter_map(element).collect()
}

impl<'a> AppliedPath<'a> {
    /// `None` unless the operation at this point has a path, and was reached.
    pub fn at(explorer: &'a mut Explorer, point: Point) -> Option<Self> {
        let Op::Path(op) = &explorer.flow.steps.get(point as usize)?.op else { return None };
        let words = explorer.automaton.union(explorer.findings.starts.get(&point)?.iter().copied());
        let (selector, prefixes) = (&mut explorer.values.selector, &explorer.program.prefixes);
        Some(AppliedPath { route: op.route()?, words, automaton: explorer.automaton, selector, prefixes })
    }

    fn select(&mut self, steps: Vec<Step>, attribute: Option<(Name, Span)>) -> Selection {
        let tests = Tests::new(self.automaton, &Route { steps, attribute });
        self.selector.select(self.automaton, self.words, &tests)
    }

    /// What is selected up to and with a step. The one after the last is the attribute.
    pub fn through(&mut self, step: usize) -> Selection {
        let steps = &self.route.steps;
        self.select(steps[..steps.len().min(step + 1)].to_vec(), self.route.attribute.filter(|_| step == steps.len()))
    }

    /// The first step after which the counts are so.
    pub fn first_step(&mut self, is_so: impl Fn(Counts) -> bool) -> Option<usize> {
        let count = self.route.steps.len() + usize::from(self.route.attribute.is_some());
        (0..count).find(|step| is_so(self.through(*step).counts))
    }

    /// Whether a step stands only for the value that the path starts from.
    pub fn is_implied(&self, step: usize) -> bool {
        self.route.steps.get(step).is_some_and(|step| step.is_implied)
    }

    pub fn span(&self, step: usize) -> Span {
        let written = self.route.steps.get(step).map(|step| step.span);
        written.or(self.route.attribute.map(|(_, span)| span)).unwrap_or_default()
    }

    fn name(&self, step: usize) -> Option<Name> {
        self.route.steps.get(step)?.pattern.start_names().as_single()
    }

    /// As a message has it: `a`, `@k` or a pattern.
    pub fn spelling(&self, step: usize) -> String {
        match (self.route.steps.get(step), self.name(step), self.route.attribute) {
            (Some(own), Some(name), _) if own.pattern == own.pattern.outline() => self.prefixes.element(name),
            (Some(own), ..) => self.prefixes.summary(&own.pattern),
            (None, _, attribute) => {
                attribute.map(|(name, _)| format!("@{}", self.prefixes.attribute(name))).unwrap_or_default()
            }
        }
    }

    fn names(&self, selection: Selection) -> NameSet {
        let names = |element: Element| self.automaton.pattern(element.open).start_names();
        elements(self.automaton, selection.words).into_iter().map(names).fold(NameSet::none(), |all, it| all.union(&it))
    }

    /// What a step starts from, as the subject of a sentence.
    pub fn parent(&mut self, step: usize) -> String {
        let Some(before) = step.checked_sub(1).map(|before| self.through(before)) else { return "the input".into() };
        let name = self.names(before).as_single();
        name.map_or_else(|| "the element".into(), |name| with_article(&self.prefixes.element(name)))
    }

    /// Where the input's type has what a step selects, or else its parent.
    pub fn declaration(&mut self, step: usize) -> Option<Span> {
        [Some(step), step.checked_sub(1)].into_iter().flatten().find_map(|step| {
            let selected = self.through(step).words;
            self.automaton.leaves(selected).into_iter().find_map(|leaf| self.automaton.span(leaf, None))
        })
    }

    /// Whether a wildcard is to blame: the counts go wrong only when the path starts from an element that the type
    /// does not spell out.
    pub fn goes_astray(&mut self, is_wrong: impl Fn(Counts) -> bool) -> bool {
        let starts = self.selector.nodes(self.automaton, self.words).words;
        let (declared, strays): (Vec<Vpe>, Vec<Vpe>) =
            self.automaton.leaves(starts).into_iter().partition(|leaf| self.automaton.span(*leaf, None).is_some());
        if declared.is_empty() || strays.is_empty() {
            return false;
        }
        let (declared, tests) = (self.automaton.union(declared), Tests::new(self.automaton, self.route));
        !is_wrong(self.selector.select(self.automaton, declared, &tests).counts)
    }

    /// What a step would select if it took any element.
    fn candidates(&mut self, step: usize, axis: Axis) -> Selection {
        let mut steps = self.route.steps[..=step].to_vec();
        steps[step] = Step { axis, pattern: Pattern::of_kind(Kind::Start), ..steps[step].clone() };
        self.select(steps, None)
    }

    /// The names that the type spells out for some elements, and not just admits by a wildcard.
    fn declared_names(&self, selection: Selection) -> Vec<Name> {
        let names = |element: Element| self.automaton.pattern(element.open).start_names();
        let spelt = elements(self.automaton, selection.words).into_iter().map(names).filter(NameSet::is_finite);
        indexmap::IndexSet::<Name>::from_iter(spelt.flat_map(|names| names.listed())).into_iter().collect()
    }

    /// Adds what a step was probably meant to be, if the type does not have its name there.
    pub fn advise(&mut self, diagnostic: Diagnostic, step: usize) -> Diagnostic {
        let (span, Some(own)) = (self.span(step), self.route.steps.get(step)) else {
            return self.advise_attribute(diagnostic, step);
        };
        let candidates = self.candidates(step, own.axis);
        let names = self.declared_names(candidates);
        let Some(name) = self.name(step).filter(|name| !names.contains(name)) else { return diagnostic };
        let (written, closest) = (self.prefixes.element(name), closest_name(name, &names));
        let elsewhere = closest.filter(|other| other.local() == name.local());
        if let Some(namespace) = elsewhere.map(Name::namespace).filter(|it| !self.prefixes.can_name(*it)) {
            let item = format!("default namespace = {:?}", namespace.uri());
            return diagnostic.with_help(format!("`{}` is in another namespace here; add `{item}`", name.local()));
        }
        let deeper = self.way_down(candidates, name).filter(|_| elsewhere.is_none() && own.axis == Axis::Child);
        match deeper.or(closest.map(|closest| self.prefixes.element(closest))) {
            Some(meant) => {
                diagnostic.with_help(format!("did you mean `{meant}`?")).with_edit(Edit::Rename(written, meant), span)
            }
            None if own.axis == Axis::Child && !names.is_empty() => {
                let tags = names.into_iter().fold(NameSet::none(), |all, name| all.union(&NameSet::single(name)));
                diagnostic
                    .with_note(format!("what can come here is {}", self.prefixes.summary(&Pattern::start_named(tags))))
            }
            None => diagnostic,
        }
    }

    fn advise_attribute(&mut self, diagnostic: Diagnostic, step: usize) -> Diagnostic {
        let (Some((name, span)), owners) = (self.route.attribute, self.through(step - 1)) else { return diagnostic };
        let owners = elements(self.automaton, owners.words);
        let tags = owners.iter().flat_map(|owner| &self.automaton.pattern(owner.open).starts);
        let allowed = tags.flat_map(|tags| tags.attributes.allowed().names()).filter(|(_, values)| !values.is_empty());
        let names: Vec<Name> = allowed.map(|(name, _)| name).collect();
        let Some(meant) = closest_name(name, &names).filter(|_| !names.contains(&name)) else { return diagnostic };
        let [written, meant] = [name, meant].map(|name| self.prefixes.attribute(name));
        diagnostic.with_help(format!("did you mean `@{meant}`?")).with_edit(Edit::Rename(written, meant), span)
    }

    /// The shortest run of steps that leads from among some elements to one with this name.
    fn way_down(&mut self, among: Selection, wanted: Name) -> Option<String> {
        let mut ways: IndexMap<Element, Vec<Name>> =
            elements(self.automaton, among.words).into_iter().map(|element| (element, Vec::new())).collect();
        let mut done = 0;
        while let Some((element, mut way)) = ways.get_index(done).map(|(element, way)| (*element, way.clone())) {
            done += 1;
            let Some(name) = self.automaton.start_name(element.open) else { continue };
            way.push(name);
            if name == wanted {
                return Some(Vec::from_iter(way.into_iter().map(|name| self.prefixes.element(name))).join("."));
            }
            for child in elements(self.automaton, element.content) {
                ways.entry(child).or_insert_with(|| way.clone());
            }
        }
        None
    }

    /// A warning, if some step can select nothing, or only what a wildcard lets in and looks misspelt.
    fn dead_step(&mut self) -> Option<Diagnostic> {
        if let Some(step) = self.first_step(|counts| !counts.some()) {
            // With nothing to start from, the mistake is in an earlier path.
            (!self.is_implied(step) && self.through(step).counts.none).then_some(())?;
            let message = format!("this selects nothing: {} never has `{}`", self.parent(step), self.spelling(step));
            return Some(self.advise(Diagnostic::warning(Code::NeverMatches, self.span(step), message), step));
        }
        (0..self.route.steps.len())
            .filter(|step| self.route.steps[*step].axis == Axis::Descendant)
            .collect::<Vec<_>>()
            .into_iter()
            .find_map(|step| {
                let message = format!("`{}` can come here only where the type allows any element", self.spelling(step));
                let warning = self.advise(Diagnostic::warning(Code::NeverMatches, self.span(step), message), step);
                warning.help.is_some().then_some(warning)
            })
    }
}

/// The warnings for the user's paths.
pub(in crate::check) fn dead_steps(explorer: &mut Explorer) -> Vec<Diagnostic> {
    let (flow, program) = (explorer.flow, explorer.program);
    let is_own =
        |point: &Point| flow.step(*point).function.is_some_and(|it| program.function(it).origin == Origin::Root);
    let points = (0..flow.steps.len() as Point).filter(is_own);
    let warnings = points.filter_map(|point| AppliedPath::at(explorer, point)?.dead_step()).collect();
    if explorer.automaton.is_exhausted() { Vec::new() } else { warnings }
}
