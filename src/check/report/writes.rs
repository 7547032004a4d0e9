//! The messages for what is written and does not fit.

use super::super::graph::{Edge, NodeId, Piece, Stream};
use super::super::words::{Projector, Side, edge_of};
use super::further::Allowance;
use super::inputs::node_length;
use super::paths::{TOKEN, Traced, cost};
use super::{Failure, Reporter};
use crate::alphabet::{Format, Token};
use crate::diagnostic::{Code, Diagnostic, Place, Span};
use crate::schema::{Form, Found, Rule, output_mismatch};
use crate::stream::xml::shortened;
use crate::stream::{Shape, render};
use crate::vpa::{Action, Event, Witness};
use crate::vpe::{Guard, Node, Vpe};
use rustc_hash::FxHashSet;

/// What some written words must fit.
#[derive(Clone, Copy)]
pub struct Target {
    /// `None` for nodes.
    pub job: Option<usize>,
    pub stream: Stream,
    pub words: Vpe,
    /// Of the function or term that writes them.
    pub span: Span,
    pub declared: Option<Span>,
}

/// A word that does not fit, and the path that writes it.
#[derive(Default)]
struct Written {
    path: Vec<Traced>,
    /// Each with the length of the path when it was written.
    tokens: Vec<(Token, usize)>,
}

/// The first token of a word that does not fit.
pub(super) struct Misfit {
    /// Of the term that writes it.
    pub span: Span,
    pub allowance: Option<Allowance>,
    error: Diagnostic,
    path: Vec<Traced>,
    /// The word up to there.
    tokens: Vec<Token>,
    /// The token itself, unless the fault is that the word ends.
    token: Option<Token>,
}

/// The paths of captures, which a word shows where their nodes are written.
type Captured = Vec<(NodeId, Vec<Traced>)>;

