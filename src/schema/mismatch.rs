//! Says why a token does not fit its type: what was found, and what was expected.

use crate::alphabet::{Attributes, Kind, Name, Pattern, Prefixes, QName, StartTags, Token, ValueSet, closest_name};
use crate::diagnostic::{Cause, Code, Diagnostic, Place, Span, closest};
use crate::stream::xml::shortened;
use crate::stream::{Tag, XSI_NAMESPACE};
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

/// The stream that a token does not fit.
#[derive(Clone, Copy)]
enum Side {
    Input,
    /// With the element that has just ended there, if one has.
    Output(Option<Name>),
}

/// For a token of an input. The error has no place yet, and may have a label on the part of the type that was met.
pub fn mismatch(runtime: &mut Runtime, found: &Found, prefixes: &Prefixes) -> Diagnostic {
    explained(runtime, found, prefixes, Side::Input)
}

/// The same for a token that is written after the element `previous`. `subject` says whose type it is.
pub fn output_mismatch(
    runtime: &mut Runtime,
    found: &Found,
    prefixes: &Prefixes,
    previous: Option<Name>,
    subject: &str,
) -> Diagnostic {
    let mut error = explained(runtime, found, prefixes, Side::Output(previous));
    if error.cause == Cause::Fault {
        error.code = if let Token::Text(_) = found.0 { Code::InvalidOutputText } else { Code::InvalidOutput };
        error.message = format!("{subject}: {}", error.message);
    }
    error
}

fn explained(runtime: &mut Runtime, found: &Found, prefixes: &Prefixes, side: Side) -> Diagnostic {
    if runtime.is_exhausted() {
        return runtime.automaton().undecided("one step of validation", Place::Nowhere);
    }
    if let Token::Start(name, attributes) = &found.0
        && let Some(error) = undeclared(runtime, name, attributes)
            .or_else(|| wrong_attributes(runtime, name, attributes, prefixes, side))
    {
        return error;
    }
    let expected = runtime.expected();
    let contrast = contrast(found, &expected, prefixes, side);
    let mut error = match &found.0 {
        Token::Text(text) if expected.admits(Kind::Text) => Diagnostic::error(
            Code::InvalidText,
            Place::Nowhere,
            format!("found {found}, {}", refusal(&expected.texts, text)),
        ),
        Token::Text(_) | Token::Symbol(_) => Diagnostic::error(Code::InvalidText, Place::Nowhere, &contrast),
        Token::End(_) | Token::Eof => Diagnostic::error(Code::IncompleteContent, Place::Nowhere, &contrast),
        Token::Start(name, _) => match wrong_namespace(name, &expected) {
            Some(error) => return with_parent(error, runtime),
            None => wrong_name(name, &expected, &contrast),
        },
    };
    if let Side::Output(previous) = side {
        let (broken, advice) = broken_rule(runtime, &found.0, &expected, previous);
        error.help = error.help.take().or(advice.map(String::from));
        if let Some(broken) = broken {
            error.message = broken;
            error.notes.push(contrast);
        }
    }
    with_parent(error, runtime)
}

/// "found …, expected …".
fn contrast(found: &Found, expected: &Pattern, prefixes: &Prefixes, side: Side) -> String {
    let mut prefixes = prefixes.clone();
    if let Token::Start(name, _) | Token::End(name) = &found.0 {
        // The expected names are spelt as the document would.
        match name.prefix() {
            "" => prefixes.default = Some(name.name().namespace()),
            prefix => prefixes.declared.insert(0, (prefix.into(), name.name().namespace())),
        }
    }
    let end = if let Side::Input = side { "the end of the input" } else { "the end of the output" };
    let tokens = expected.difference(&Pattern::eof());
    let wanted = match (expected.eof, tokens.is_empty()) {
        (false, _) => prefixes.summary(&tokens),
        (true, true) => end.to_owned(),
        (true, false) => format!("{} or {end}", prefixes.summary(&tokens)),
    };
    if found.0 == Token::Eof {
        format!("found {end}, expected {wanted}")
    } else {
        format!("found {found}, expected {wanted}")
    }
}

