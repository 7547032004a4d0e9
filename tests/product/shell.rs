//! What all commands share: help, wrong calls, and the generated scripts and pages.

use crate::support::Sandbox;

fn commands() -> Vec<String> {
    let help = Sandbox::new().run(&["--help"]).exits(0).stdout;
    let listed = help.lines().skip_while(|line| *line != "Commands:").skip(1).take_while(|line| !line.is_empty());
    listed.filter_map(|line| line.split_whitespace().next()).filter(|name| *name != "help").map(String::from).collect()
}

#[test]
fn every_command_has_an_example_a_completion_and_a_section_in_the_manual() {
    let sandbox = Sandbox::new();
    let script = sandbox.run(&["completions", "bash"]).exits(0).stdout;
    let page = sandbox.run(&["man"]).exits(0).stdout;
    let commands = commands();
    assert!(commands.len() >= 2);
    for command in commands {
        let help = sandbox.run(&[&command, "--help"]).exits(0).stdout;
        assert!(help.contains("Example"), "{help}");
        assert!(script.contains(&command));
        assert!(page.contains(&format!("LAMSTR {}", command.to_uppercase())));
    }
}

#[test]
fn a_wrong_call_exits_2_in_the_format_asked_for() {
    let sandbox = Sandbox::new();
    assert!(sandbox.run(&["frobnicate"]).exits(2).stderr.contains("frobnicate"));
    let outcome = sandbox.run(&["man", "--frobnicate", "--message-format", "json"]).exits(2);
    assert_eq!(outcome.diagnostics()[0]["code"], "wrong-call");
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let sandbox = Sandbox::new();
    let output = sandbox.command(&["man"]).stdout(writer).output().unwrap();
    assert!(output.status.success() && output.stderr.is_empty(), "{output:?}");
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_exits_2() {
    let sandbox = Sandbox::new();
    let full = std::fs::OpenOptions::new().write(true).open("/dev/full").unwrap();
    let output = sandbox.command(&["man"]).stdout(full).output().unwrap();
    assert_eq!(output.status.code(), Some(2));
    assert!(String::from_utf8_lossy(&output.stderr).contains("unwritable-file"));
}

#[test]
fn a_float_parameter_must_be_finite() {
    let sandbox = Sandbox::new();
    sandbox.write("p.lstr", "param x : float output t as text fun main() { t!x }");
    assert_eq!(sandbox.run(&["run", "p.lstr", "-p", "x=1.5"]).exits(0).stdout, "1.5");
    assert!(sandbox.run(&["run", "p.lstr", "-p", "x=inf"]).exits(2).stderr.contains("must be a number"));
}
