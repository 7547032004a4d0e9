//! Runs the binary in a temporary folder.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

/// A path in the checkout.
pub fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// The files at any depth under a folder of the checkout that have an extension, sorted.
pub fn files_in(folder: &str, extension: &str) -> Vec<PathBuf> {
    let (mut pending, mut found) = (vec![repository(folder)], Vec::new());
    while let Some(path) = pending.pop() {
        match std::fs::read_dir(&path) {
            Ok(entries) => pending.extend(entries.map(|entry| entry.unwrap().path())),
            Err(_) => found.extend(path.extension().is_some_and(|it| it == extension).then_some(path)),
        }
    }
    assert!(!found.is_empty());
    found.sort();
    found
}

/// Something that a test needs and that a fresh machine may lack.
#[derive(Clone, Copy, Debug)]
pub enum Need {
    Tool(&'static str),
    /// A schema in the system's XML catalog, by its URL.
    Catalogued(&'static str),
    PythonModule(&'static str),
}

impl Need {
    /// In CI, which installs everything, a missing one fails the test.
    pub fn is_missing(self) -> bool {
        let probe = match self {
            Need::Tool(name) => format!("command -v {name}"),
            Need::Catalogued(url) => {
                format!("lamstr check {url} --message-format short 2>&1 | grep -q unreadable-file; [ $? = 1 ]")
            }
            Need::PythonModule(name) => format!("python3 -c 'import {name}'"),
        };
        let is_missing = !Sandbox::new().shell(&format!("{probe} && echo present")).ends_with("present\n");
        assert!(!is_missing || std::env::var_os("CI").is_none(), "CI lacks {self:?}");
        is_missing
    }

    /// Whether the test must be skipped, which is then said.
    pub fn skips_test(self) -> bool {
        let is_missing = self.is_missing();
        if is_missing {
            // The harness would swallow `eprintln!`, since the test passes.
            let test = std::thread::current();
            let line = format!("skipped: {} needs {self:?}\n", test.name().unwrap_or("a test"));
            std::io::stderr().write_all(line.as_bytes()).unwrap();
        }
        is_missing
    }
}

/// A temporary folder, which is the working directory of the commands run in it.
pub struct Sandbox(tempfile::TempDir);

/// What a finished command did.
#[derive(Debug)]
pub struct Outcome {
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Sandbox {
    pub fn new() -> Self {
        Sandbox(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> &Self {
        let path = self.path(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, content).unwrap();
        self
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    /// The names in the folder, sorted.
    pub fn files(&self) -> Vec<String> {
        let entries = std::fs::read_dir(self.0.path()).unwrap();
        let mut names: Vec<_> = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    /// `lamstr` with its three streams piped, not yet started.
    pub fn command(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_lamstr"));
        command.args(arguments).current_dir(self.0.path());
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    /// What a shell script prints on both streams, with `lamstr` on its path.
    pub fn shell(&self, script: &str) -> String {
        let folder = Path::new(env!("CARGO_BIN_EXE_lamstr")).parent().unwrap();
        let mut command = Command::new("sh");
        command.args(["-c", &format!("exec 2>&1\n{script}")]).current_dir(self.0.path());
        command.env("PATH", format!("{}:{}", folder.display(), std::env::var("PATH").unwrap()));
        String::from_utf8_lossy(&command.output().unwrap().stdout).into_owned()
    }

    pub fn run(&self, arguments: &[&str]) -> Outcome {
        self.run_with_input(arguments, "")
    }

    pub fn run_with_input(&self, arguments: &[&str], input: impl AsRef<[u8]>) -> Outcome {
        Outcome::of(&mut self.command(arguments), input.as_ref())
    }
}

impl Outcome {
    /// Runs a command to its end.
    pub fn of(command: &mut Command, input: &[u8]) -> Self {
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        let mut stdin = child.stdin.take().unwrap();
        let output = std::thread::scope(|scope| {
            // A command need not read all its input.
            scope.spawn(move || stdin.write_all(input).ok());
            child.wait_with_output().unwrap()
        });
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        let status = output.status.code().expect("it was ended by a signal");
        Outcome { status, stdout: text(&output.stdout), stderr: text(&output.stderr) }
    }

    /// Asserts the exit status.
    #[track_caller]
    pub fn exits(self, status: i32) -> Self {
        assert_eq!(self.status, status, "stdout:\n{}\nstderr:\n{}", self.stdout, self.stderr);
        self
    }

    /// What `--message-format json` reported.
    pub fn diagnostics(&self) -> Vec<serde_json::Value> {
        self.stderr.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }
}
