//! Parquet, as its usual readers see it.

use super::{assert_says, copier, run};
use crate::support::{Need, Sandbox, repository};

/// What a Python script prints, in a folder where the program has written `out.parquet`.
fn seen(program: &str, xml: &str, script: &str) -> String {
    let sandbox = Sandbox::new();
    sandbox.write("p.lstr", program).write("in.xml", xml).write("see.py", script);
    sandbox.shell("lamstr run p.lstr in.xml --to parquet -o out.parquet && python3 see.py")
}

fn articles() -> (String, String) {
    let read = |extension| std::fs::read_to_string(repository(&format!("lang-examples/articles.{extension}"))).unwrap();
    (read("lstr"), read("in"))
}

#[test]
fn pyarrow_reads_the_types_the_nulls_and_the_lists() {
    if Need::PythonModule("pyarrow").skips_test() {
        return;
    }
    let words =
        "r(@on = bool)[d[decimal] . f[float?] . day[date] . at[datetime] . in(@k?)[n[int]*]? . by[name[text]]*]*";
    let xml = r#"<r on="1"><d>-0.50</d><f>-INF</f><day>1969-12-31+02:00</day><at>2024-03-01T00:30:00.25+01:00</at></r>
        <r on="false"><d>7</d><f/><day>2024-02-29</day><at>1970-01-01T24:00:00</at><in><n>+1</n></in><by><name/></by></r>"#;
    let script = "import json, pyarrow.parquet as parquet
table = parquet.read_table('out.parquet')
for field in table.schema: print(field.name, field.type, field.nullable)
for row in table.to_pylist(): print(json.dumps(list(row.values()), default=str))
print(parquet.read_metadata('out.parquet').row_group(0).column(0).compression)";
    let expected = r#"on bool False
d decimal128(38, 2) False
f double True
day date32[day] False
at timestamp[us, tz=UTC] False
in struct<k: string, n: list<element: int64 not null> not null> True
by list<element: struct<name: string not null> not null> False
[true, "-0.50", -Infinity, "1969-12-31", "2024-02-29 23:30:00.250000+00:00", null, []]
[false, "7.00", null, "2024-02-29", "1970-01-02 00:00:00+00:00", {"k": null, "n": [1]}, [{"name": ""}]]
SNAPPY
"#;
    assert_eq!(seen(&copier(words, "xml", "parquet(scale = 2)"), xml, script), expected);
}

#[test]
fn duckdb_reads_the_articles() {
    if Need::PythonModule("duckdb").skips_test() {
        return;
    }
    let script = "import duckdb
table = duckdb.sql(\"select id, year, author, doi from 'out.parquet'\")
print(*table.types)
print(*table.fetchall())";
    let (program, xml) = articles();
    let expected =
        "BIGINT BIGINT VARCHAR[] VARCHAR\n(101, 1999, ['Okafor', 'Lind'], '10.1000/182') (102, None, [], None)\n";
    assert_eq!(seen(&program, &xml, script), expected);
}

#[test]
fn rows_go_on_from_one_batch_to_the_next() {
    if Need::PythonModule("pyarrow").skips_test() {
        return;
    }
    let row = |n: usize| format!("<r><t>{}</t>{}</r>", "x".repeat(n % 2000), format!("<n>{n}</n>").repeat(n % 3));
    let script = "import pyarrow.parquet as parquet
rows = parquet.read_table('out.parquet').to_pylist()
print(rows == [{'t': 'x' * (n % 2000), 'n': [n] * (n % 3)} for n in range(3000)])";
    assert_eq!(
        seen(&copier("r[t[text] . n[int]*]*", "xml", "parquet"), &String::from_iter((0..3000).map(row)), script),
        "True\n"
    );
}

#[test]
fn a_value_that_does_not_fit_leaves_no_file() {
    for (words, text) in [("decimal", "0.0000000000000000001"), ("date", "12024-01-01")] {
        let sandbox = Sandbox::new();
        sandbox.write("p.lstr", copier(&format!("r[v[{words}]]"), "xml", "parquet"));
        let outcome = sandbox.run_with_input(&["run", "p.lstr", "-o", "out.parquet"], format!("<r><v>{text}</v></r>"));
        assert_says(outcome, 1, &["unfit-value", "`v`", text]);
        assert_eq!(sandbox.files(), ["p.lstr"]);
    }
    if std::path::Path::new("/dev/full").exists() {
        assert_says(
            run(&copier("r[v[int]]", "xml", "parquet"), "<r><v>1</v></r>", &["-o", "/dev/full"]),
            2,
            &["unwritable-file"],
        );
    }
}
