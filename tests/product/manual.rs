//! The examples of the manual.

use crate::support::{Need, Sandbox, files_in, repository};

const DOCBOOK: &str = "http://www.oasis-open.org/docbook/xml/4.5/docbookx.dtd";

/// Each fenced block: the words after its backticks, and its text.
fn blocks(page: &str) -> impl Iterator<Item = (&str, &str)> {
    page.split("```").skip(1).step_by(2).filter_map(|block| block.split_once('\n'))
}

/// A block headed `KIND NAME` is a file. In a `console` block, each `$` line must print the lines below it.
#[test]
fn transcripts_are_what_the_commands_print() {
    let mut commands = 0;
    for path in files_in("docs", "md").into_iter().chain([repository("README.md")]) {
        let (page, sandbox) = (std::fs::read_to_string(&path).unwrap(), Sandbox::new());
        if page.contains(DOCBOOK) && Need::Catalogued(DOCBOOK).skips_test() {
            continue;
        }
        for (heading, text) in blocks(&page) {
            if let Some((_, name)) = heading.split_once(' ') {
                sandbox.write(name, text);
            } else if heading == "console" {
                for step in format!("\n{text}").split("\n$ ").skip(1) {
                    let (command, expected) = step.split_once('\n').unwrap_or((step, ""));
                    let printed = sandbox.shell(command);
                    let printed: Vec<_> = printed.lines().map(str::trim_end).collect();
                    assert_eq!(printed.join("\n").trim_end(), expected.trim_end(), "{}: {command}", path.display());
                    commands += 1;
                }
            }
        }
    }
    assert!(commands > 15);
}

#[test]
fn each_code_is_raised_by_its_example() {
    let page = std::fs::read_to_string(repository("docs/diagnostics.md")).unwrap();
    let mut all = String::new();
    for (code, section) in page.split("\n### ").skip(1).filter_map(|section| section.split_once('\n')) {
        let sandbox = Sandbox::new();
        assert!(sandbox.run(&["help", code]).exits(0).stdout.starts_with(code));
        for (_, example) in blocks(section) {
            let printed = sandbox.shell(example);
            assert!(printed.contains(&format!("[{code}]")), "{code}: {printed}");
            all += &printed;
        }
    }
    insta::assert_snapshot!(all);
}

/// A folder with the files of a page of the manual.
fn files_of(page: &str) -> Sandbox {
    let (page, sandbox) = (std::fs::read_to_string(repository(page)).unwrap(), Sandbox::new());
    for (name, text) in blocks(&page).filter_map(|(heading, text)| Some((heading.split_once(' ')?.1, text))) {
        sandbox.write(name, text);
    }
    sandbox
}

#[cfg(feature = "parquet")]
#[test]
fn the_recipe_for_pandas_and_duckdb_works() {
    if !Need::PythonModule("duckdb, pandas, pyarrow").skips_test() {
        assert_eq!(files_of("docs/recipes.md").shell("python3 load.py"), "['tea', 'sample']\n[(2, 1)]\n");
    }
}

/// Runs a script among the files of the manual's example of shards, and expects each shard's title.
fn assert_shards_are_read_by(script: &str) {
    let sandbox = files_of("docs/commands.md");
    sandbox.shell("for n in 1 2; do echo \"<page><title>$n</title></page>\" | gzip > shard-$n.xml.gz; done");
    assert_eq!(sandbox.shell(script), "1\n2\n");
}

#[test]
fn shards_are_read_from_a_pipe() {
    assert_shards_are_read_by("cat shard-* | lamstr run titles.lstr");
}

#[test]
fn shards_are_read_under_parallel() {
    if !Need::Tool("parallel").skips_test() {
        assert_shards_are_read_by("sh parallel.sh");
    }
}

#[test]
#[ignore = "needs Spark, which CI does not install"]
fn shards_are_read_under_spark() {
    assert_shards_are_read_by("SPARK_LOCAL_IP=127.0.0.1 spark-submit titles.py > log 2>&1; cat titles/part-*");
}