/// The rule of the open element that a written token breaks, in the schema's words, and what to do about it.
fn broken_rule(
    runtime: &mut Runtime,
    token: &Token,
    expected: &Pattern,
    previous: Option<Name>,
) -> (Option<String>, Option<&'static str>) {
    const WRITE_IT: Option<&str> = Some("write what is missing on every path, or make it optional in the type");
    const SKIP_IT: Option<&str> = Some("skip what the type does not allow here, or widen the type");
    let opening = runtime.frame().first().copied();
    let parent = opening.and_then(|opening| runtime.automaton().start_name(opening.guard)).map(Name::local);
    let of_parent = |rule: String| parent.map(|parent| format!("`{parent}` {rule}"));
    let after = previous.map(|previous| format!(" after `{}`", previous.local()));
    let next = if let Token::Start(name, _) = token { Some(name.name()) } else { None };
    let lacking = if matches!(token, Token::Start(..) | Token::End(_)) { runtime.lacking(next) } else { Vec::new() };
    match token {
        _ if !lacking.is_empty() => {
            let before = next.map(|next| format!(" before `{}`", next.local()));
            (of_parent(format!("needs {}{}", one_of(&lacking), after.or(before).unwrap_or_default())), WRITE_IT)
        }
        Token::End(_) if expected.admits(Kind::Text) && !expected.admits(Kind::Start) => (
            of_parent("needs a text".into()),
            Some("a text that is empty writes nothing; use `text` in the type if that is meant"),
        ),
        Token::End(_) | Token::Eof => (None, WRITE_IT),
        Token::Start(..) if *expected == Pattern::eof() => (None, Some("write less, or let the type repeat")),
        Token::Start(name, _) => {
            let rule = match previous {
                _ if !runtime.may_hold(|it| it.start_names().contains(name.name())) => {
                    format!("may not hold {}", one_of(&[name.name()]))
                }
                Some(previous) if previous == name.name() => format!("may not have another `{}`", name.local()),
                Some(_) => format!("may not have {}{}", one_of(&[name.name()]), after.unwrap_or_default()),
                None => format!("may not start with {}", one_of(&[name.name()])),
            };
            (of_parent(rule), SKIP_IT)
        }
        Token::Text(_) | Token::Symbol(_) => (None, None),
    }
}

/// As "a `b`, `c` or `d`".
fn one_of(names: &[Name]) -> String {
    const SHOWN: usize = 5;
    let is_vowel = |it: char| "aeiou".contains(it.to_ascii_lowercase());
    let article = if names.first().is_some_and(|name| name.local().starts_with(is_vowel)) { "an" } else { "a" };
    let mut quoted: Vec<String> = names.iter().take(SHOWN).map(|name| format!("`{}`", name.local())).collect();
    quoted.extend((names.len() > SHOWN).then(|| format!("one of {} others", names.len() - SHOWN)));
    match quoted.pop() {
        Some(last) if !quoted.is_empty() => format!("{article} {} or {last}", quoted.join(", ")),
        only => format!("{article} {}", only.unwrap_or_default()),
    }
}

fn with_parent(error: Diagnostic, runtime: &mut Runtime) -> Diagnostic {
    let parent = runtime.frame().first().map(|opening| opening.origin);
    let span = parent.and_then(|parent| runtime.automaton().span(parent, None));
    labelled(error, span, "the type of the enclosing element")
}

fn labelled(error: Diagnostic, span: Option<Span>, message: &str) -> Diagnostic {
    span.into_iter().fold(error, |error, span| error.with_label(span, message))
}

/// An element that XML Schema would take here only if it had a declaration, or named its type.
fn undeclared(runtime: &mut Runtime, name: &QName, given: &[(QName, String)]) -> Option<Diagnostic> {
    let (xsi_type, openings) = (Name::new(XSI_NAMESPACE, "type"), runtime.openings(name.name()));
    let (threads, is_root) = (runtime.threads(), runtime.frame().is_empty());
    let automaton = runtime.automaton();
    let is_strict =
        |tags: &StartTags| tags.names.as_single().is_none() && tags.attributes.required().contains(&xsi_type);
    let mut tags = openings.iter().flat_map(|opening| &automaton.pattern(opening.guard).starts);
    if openings.is_empty() || !tags.all(is_strict) || given.iter().any(|(name, _)| name.name() == xsi_type) {
        return None;
    }
    let all = automaton.openings(&threads, None);
    let declared: Vec<Name> = all.iter().filter_map(|opening| automaton.start_name(opening.guard)).collect();
    let element = format!("<{}> {}", name.written(), placed(name.uri()));
    let message = match is_root {
        true => format!("the schema declares no root {element}"),
        false => format!("{element} has no declaration, which the strict wildcard here demands"),
    };
    let help = match closest_name(name.name(), &declared) {
        Some(likely) if likely.namespace().uri() == name.uri() => format!("did you mean <{}>?", likely.local()),
        Some(likely) if likely.local() == name.local() => {
            format!("it is declared {}", placed(likely.namespace().uri()))
        }
        _ => "add the schema that declares it, with another --schema or an `xs:import`".into(),
    };
    Some(with_parent(Diagnostic::error(Code::InvalidElement, Place::Nowhere, message).with_help(help), runtime))
}

