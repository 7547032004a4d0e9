//! The example programs, and the examples in the library's doc comments.

use crate::support::{Sandbox, files_in};

#[test]
fn example_programs_give_their_sample_output() {
    for program in [files_in("lang-examples", "lstr"), files_in("tests/product/without-paths", "lstr")].concat() {
        let path = |extension| program.with_extension(extension).display().to_string();
        let mut arguments = vec!["run".into(), path("lstr"), "--deny-warnings".into(), format!("-is={}", path("in"))];
        if program.with_extension("other.in").exists() {
            arguments.push(format!("-iother={}", path("other.in")));
        }
        let outcome = Sandbox::new().run(&arguments.iter().map(String::as_str).collect::<Vec<_>>()).exits(0);
        assert_eq!(outcome.stdout, std::fs::read_to_string(path("out")).unwrap(), "{}", program.display());
    }
}

/// An example is a program followed by `// INPUT gives OUTPUT`, or statements that end in a true condition.
fn run_example(imports: &str, example: &str) {
    let sandbox = Sandbox::new();
    let (program, input, expected) = match example.split_once("\n// ") {
        Some((program, sample)) => {
            let sample = sample.replace("\n// ", " ");
            let (input, output) = sample.split_once("gives").unwrap_or_else(|| panic!("{example}"));
            (program.to_owned(), input.trim().to_owned(), output.trim().to_owned())
        }
        None => {
            let program = format!("output t as text fun holds() -> bool {{ {example} }} fun main() {{ t!holds() }}");
            (program, String::new(), "true".into())
        }
    };
    let outcome = sandbox.write("p.lstr", format!("{imports}{program}")).run_with_input(&["run", "p.lstr"], input);
    assert_eq!(outcome.stdout.trim(), expected, "{example}\n{}", outcome.stderr);
}

#[test]
fn every_library_function_has_an_example_that_holds() {
    let files = files_in("std", "lstr");
    let imports: String =
        files.iter().map(|it| format!("import \"std/{}\"\n", it.file_name().unwrap().display())).collect();
    for file in files {
        let mut example = Vec::new();
        for line in std::fs::read_to_string(file).unwrap().lines() {
            if let Some(code) = line.strip_prefix("///     ") {
                example.push(code.to_owned());
            } else if line.starts_with("fun ") && !line.starts_with("fun _") {
                assert!(!example.is_empty(), "no example for {line}");
                run_example(&imports, &std::mem::take(&mut example).join("\n"));
            }
        }
    }
}
