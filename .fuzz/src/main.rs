//! Gives libFuzzer's bytes to the commands that read the notation which `LAMSTR_FUZZ` names. Any verdict will do; a
//! panic, a hang or unbounded memory is a finding.

#![no_main]

mod readers;

use std::ffi::OsString;
use std::sync::LazyLock;

/// Each notation, the file that its bytes go to, and its calls. `TEXT` stands for the bytes themselves.
const TARGETS: [(&str, &str, &[&str]); 11] = [
    ("language", "x.lstr", &["fmt --check x.lstr", "run --unchecked --max-steps 2000 x.lstr sample.xml"]),
    ("checker", "x.lstr", &["check x.lstr", "effects x.lstr"]),
    ("xml", "x.xml", &["validate x.xml", "run xml.lstr x.xml"]),
    ("skip", "x.xml", &["run --recover --skip-invalid b typed.lstr x.xml"]),
    ("dtd", "x.dtd", &["validate --schema x.dtd sample.xml", "sample x.dtd"]),
    ("rng", "x.rng", &["validate --schema x.rng sample.xml", "sample x.rng"]),
    ("rnc", "x.rnc", &["validate --schema x.rnc sample.xml", "sample x.rnc"]),
    ("xsd", "x.xsd", &["validate --schema x.xsd sample.xml", "sample x.xsd"]),
    ("xpath", "x", &["query -- TEXT sample.xml"]),
    ("tokens", "x", &["run tokens.lstr x"]),
    ("sexp", "x", &["run sexp.lstr x"]),
];

static FOLDER: LazyLock<tempfile::TempDir> = LazyLock::new(|| {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("sample.xml"), "<a><b c='x'>x</b> <b/><a>1<c/></a></a>").unwrap();
    for format in ["xml", "tokens", "sexp"] {
        let program = format!(
            "input s : any as {format} output t as {format} fun main() {{ while !(s |> </_> | eof) {{ copy s to t }} }}"
        );
        std::fs::write(folder.path().join(format!("{format}.lstr")), program).unwrap();
    }
    let typed = "input s : a[b(@c?)[int]* . c[text]?]* output t fun main() { while s |> <_> { copy s to t } }";
    std::fs::write(folder.path().join("typed.lstr"), typed).unwrap();
    folder
});

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    static WANTED: LazyLock<String> = LazyLock::new(|| std::env::var("LAMSTR_FUZZ").unwrap_or_default());
    static READERS: LazyLock<Vec<lamstr::Program>> = LazyLock::new(|| readers::programs(&WANTED));
    if !READERS.is_empty() {
        let file = FOLDER.path().join(if *WANTED == "archive" { "x.zip" } else { "x" });
        std::fs::write(&file, bytes).unwrap();
        return readers::read(&READERS, &file);
    }
    let (_, file, calls) = TARGETS.iter().find(|target| target.0 == *WANTED).expect("LAMSTR_FUZZ names no notation");
    std::fs::write(FOLDER.path().join(file), bytes).unwrap();
    let argument = |word: &str| match word {
        "TEXT" => OsString::from(String::from_utf8_lossy(bytes).into_owned()),
        file if FOLDER.path().join(file).is_file() => FOLDER.path().join(file).into(),
        other => other.into(),
    };
    for call in *calls {
        lamstr::cli::call("lamstr --budget 100000".split(' ').chain(call.split(' ')).map(argument).collect());
    }
});