impl Reporter<'_> {
    /// By label: the input that an edge needs, which a counterexample should have little of.
    pub(in crate::check) fn weights(&mut self, projector: &Projector, target: &Target) -> Vec<u64> {
        let side = Side::Writes(target.stream);
        if self.explains {
            self.paths();
        }
        let (Some(paths), graph) = (&self.paths, &self.explorer.graph) else { return Vec::new() };
        // A text that refers to something needs more of a document than its type shows.
        let forms = self.explorer.program.schemas.iter().flat_map(|schema| &schema.checks.forms);
        let refers = |form: &Form| {
            form.text.as_ref().is_some_and(|it| matches!(it.rule(), Some(Rule::Entity | Rule::IdReference)))
        };
        let open =
            |vpe: &Vpe| if let Node::Element(it) = self.explorer.automaton.node(*vpe) { Some(it.open) } else { None };
        let referring: FxHashSet<Guard> =
            forms.filter(|(_, form)| refers(form)).filter_map(|(vpe, _)| open(vpe)).collect();
        let weight = |edge: &Edge| {
            let read = edge.event.read.as_ref().and_then(|(_, piece)| piece.action());
            let reference = read.filter(|read| referring.contains(&read.guard())).map_or(0, |_| TOKEN);
            let inside =
                edge.through.filter(|_| !projector.follows(graph, side, edge)).map_or(0, |exit| paths.inside(exit));
            cost(self.explorer.automaton, &edge.event).saturating_add(inside).saturating_add(reference)
        };
        [0].into_iter().chain(graph.edges.iter().map(weight)).collect()
    }

    /// Puts a witness's tokens and edges in order.
    fn written(&mut self, projector: &Projector, witness: &Witness, target: &Target) -> Option<Written> {
        self.paths();
        let (paths, graph, automaton) = (self.paths.as_ref()?, &self.explorer.graph, &*self.explorer.automaton);
        let (mut written, mut captured) = (Written::default(), Captured::new());
        // Each capture whose nodes are being written: its stream, and its own path so far.
        let mut inner: Vec<(Stream, u32, Vec<Traced>)> = Vec::new();
        let (mut pieces, mut holes, mut expects_capture) = (Vec::<usize>::new(), Vec::new(), false);
        for (index, event) in witness.events.iter().enumerate() {
            let (label, guard) = match *event {
                Event::Token(label, guard) | Event::Piece(label, guard) => (label, Some(guard)),
                Event::Silent(label) => (label, None),
                Event::Joined(guard) => {
                    let (text, at) = (automaton.pattern(guard).example()?, written.tokens.get(*pieces.last()?)?.1);
                    written.tokens.truncate(pieces[0]);
                    written.tokens.push((text, at));
                    pieces.clear();
                    continue;
                }
            };
            let edge = edge_of(label).map(|edge| graph.edge(edge));
            if let Some(edge) = edge {
                let procedure = graph.node(edge.from).procedure;
                if let (true, super::super::graph::Kind::Capture(stream)) =
                    (expects_capture, graph.procedure_of(edge.from).kind)
                    && graph.procedure_of(edge.from).entry == edge.from
                {
                    inner.push((stream, procedure, Vec::new()));
                }
                let side = Side::Writes(inner.last().map_or(target.stream, |inner| inner.0));
                expects_capture = matches!(side.piece(edge), Some(Piece::Nodes(_)));
                let path = inner.last_mut().map_or(&mut written.path, |inner| &mut inner.2);
                let is_node = edge.event.is_copy
                    && matches!(
                        side.piece(edge).and_then(Piece::action),
                        Some(Action::Element(_) | Action::Internal(_))
                    );
                let tokens = match side.piece(edge) {
                    Some(Piece::Nodes(_)) => super::wishes::written_nodes(automaton, &witness.events[index + 1..]),
                    _ => is_node.then(|| node_tokens(automaton, &witness.events[index..])).flatten(),
                };
                path.push(Traced { event: edge.event.clone(), tokens });
                if let Some(exit) = edge.through.filter(|_| !projector.follows(graph, side, edge)) {
                    let start = path.len();
                    path.extend(paths.within(graph, exit)?);
                    holes.extend(inner.is_empty().then_some((exit, start..written.path.len())));
                }
                if let Some((.., path)) =
                    inner.pop_if(|inner| inner.1 == procedure && graph.procedure_of(edge.to).exits.contains(&edge.to))
                {
                    captured.push((edge.to, path));
                }
            }
            if let Some(guard) = guard {
                pieces.extend(matches!(event, Event::Piece(..)).then_some(written.tokens.len()));
                written.tokens.push((automaton.pattern(guard).example()?, written.path.len()));
            }
        }
        // The path that a capture took is the one that gives the nodes in the word.
        for (exit, hole) in holes.into_iter().rev() {
            if let Some((_, path)) = captured.iter().rposition(|it| it.0 == exit).map(|index| captured.remove(index)) {
                let later = written.tokens.iter_mut().filter(|(_, at)| *at > hole.start);
                later.for_each(|(_, at)| *at = (*at + path.len()).saturating_sub(hole.len()));
                written.path.splice(hole, path);
            }
        }
        Some(written)
    }

    /// The first token that does not fit, or `None` for the end, and what is wrong with it.
    fn first_fault(&mut self, tokens: &[Token], target: &Target) -> (Option<usize>, Diagnostic, Option<Allowance>) {
        let subject = &self.subject(target);
        let (mut runtime, prefixes) = (self.runtime(target.words), &self.explorer.program.prefixes);
        let mut shape = match target.job {
            None => Shape::nodes(),
            Some(_) if self.is_main(target) => Shape::stream(target.stream.format),
            Some(_) => Shape::piece(target.stream.format),
        };
        let mut text = String::new();
        for (index, token) in tokens.iter().chain([&Token::Eof]).enumerate() {
            let mut token = token.clone();
            if let (Token::Text(piece), true) = (&token, target.stream.format.merges_texts()) {
                text.push_str(piece);
                if let Some(Token::Text(_)) = tokens.get(index + 1) {
                    continue;
                }
                token = Token::Text(std::mem::take(&mut text));
            }
            let place = (index < tokens.len()).then_some(index);
            if token == Token::Eof && place.is_some() {
                let message = "the body of a `copy`, or of an element with a computed name, must write whole elements";
                return (place, Diagnostic::error(Code::UnmatchedBody, Place::Nowhere, message), None);
            } else if let Err(error) = shape.take(&token) {
                return (place, error, None);
            } else if !runtime.take(&token) {
                let previous = index.checked_sub(1).and_then(|before| match &tokens[before] {
                    Token::End(name) => Some(name.name()),
                    _ => None,
                });
                let allowance = Allowance::of(&mut runtime, &token);
                return (place, output_mismatch(&mut runtime, &Found(token), prefixes, previous, subject), allowance);
            }
        }
        let message = format!("{subject}: an end tag need not have its start tag's name");
        (None, Diagnostic::error(Code::InvalidOutput, Place::Nowhere, message), None)
    }

    fn subject(&self, target: &Target) -> String {
        match (target.job, self.plans[1].get(target.stream.number as usize)) {
            (None, _) => "these nodes are not of their type".to_owned(),
            (Some(_), Some(plan)) if self.is_main(target) => format!("`{}` is not of its type", plan.name),
            (Some(_), _) => "this writes more than the declared effect allows".to_owned(),
        }
    }

    /// The error for a witness that cannot be written out, or need not be.
    pub(super) fn unexplained(&mut self, witness: &Witness, target: &Target) -> Diagnostic {
        let place = target.declared.unwrap_or(target.span);
        let error = Diagnostic::error(Code::InvalidOutput, place, self.subject(target));
        if witness.is_cut {
            return error.with_note(format!(
                "the output that shows this has more than {} tokens, which is the most that is written out",
                Witness::LONGEST
            ));
        } else if !self.explains {
            return error;
        }
        let undecided = "undecided: whether the values that are written fit a datatype of the output's type, which no --budget can settle";
        self.failure_by_trial().unwrap_or_else(|| Diagnostic::limit(Code::Undecided, place, undecided))
    }

    pub(super) fn misfit(&mut self, projector: &Projector, witness: &Witness, target: &Target) -> Option<Misfit> {
        let written = (self.explains && !witness.is_cut).then(|| self.written(projector, witness, target))??;
        let (mut tokens, places): (Vec<Token>, Vec<usize>) = written.tokens.into_iter().unzip();
        let (offending, error, allowance) = self.first_fault(&tokens, target);
        let before = &written.path[..offending.map_or(0, |index| places[index].min(written.path.len()))];
        let span =
            before.split_last().map_or(target.span, |(last, before)| self.blame(target.job, before, last.event.point));
        let token = offending.map(|index| tokens[index].clone());
        tokens.truncate(offending.map_or(tokens.len(), |index| index + 1));
        tokens.retain(|token| *token != Token::Eof);
        Some(Misfit { span, allowance, error, path: written.path, tokens, token })
    }

    pub(super) fn output_error(&mut self, misfit: Misfit, target: &Target) -> Diagnostic {
        let Misfit { span, mut error, path, tokens, token: like, .. } = misfit;
        let mut shown = render(&tokens, target.stream.format);
        error.place = span.into();
        let evidence =
            target.job.map(|job| self.evidence(job, &path, &[], like, &Failure::is_in_output)).unwrap_or_default();
        if let Some(failure) = evidence.failure.as_ref().filter(|_| error.code != Code::UnmatchedBody) {
            (error, shown) = (
                failure.error.clone(),
                failure.outputs.get(target.stream.number as usize).cloned().unwrap_or_default(),
            );
        }
        if let Some(declared) = target
            .declared
            .filter(|_| error.labels.is_empty() && matches!(error.code, Code::InvalidOutput | Code::InvalidOutputText))
        {
            error = error.with_label(declared, if self.is_main(target) { "its type" } else { "the declared effect" });
        }
        let error = self.with_evidence(error, target.job, &path, &evidence);
        let shown = if target.stream.format == Format::Csv || shown.len() < 400 {
            shown
        } else {
            format!("…{}", &shown[shown.ceil_char_boundary(shown.len() - 400)..])
        };
        error.with_note(format!(
            "the output up to there: {}",
            if shown.is_empty() { "nothing".into() } else { shortened_lines(&shown) }
        ))
    }
}

fn shortened_lines(text: &str) -> String {
    if text.contains('\n') { format!("{:?}", shortened(text)) } else { text.to_owned() }
}

/// The node that some events start with.
fn node_tokens(automaton: &crate::vpa::Automaton, events: &[Event]) -> Option<Vec<Token>> {
    let guards = events.iter().filter_map(|event| {
        if let Event::Token(_, guard) | Event::Piece(_, guard) = event { Some(*guard) } else { None }
    });
    let mut tokens = Vec::new();
    for guard in guards {
        tokens.push(automaton.pattern(guard).example()?);
        let is_closing = !matches!(tokens.last(), Some(Token::Start(..)))
            && (tokens.len() == 1 || matches!(tokens.last(), Some(Token::End(_))));
        if is_closing && node_length(tokens.iter().chain([&Token::Eof])) == tokens.len() {
            break;
        }
    }
    Some(tokens)
}
