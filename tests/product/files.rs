//! A failure spoils no file.

use crate::support::Sandbox;

const COPY: &str = "input s : r[a[]*] output t fun main() { copy s to t }";

#[test]
fn a_failed_run_leaves_the_old_output() {
    let sandbox = Sandbox::new();
    sandbox.write("p.lstr", COPY).write("out.xml", "old");
    sandbox.run_with_input(&["run", "p.lstr", "-o", "out.xml"], "<r><a/><b/></r>").exits(1);
    assert_eq!(sandbox.read("out.xml"), "old");
    assert_eq!(sandbox.files(), ["out.xml", "p.lstr"]);
}

#[test]
fn one_bad_file_does_not_stop_the_others() {
    let sandbox = Sandbox::new();
    sandbox.write("p.lstr", COPY).write("1.xml", "<r/>").write("2.xml", "<r>").write("3.xml", "<r><a/></r>");
    let outcome = sandbox.run(&["run", "p.lstr", "1.xml", "2.xml", "3.xml", "--out-dir", "out", "-j", "2"]).exits(1);
    assert!(outcome.stderr.contains("failed: 2.xml"));
    assert_eq!(sandbox.read("out/1.xml") + &sandbox.read("out/3.xml"), "<r/>\n<r><a/></r>\n");
    assert!(!sandbox.path("out/2.xml").exists());
}

#[test]
fn compressed_output_reads_back() {
    let sandbox = Sandbox::new();
    sandbox.write("p.lstr", COPY);
    for name in ["o.xml.gz", "o.xml.bz2", "o.xml.zst", "o.xml.xz"] {
        sandbox.run_with_input(&["run", "p.lstr", "-o", name], "<r><a/></r>").exits(0);
        assert!(!std::fs::read(sandbox.path(name)).unwrap().starts_with(b"<"));
        assert_eq!(sandbox.run(&["run", "p.lstr", name]).exits(0).stdout, "<r><a/></r>\n");
    }
}

#[test]
fn compressed_output_has_a_checksum() {
    let sandbox = Sandbox::new();
    sandbox.write("p.lstr", COPY).run_with_input(&["run", "p.lstr", "-o", "o.xml.zst"], "<r/>").exits(0);
    let mut bytes = std::fs::read(sandbox.path("o.xml.zst")).unwrap();
    let name = bytes.iter().rposition(|byte| *byte == b'<').unwrap() + 1;
    bytes[name] = b'q';
    assert!(
        sandbox.run_with_input(&["validate", "--well-formed"], bytes).exits(1).stderr.contains("[damaged-archive]")
    );
}

#[cfg(unix)]
#[test]
fn one_file_under_two_spellings_is_refused() {
    let sandbox = Sandbox::new();
    sandbox.write("p.lstr", "output t output u fun main() { t!a[]; u!b[] }");
    sandbox.shell("mkdir d; ln -s . here; ln -s o.xml link.xml");
    for spelling in ["./o.xml", "d/../o.xml", "here/o.xml", "link.xml"] {
        sandbox.run(&["run", "p.lstr", "-o", "t=o.xml", "-o", &format!("u={spelling}")]).exits(2);
        assert_eq!(sandbox.files(), ["d", "here", "link.xml", "p.lstr"]);
    }
}

#[cfg(unix)]
#[test]
fn a_replaced_file_keeps_its_owner_and_mode() {
    use std::os::unix::fs::MetadataExt;

    let sandbox = Sandbox::new();
    // Only the superuser's `chown` has any effect.
    sandbox.write("p.lstr", COPY).write("o.xml", "old").shell("chmod 640 o.xml; chown 12:34 o.xml");
    let owner = || sandbox.path("o.xml").metadata().map(|it| (it.uid(), it.gid(), it.mode())).unwrap();
    let before = owner();
    sandbox.run_with_input(&["run", "p.lstr", "-o", "o.xml"], "<r/>").exits(0);
    assert_eq!((owner(), sandbox.read("o.xml")), (before, "<r/>\n".into()));
}

#[cfg(target_os = "linux")]
#[test]
fn a_signal_leaves_no_temporary_file_and_nohup_is_heeded() {
    use std::io::Write;
    use std::process::{Command, Stdio};

    for (signal, handling) in [("HUP", "default"), ("QUIT", "default"), ("TERM", "default"), ("HUP", "ignore")] {
        let sandbox = Sandbox::new();
        sandbox.write("p.lstr", COPY);
        let script = format!("ulimit -c 0; exec env --{handling}-signal={signal} \"$0\" run p.lstr -o o.xml");
        let mut command = Command::new("sh");
        command.args(["-c", &script, env!("CARGO_BIN_EXE_lamstr")]).current_dir(sandbox.path("."));
        let mut child = command.stdin(Stdio::piped()).spawn().unwrap();
        let mut input = child.stdin.take();
        while sandbox.files().len() < 2 {
            assert!(child.try_wait().unwrap().is_none());
            std::thread::sleep(std::time::Duration::from_millis(5));
        }
        sandbox.shell(&format!("kill -{signal} {}", child.id()));
        input.take_if(|_| handling == "ignore").into_iter().for_each(|mut input| input.write_all(b"<r/>").unwrap());
        assert_eq!(child.wait().unwrap().success(), handling == "ignore");
        assert_eq!(sandbox.files(), if handling == "ignore" { &["o.xml", "p.lstr"][..] } else { &["p.lstr"] });
    }
}