fn placed(uri: &str) -> String {
    if uri.is_empty() { "in no namespace".to_owned() } else { format!("in the namespace {uri:?}") }
}

fn wrong_namespace(name: &QName, expected: &Pattern) -> Option<Diagnostic> {
    let other = expected.start_names().listed().into_iter().find(|other| other.local() == name.local())?;
    let (found, wanted) = (placed(name.uri()), placed(other.namespace().uri()));
    let message = format!("found <{}> {found}, expected it {wanted}", name.written());
    Some(Diagnostic::error(Code::InvalidElement, Place::Nowhere, message))
}

fn wrong_name(name: &QName, expected: &Pattern, contrast: &str) -> Diagnostic {
    let mut error = Diagnostic::error(Code::InvalidElement, Place::Nowhere, contrast);
    let names = expected.start_names().listed();
    let likely = closest(name.local(), names.iter().map(|name| name.local()));
    error.help = likely.map(|likely| format!("did you mean <{likely}>?"));
    error
}

fn refusal(values: &ValueSet, text: &str) -> String {
    let wanted = shortened(&values.for_texts());
    values.refusal(text).map_or_else(|| format!("expected {wanted}"), |why| format!("expected {wanted}: {why}"))
}

/// The faults of a tag against one conjunction, each with a hint.
fn faults(
    wanted: &Attributes,
    tag: &QName,
    given: &[(QName, String)],
    prefixes: &Prefixes,
    side: Side,
) -> Vec<(String, Option<String>)> {
    let advice = |advice: &str| matches!(side, Side::Output(_)).then(|| advice.to_owned());
    let (tag, mut faults) = (tag.written(), Vec::new());
    for (name, value) in given {
        let (allowed, written) = (wanted.allowed().get(name.name()), name.written());
        if allowed.is_empty() {
            let known = wanted.allowed().names().filter(|(_, values)| !values.is_empty()).map(|(name, _)| name.local());
            let help = closest(name.local(), known).map(|likely| format!("did you mean `{likely}`?"));
            let help = help.or_else(|| advice("leave it out with `-@name`, or allow it in the type"));
            faults.push((format!("<{tag}> may not have the attribute `{written}`"), help));
        } else if !allowed.contains(value) {
            let message =
                format!("the attribute `{written}` of <{tag}> is {:?}, {}", shortened(value), refusal(allowed, value));
            faults.push((message, None));
        }
    }
    let is_missing = |name: &&Name| given.iter().all(|(other, _)| other.name() != **name);
    let missing = wanted.required().iter().filter(is_missing);
    let lacks = |name: &Name| format!("<{tag}> lacks the attribute `{}`", prefixes.attribute(*name));
    faults.extend(missing.map(|name| (lacks(name), advice("set it with `@name = …`"))));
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
    side: Side,
) -> Option<Diagnostic> {
    let openings = runtime.openings(name.name());
    let automaton = &*runtime.automaton();
    let forms = openings.iter().flat_map(|opening| {
        let fitting = automaton.pattern(opening.guard).starts.iter().filter(|tags| tags.names.contains(name.name()));
        fitting.map(move |tags| (tags, opening.origin))
    });
    let judged = forms.map(|(tags, origin)| {
        let unknown = given.iter().filter(|(name, _)| tags.attributes.allowed().get(name.name()).is_empty()).count();
        (faults(&tags.attributes, name, given, prefixes, side), unknown, origin)
    });
    let (mut faults, _, origin) = judged.min_by_key(|(faults, unknown, _)| (faults.len(), *unknown))?;
    let (message, help) = faults.remove(0);
    let mut error = Diagnostic::error(Code::InvalidAttribute, Place::Nowhere, message);
    (error.help, error.notes) = (help, faults.into_iter().take(8).map(|fault| format!("also, {}", fault.0)).collect());
    Some(labelled(error, automaton.span(origin, None), "its type"))
}
