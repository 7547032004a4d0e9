//! The Rust API, as an embedder sees it. None of it needs a Cargo feature.

mod released;

use lamstr::{Cancel, Conversion, Format, MessageFormat, Notation, Options, Program, Schema, Source};
use std::io::{self, Read, Write};
use std::sync::{Arc, Mutex};

const COPY: &str = "input s : a[text]*  output t  fun main() { copy_rest(s, t) }";

fn reader(text: &str) -> Source<'_> {
    Source::reader("given.xml", text.as_bytes())
}

fn output_of(program: &Program, source: Source) -> Result<(String, Vec<&'static str>), lamstr::Diagnostic> {
    let mut output = Vec::new();
    let warnings = program.start().input("s", source).output("t", &mut output).finish()?;
    Ok((String::from_utf8(output).unwrap().replace('\n', ""), warnings.iter().map(|it| it.code).collect()))
}

#[test]
fn streams_are_borrowed_and_given_by_name() {
    let source = "input l : a[text]  input r : a[text]  output t as text  param gap : int = 0
        fun main() { t!l?a[l?text]; t!gap; t!r?a[r?text] }";
    let program = Program::compile(source, None).unwrap();
    let (left, right, mut output) = (String::from("<a>x</a>"), String::from("<a>y</a>"), Vec::new());
    let run = program.start().input("r", reader(&right)).input("l", reader(&left)).parameter("gap", 7);
    assert_eq!(run.output("t", &mut output).finish(), Ok(Vec::new()));
    assert_eq!(output, b"x7y");

    let error = program.start().input("l", reader(&left)).finish().unwrap_err();
    assert_eq!((error.code, error.message.as_str()), ("wrong-call", "the input `r` is not given"));
}

#[test]
fn several_files_are_one_stream() {
    let (program, folder) = (Program::compile(COPY, None).unwrap(), tempfile::tempdir().unwrap());
    let paths = ["1", "2"].map(|name| folder.path().join(name));
    paths.iter().zip(["<a>1</a>", "<a>2</a>"]).for_each(|(path, text)| std::fs::write(path, text).unwrap());
    assert_eq!(output_of(&program, Source::files(&paths)).unwrap().0, "<a>1</a><a>2</a>");
    assert_eq!(output_of(&program, Source::files(&paths[..0])).unwrap_err().code, "wrong-call");
}

#[test]
fn options_set_limits_formats_and_repairs() {
    let mut options = Options::default();
    (options.recover, options.to, options.max_name_size) = (true, Format::Sexp, 4);
    let program = Program::compile_with(COPY, None, &options).unwrap();
    assert_eq!(output_of(&program, reader("<a>R&D</a>")).unwrap(), (r#"(a "R&D")"#.into(), vec!["repaired"]));
    assert_eq!(output_of(&program, reader("<a/>")).unwrap().1, [] as [&str; 0]);
    assert!(output_of(&program, reader("<longer/>")).unwrap_err().is_undecided);

    options.max_steps = Some(100);
    let counting =
        Program::compile_with("fun main() { var n = 0; while n < 1000 { n += 1 } }", None, &options).unwrap();
    assert!(counting.start().finish().unwrap_err().is_undecided);
}

#[test]
fn a_diagnostic_has_its_labels_and_help_and_can_be_rendered() {
    let error = Program::compile("input s : r[a[]?]\nfun main() { s?r[s?a[]] }", None).unwrap_err().remove(0);
    assert!(error.labels.iter().any(|label| label.place == Some(("<program>".into(), 1, 13))), "{error:?}");
    assert!(error.help.as_ref().is_some_and(|help| help.contains("s |> <a>")));
    assert!(error.render(MessageFormat::Short).starts_with("<program>:2:18: error[missing-element]: "));
    assert!(error.render(MessageFormat::Human).contains("2 │ fun main() { s?r[s?a[]] }"));
}

#[test]
fn another_thread_can_cancel_what_would_never_end() {
    let soon = |cancel: &Cancel| {
        let cancel = cancel.clone();
        std::thread::spawn(move || {
            std::thread::sleep(std::time::Duration::from_millis(50));
            cancel.cancel();
        })
    };
    let mut options = Options::default();
    options.budget = u64::MAX;
    soon(&options.cancel);
    let hard =
        "type X = a[] | b[]  input s : r[X* \\ (X* . a[] . X{60,60})]  fun main() { s?r[while s |> <_> { s?_[] }] }";
    assert_eq!(Program::compile_with(hard, None, &options).unwrap_err()[0].code, "cancelled");

    for body in ["var n = 0.0; while true { n = n + 1.0 }; skip s", "skip s"] {
        let program = Program::compile(&format!("input s : a[text]  fun main() {{ {body} }}"), None).unwrap();
        let (cancel, endless) = (Cancel::default(), b"<a>".chain(io::repeat(b'x')));
        soon(&cancel);
        let error =
            program.start().input("s", Source::reader("endless", endless)).cancel(&cancel).finish().unwrap_err();
        assert_eq!(error.code, "cancelled", "{error}");
    }
}

#[test]
fn the_files_and_log_of_a_run_go_to_the_embedder() {
    #[derive(Clone, Default)]
    struct Shared(Arc<Mutex<Vec<u8>>>);

    impl Write for Shared {
        fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
            self.0.lock().unwrap().write(bytes)
        }

        fn flush(&mut self) -> io::Result<()> {
            Ok(())
        }
    }

    let program = Program::compile(r#"fun main() { write u as text to "f" { u!"x" }; log("done") }"#, None).unwrap();
    assert_eq!(program.start().finish().unwrap_err().code, "wrong-call");
    let all = Shared::default();
    let (files, mut log) = (all.clone(), all.clone());
    let create = move |name: &str| {
        write!(files.clone(), "{name}: ")?;
        Ok(Box::new(files.clone()) as Box<dyn Write>)
    };
    program.start().files(create).log(move |line| write!(log, ", {line}").unwrap()).finish().unwrap();
    assert_eq!(*all.0.lock().unwrap(), b"f: x, done");
}

#[test]
fn an_inferred_schema_validates_and_shapes_a_conversion() {
    let document = String::from("<r><a><n>1</n><n>2</n></a><a><n>3</n></a></r>");
    let (folder, mut options) = (tempfile::tempdir().unwrap(), Options::default());
    let path = folder.path().join("r.xsd").display().to_string();
    std::fs::write(&path, lamstr::infer(reader(&document), Notation::Xsd, &options).unwrap()).unwrap();
    let schema = Schema::load(&path).unwrap();
    assert_eq!(schema.validate(document.as_bytes()), Ok(()));
    assert_eq!(schema.validate(&b"<r><b/></r>"[..]).unwrap_err()[0].code, "invalid-element");

    let (mut conversion, mut output) = (Conversion::default(), Vec::new());
    (conversion.schema, conversion.records, conversion.join) = (Some(path), Some("a".into()), Some("+".into()));
    options.to = Format::Csv;
    conversion.run(reader(&document), &mut output, &options).unwrap();
    assert_eq!(Vec::from_iter(String::from_utf8(output).unwrap().lines()), ["n", "1+2", "3"]);
}
