//! The API of version 0.1.0. Nothing here may ever need a change.

use lamstr::{Diagnostic, Program, Schema, counterexample};
use std::fmt::{Debug, Display};
use std::io::{Read, Write};
use std::path::Path;

type Checked<T> = Result<T, Vec<Diagnostic>>;
type Run = fn(&Program, Vec<Box<dyn Read + Send>>, Vec<&mut dyn Write>, &[(&str, &str)]) -> Result<(), Diagnostic>;

const _: fn(&str, Option<&Path>) -> Checked<Program> = Program::compile;
const _: fn(&Program) -> &[Diagnostic] = Program::warnings;
const _: Run = Program::run;
const _: fn(&str) -> Checked<Schema> = Schema::load;
const _: fn(&Schema, std::fs::File) -> Checked<()> = Schema::validate;
const _: fn(&str, &str) -> Checked<Option<String>> = counterexample;

const _: () = {
    const fn is_shared<T: Debug + Send + Sync + Unpin + 'static>() {}
    const fn is_error<T: Clone + Eq + Display + std::error::Error + std::panic::UnwindSafe>() {}
    is_shared::<Program>();
    is_shared::<Schema>();
    is_shared::<Diagnostic>();
    is_error::<Diagnostic>();
};

#[test]
fn a_program_runs_on_streams_in_the_order_of_their_items() {
    let source = "input b : a[text]  input a : a[text]  output u as text  output t as text  param n : int = 1
        fun main() { let unused = 0; u!b?a[b?text]; t!a?a[a?text]; t!n }";
    let program = Program::compile(source, None).unwrap();
    assert_eq!(Vec::from_iter(program.warnings().iter().map(|it| (it.code, it.is_error))), [("unused-name", false)]);
    let (mut first, mut second) = (Vec::new(), Vec::new());
    let inputs: Vec<Box<dyn Read + Send>> = vec![Box::new(&b"<a>x</a>"[..]), Box::new(&b"<a>y</a>"[..])];
    program.run(inputs, vec![&mut first, &mut second], &[("n", "2")]).unwrap();
    assert_eq!((&first[..], &second[..]), (&b"x"[..], &b"y2"[..]));
    assert_eq!(program.run(Vec::new(), Vec::new(), &[]).unwrap_err().code, "wrong-call");
}

#[test]
fn a_diagnostic_keeps_its_fields() {
    let errors =
        Program::compile("input s : r[a[]?]\nfun main() { s?r[s?a[]] }", Some(Path::new("p.lstr"))).unwrap_err();
    let Diagnostic { code, message, is_error, is_undecided, place, counterexample, .. } = errors[0].clone();
    let fields: (&'static str, bool, bool, Option<String>) = (code, is_error, is_undecided, counterexample);
    assert_eq!(fields, ("missing-element", true, false, Some("<r/>".into())));
    assert_eq!(place, Some((String::from("p.lstr"), 2_u64, 18_u64)));
    assert_eq!(errors[0].to_string(), format!("p.lstr:2:18: {message} [missing-element]"));
}

#[test]
fn schemas_validate_and_compare() {
    let folder = tempfile::tempdir().unwrap();
    let [old, new] = ["old.dtd", "new.rnc"].map(|name| folder.path().join(name).display().to_string());
    std::fs::write(&old, "<!ELEMENT r (a*)> <!ELEMENT a (#PCDATA)>").unwrap();
    std::fs::write(&new, "element r { element a { empty }+ }").unwrap();
    let old = old + "#r";
    assert_eq!(Schema::load(&old).unwrap().validate(&b"<r/>"[..]), Ok(()));
    assert_eq!(Schema::load(&new).unwrap().validate(&b"<r/>"[..]).unwrap_err()[0].code, "incomplete-content");
    assert_eq!(counterexample(&old, &new), Ok(Some("<r/>".into())));
    assert_eq!(counterexample(&new, &old), Ok(None));
}
