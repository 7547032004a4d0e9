//! The formats `tokens` and `sexp`, as files come.

use crate::support::Sandbox;

#[test]
fn the_notations_are_read_in_any_encoding_and_keep_every_character() {
    for (format, document) in [("sexp", "(a \"é\r\u{1}\")\n"), ("tokens", "<a> \"é\r\u{1}\" </a>\n")] {
        let sandbox = Sandbox::new();
        sandbox.write(
            "p.lstr",
            format!("input s : a[string] as {format} output t as text fun main() {{ t!s?a[s?string] }}"),
        );
        let marked = format!("\u{FEFF}{document}");
        let latin: Vec<u8> = document.chars().map(|it| it as u8).collect();
        for (bytes, flags) in [
            (marked.clone().into_bytes(), &[][..]),
            (marked.encode_utf16().flat_map(u16::to_le_bytes).collect(), &[]),
            (marked.encode_utf16().flat_map(u16::to_be_bytes).collect(), &[]),
            (latin.clone(), &["--encoding", "latin1"]),
        ] {
            assert_eq!(
                sandbox.write("in", bytes).run(&[&["run", "p.lstr", "in"], flags].concat()).exits(0).stdout,
                "é\r\u{1}"
            );
        }
        let refused = sandbox.write("in", latin).run(&["run", "p.lstr", "in"]).exits(1).stderr;
        assert!(refused.contains("in:1:") && refused.contains("--encoding"), "{refused}");
    }
}
