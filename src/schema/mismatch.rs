//! Says why a token does not fit its type: what was found, and what was expected.

use crate::alphabet::{Attributes, Kind, Name, Pattern, Prefixes, QName, Token, ValueSet};
use crate::diagnostic::{Diagnostic, Place, Span, closest};
use crate::stream::Tag;
use crate::stream::xml::shortened;
use crate::vpa::Runtime;

/// A token as messages show it.
pub struct Found(pub Token);

impl Found {
    pub fn start(tag: &impl Tag) -> Self {
        Found(Token::Start(
            tag.name().clone(),
            tag.attributes().map(|(name, value)| (name.clone(), value.into())).collect(),
        ))
    }
}

impl std::fmt::Display for Found {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match &self.0 {
            Token::Start(name, _) => write!(f, "<{}>", shortened(name.written())),
            Token::End(name) => write!(f, "</{}>", shortened(name.written())),
            Token::Text(text) => write!(f, "the text {:?}", shortened(text)),
            Token::Symbol(symbol) => write!(f, "#{}", shortened(symbol)),
            Token::Eof => f.write_str("the end of the input"),
        }
    }
}

/// The error has no place yet, and may have a label on the part of the type that was met.
pub fn mismatch(runtime: &mut Runtime, found: &Found, prefixes: &Prefixes) -> Diagnostic {
    if runtime.is_exhausted() {
        return runtime.automaton().undecided("one step of validation", Place::Nowhere);
    }
    if let Token::Start(name, attributes) = &found.0
        && let Some(error) = wrong_attributes(runtime, name, attributes, prefixes)
    {
        return error;
    }
    let (expected, mut prefixes) = (runtime.expected(), prefixes.clone());
    let mut error = Diagnostic::error("invalid-element", Place::Nowhere, "");
    match &found.0 {
        Token::Text(text) if expected.admits(Kind::Text) => {
            error.code = "invalid-text";
            error.message = format!("found {found}, {}", refusal(&expected.texts, text));
        }
        Token::Text(_) | Token::Symbol(_) => error.code = "invalid-text",
        Token::End(_) | Token::Eof => error.code = "incomplete-content",
        Token::Start(name, _) => error = wrong_name(error, name, &expected),
    }
    if let Token::Start(name, _) | Token::End(name) = &found.0
        && error.notes.is_empty()
    {
        // The expected names are spelt as the document would.
        match name.prefix() {
            "" => prefixes.default = Some(name.name().namespace()),
            prefix => prefixes.declared.insert(0, (prefix.into(), name.name().namespace())),
        }
    }
    if error.message.is_empty() {
        error.message = format!("found {found}, expected {}", prefixes.summary(&expected));
    }
    let parent = runtime.frame().first().map(|opening| opening.origin);
    let span = parent.and_then(|parent| runtime.automaton().span(parent, None));
    labelled(error, span, "the type of the enclosing element")
}

fn labelled(error: Diagnostic, span: Option<Span>, message: &str) -> Diagnostic {
    span.into_iter().fold(error, |error, span| error.with_label(span, message))
}

fn wrong_name(error: Diagnostic, name: &QName, expected: &Pattern) -> Diagnostic {
    let names = expected.start_names().listed();
    let place =
        |uri: &str| if uri.is_empty() { "in no namespace".to_owned() } else { format!("in the namespace {uri:?}") };
    if let Some(other) = names.iter().find(|other| other.local() == name.local()) {
        let (found, wanted) = (place(name.uri()), place(other.namespace().uri()));
        let message = format!("found <{}> {found}, expected it {wanted}", name.written());
        return Diagnostic::error(error.code, Place::Nowhere, message);
    }
    match closest(name.local(), names.iter().map(|name| name.local())) {
        Some(likely) => error.with_help(format!("did you mean <{likely}>?")),
        None => error,
    }
}

fn refusal(values: &ValueSet, text: &str) -> String {
    let wanted = shortened(&values.to_string().replace(" \\ \"\"", ""));
    values.refusal(text).map_or_else(|| format!("expected {wanted}"), |why| format!("expected {wanted}: {why}"))
}

/// The faults of a tag against one conjunction, each with a hint.
fn faults(
    wanted: &Attributes,
    tag: &QName,
    given: &[(QName, String)],
    prefixes: &Prefixes,
) -> Vec<(String, Option<String>)> {
    let (tag, mut faults) = (tag.written(), Vec::new());
    for (name, value) in given {
        let (allowed, written) = (wanted.allowed().get(name.name()), name.written());
        if allowed.is_empty() {
            let known = wanted.allowed().names().filter(|(_, values)| !values.is_empty()).map(|(name, _)| name.local());
            let help = closest(name.local(), known).map(|likely| format!("did you mean `{likely}`?"));
            faults.push((format!("<{tag}> may not have the attribute `{written}`"), help));
        } else if !allowed.contains(value) {
            let message =
                format!("the attribute `{written}` of <{tag}> is {:?}, {}", shortened(value), refusal(allowed, value));
            faults.push((message, None));
        }
    }
    let is_missing = |name: &&Name| given.iter().all(|(other, _)| other.name() != **name);
    let missing = wanted.required().iter().filter(is_missing);
    faults.extend(missing.map(|name| (format!("<{tag}> lacks the attribute `{}`", prefixes.attribute(*name)), None)));
    if faults.is_empty() {
        faults.push((format!("<{tag}> lacks an attribute that it needs"), None));
    }
    faults
}

/// The first fault against whichever form of the element comes closest.
fn wrong_attributes(
    runtime: &mut Runtime,
    name: &QName,
    given: &[(QName, String)],
    prefixes: &Prefixes,
) -> Option<Diagnostic> {
    let openings = runtime.openings(name.name());
    let automaton = &*runtime.automaton();
    let forms = openings.iter().flat_map(|opening| {
        let fitting = automaton.pattern(opening.guard).starts.iter().filter(|tags| tags.names.contains(name.name()));
        fitting.map(move |tags| (tags, opening.origin))
    });
    let judged = forms.map(|(tags, origin)| {
        let unknown = given.iter().filter(|(name, _)| tags.attributes.allowed().get(name.name()).is_empty()).count();
        (faults(&tags.attributes, name, given, prefixes), unknown, origin)
    });
    let (mut faults, _, origin) = judged.min_by_key(|(faults, unknown, _)| (faults.len(), *unknown))?;
    let (message, help) = faults.remove(0);
    let mut error = Diagnostic::error("invalid-attribute", Place::Nowhere, message);
    (error.help, error.notes) = (help, faults.into_iter().take(8).map(|fault| format!("also, {}", fault.0)).collect());
    Some(labelled(error, automaton.span(origin, None), "its type"))
}
