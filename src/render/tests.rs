use super::*;
use crate::diagnostic::{Code, Place, Position, Span};

fn in_every_format(sources: &Sources, diagnostic: &Diagnostic) -> String {
    let render = |format| Renderer::new(format).render(sources, diagnostic);
    [MessageFormat::Human, MessageFormat::Short, MessageFormat::Json].map(render).concat()
}

fn add(sources: &mut Sources, name: &str, text: &str) -> impl Fn(&str) -> Span + use<> {
    let (file, text) = (sources.add(name, text), text.to_owned());
    move |part| text.find(part).map(|start| Span::new(file, start..start + part.len())).unwrap()
}

#[test]
fn labels_in_two_files() {
    let mut sources = Sources::default();
    let program = add(&mut sources, "a.lstr", "input s : Café\n\n\n\n\n\n\n\n\n\tt!é[s?tel[\n]]\n");
    let library = add(&mut sources, "b.lstr", "type Café = p[tel[]?]");
    let mut diagnostic = Diagnostic::error(Code::MissingElement, program("s?tel[\n]"), "`tel` may be missing")
        .with_label(library("tel[]?"), "optional")
        .with_label(program("s?tel[\n]"), "finds </p>")
        .with_label(program("t!é"), "inside this")
        .with_label(program("Café"), "the input")
        .with_note("two\nlines")
        .with_help("guard it");
    diagnostic.counterexample = Some("<p/>\n".into());
    insta::assert_snapshot!(in_every_format(&sources, &diagnostic));
}

#[test]
fn long_lines_are_seen_through_windows() {
    let mut sources = Sources::default();
    let find = add(&mut sources, "a.lstr", &format!("{0}first{0}second{0}", "日 ".repeat(5000)));
    let diagnostic =
        Diagnostic::warning(Code::WrongCall, find("second"), "far apart").with_label(find("first"), "earlier");
    insta::assert_snapshot!(in_every_format(&sources, &diagnostic));
}

#[test]
fn a_streamed_document_cannot_steer_the_terminal() {
    let excerpt = "<a>\x1b[2J<b>".to_owned();
    let position = Position { file: "d.xml".into(), line: 1_234_567, column: 900, excerpt, highlight: 7..10 };
    let diagnostic = Diagnostic::error(Code::WrongCall, position, "found \x1b[2J");
    let rendered = in_every_format(&Sources::default(), &diagnostic);
    assert!(!rendered.contains('\x1b'));
    insta::assert_snapshot!(rendered);
}

#[test]
fn places_with_no_text() {
    let mut sources = Sources::default();
    let empty = Span::new(sources.add("empty.lstr", ""), 3..9);
    let position = Position { file: "d.xml".into(), line: 2, column: 3, ..Position::default() };
    let places = [Place::Nowhere, Place::File("d.xml".into()), position.into(), empty.into()];
    let render =
        |place| in_every_format(&sources, &Diagnostic::usage(Code::WrongCall, place, "wrong").with_help("mend it"));
    insta::assert_snapshot!(places.map(render).join("\n"));
}
