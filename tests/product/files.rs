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
