//! CSV, in and out.

use super::{assert_says, copier, run};

const ROWS: &str = "row[name[string] . amount[decimal] . note[string]?]*";
const TABLE: [[&str; 3]; 3] =
    [["name", "amount", "note"], ["Zoë", "12.50", "rent, \"May\"; 2\nlines"], ["Bo", "3", ""]];
const XML: &str = "<row><name>Zoë</name><amount>12.50</amount><note>rent, \"May\"; 2\nlines</note></row>
<row><name>Bo</name><amount>3</amount></row>\n";

fn saved(delimiter: &str, line_end: &str, quotes_all: bool) -> String {
    let cell = |cell: &str| {
        if quotes_all || cell.contains('"') { format!("\"{}\"", cell.replace('"', "\"\"")) } else { cell.into() }
    };
    TABLE.map(|row| row.map(cell).join(delimiter) + line_end).concat()
}

#[test]
fn a_file_is_read_as_people_save_it() {
    let mut variants: Vec<Vec<u8>> = Vec::new();
    for (delimiter, line_end) in [(",", "\n"), (";", "\r\n"), ("\t", "\r")] {
        let (plain, gap) = (saved(delimiter, line_end, false), format!("{delimiter}{delimiter}{line_end}{line_end}"));
        let texts = [
            saved(delimiter, line_end, true),
            saved(delimiter, &format!("{delimiter}{line_end}{gap}"), false),
            plain.trim_end().to_owned(),
            format!("\u{FEFF}sep={delimiter}{line_end}{plain}"),
            format!("Note{line_end}Payments, \"May\"{gap}{}", plain.replacen("name", " NAME ", 1)),
        ];
        variants.extend(texts.map(String::into_bytes));
        variants.push(format!("\u{FEFF}{plain}").encode_utf16().flat_map(u16::to_le_bytes).collect());
    }
    for variant in variants {
        let read = run(&copier(ROWS, "csv", "xml"), &variant, &[]);
        assert_eq!(read.stdout, XML, "{:?}\n{}", String::from_utf8_lossy(&variant), read.stderr);
    }
}

#[test]
fn a_row_of_blank_values_is_read_back() {
    let (rows, xml) = ("row[a[text] . b[text]]*", "<row><a> </a><b/></row>\n<row><a/><b/></row>\n");
    let written = run(&copier(rows, "xml", "csv"), xml, &[]).exits(0).stdout;
    assert_eq!(run(&copier(rows, "csv", "xml"), written, &[]).exits(0).stdout, xml);
}

#[test]
fn a_file_of_separators_alone_has_no_rows() {
    let program = "input s as csv output t fun main() { copy_rest(s, t) }";
    assert_eq!(run(program, ";;;;", &[]).exits(0).stdout, "");
}

#[test]
fn what_is_wrong_or_unclear_is_named() {
    let (typed, untyped) = (copier(ROWS, "csv", "xml"), "input s as csv output t fun main() { copy_rest(s, t) }");
    for (program, csv, says) in [
        (&*typed, &b"name,amount\r\n\"B\r\no\",3\r\nAl,three"[..], "4:4: error[invalid-text]"),
        (&typed, b"name,amount\nBo,3\n\"Al,4\n", "3:1: error[malformed-input]"),
        (&typed, b"name,amount\n\"B\"o,3\n", "2:1: error[malformed-input]"),
        (&typed, b"name,amount\nBo,3,50\n", "2:6: error[unclear-table]"),
        (&typed, b"name,total\n", "no column `amount`"),
        (&typed, b"name,amount,vat\n", "1:13: error[unknown-member]"),
        (&typed, b"name,amount,Name\n", "1:13: error[duplicate-member]"),
        (&typed, b"name,amount\nZo\xEB,3\n", "error[bad-encoding]"),
        (untyped, b"Payments\na;b\n1;2\n", "it may be a title"),
        (untyped, b"Payments,\na,b\n", "2:3: error[unclear-table]"),
        (untyped, b"a,b;c\n1,2;3\n", "may be separated by ',' or by ';'"),
        (untyped, b"a,b\n1\n", "2:2: error[unclear-table]"),
    ] {
        assert_says(run(program, csv, &[]), 1, &[says]);
    }
}

#[test]
fn formulas_are_guarded_and_read_back() {
    let numbers = ["-12,50", "-1,234.56", "-1.234,56", "+1 234", "-1e3", "-5%", "'quoted"];
    let guarded = ["=1+1", "-1+1", "@SUM(A1)", " +cmd", "\tx", "'=1", "-"];
    let xml: String = numbers.iter().chain(&guarded).map(|cell| format!("<r><a>{cell}</a><b/></r>\n")).collect();
    let (xml, words) = (xml + "<r><a/><b/></r>\n", "r[a[text] . b[text]]*");
    let written = run(&copier(words, "xml", "csv(delimiter = \";\")"), &xml, &[]).exits(0);
    let lines =
        numbers.map(|cell| format!("{cell};\r\n")).concat() + &guarded.map(|cell| format!("'{cell};\r\n")).concat();
    assert_eq!(written.stdout, format!("a;b\r\n{lines}\"\";\r\n"));
    assert_eq!(run(&copier(words, "csv", "xml"), &written.stdout, &[]).exits(0).stdout, xml);
    assert_says(written, 0, &["7 cells", "--raw-cells"]);
    let raw = run(&copier(words, "xml", "csv"), "<r><a>=1</a><b/></r>", &["--raw-cells"]).exits(0);
    assert_eq!((&*raw.stdout, &*raw.stderr), ("a,b\r\n=1,\r\n", ""));
}

#[test]
fn nested_columns_have_dotted_names_both_ways() {
    let words = "r(@id)[id[text] . at(@unit?)[decimal]? . to[`first name`[text] . text[text]]]*";
    let csv = "@id,id,at.unit,at.text,to.first name,to.text\r\n1,2,m,3.0,A,\r\n4,5,,,,B\r\n";
    let json = run(&copier(words, "csv", "jsonl"), csv, &[]).exits(0).stdout;
    assert!(json.ends_with("{\"@id\":\"4\",\"id\":\"5\",\"to\":{\"first name\":\"\",\"text\":\"B\"}}\n"), "{json}");
    assert_eq!(run(&copier(words, "jsonl", "csv"), json, &[]).exits(0).stdout, csv);
    assert_says(run(&copier(words, "csv", "xml"), csv, &[]), 1, &["p.lstr:1:", "bad-name"]);
}

#[test]
fn options_take_literals_and_parameters() {
    let program =
        "param d = \"|\" input s as csv(header = false) output t as csv(delimiter = d, bom = true, header = false)
        fun main() { for r in s.row { t!row{ b: r.column2, a: r.column1 } } }";
    assert_eq!(run(program, "1;2\n3;4\n", &[]).exits(0).stdout, "\u{FEFF}2|1\r\n4|3\r\n");
    assert_says(run(program, "", &["-p", "d=ab"]), 2, &["bad-option", "one ASCII character"]);
    for option in ["delimeter = \";\"", "bom = 1", "delimiter = \"\\\"\"", "bom = true, bom = true"] {
        assert_says(run(&format!("output t as csv({option}) fun main() {{ t!r[] }}"), "", &[]), 1, &["bad-option"]);
    }
}

#[test]
fn a_child_that_comes_a_fixed_number_of_times_has_as_many_columns() {
    let written = run(&copier("r[c[text] . n[text] . c[text]]*", "xml", "csv"), "<r><c>1</c><n>2</n><c>3</c></r>", &[]);
    assert_eq!(written.exits(0).stdout, "c,n,c\r\n1,2,3\r\n");
    assert_says(run(&copier("r[c[text]{1,2}]*", "xml", "csv"), "", &[]), 1, &["not-a-table", "`c` may repeat"]);
}
