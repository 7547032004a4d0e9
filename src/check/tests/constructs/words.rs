//! The small words of a program, its streams' types, and the shapes of `main`.

/// The first two of each list do not lead back to it.
pub const WORDS: &[(&str, &[&str])] = &[
    ("name", &["a", "b", "a"]),
    ("jump", &["break", "continue"]),
    ("truth", &["true", "false"]),
    ("digit", &["1", "2", "0", "1", "3"]),
    ("literal", &[r#""x""#, r#""y""#, r#""""#, r#""x""#, r#""a""#, r#""12""#]),
    ("comparison", &["==", "!=", "==", "<", "<=", ">", ">="]),
    ("arithmetic", &["+", "-", "+", "+", "*"]),
    ("values", &["text", "string", r#"("x" | "y")"#, r#"("x" | "xx" | "")"#, r#"(text \ "y")"#, "int"]),
    ("tags", &["<a>", "<b>", "<_>", "<a> | <b>", "<a(@i, ..)>", r#"<_(@i = "x", ..)>"#]),
    (
        "pattern",
        &[
            "<a>",
            "<b>",
            "<_>",
            "string",
            "(</_> | eof)",
            "@i",
            r#"(@i = "x")"#,
            "(!<$<name>>)",
            r#""x""#,
            "</$<name>>",
            "#y",
        ],
    ),
    (
        "route",
        &[".$<name>", "..$<name>", "._", ".$<name>", "$<route>$<route>", ".a(@i)", r#".._(@i = "x")"#, ".(<a> | <b>)"],
    ),
    ("edited", &["..$<name>", "a", "_$<route>", "b$<route>", "..a(@i)"]),
    ("reading", &["a[any] . ~ | !<a>", "~", "$<type> . ~ | !<a>", "(<a> ^ (node . ~)) | !<a>", "a[any]? . ~"]),
    (
        "type",
        &[
            "$<name>[text]",
            "$<name>[]",
            "$<name>(@i?)[($<type>)?]",
            "($<type> | $<type>)",
            "($<type> . $<type>)",
            "($<type>*)",
            "$<name>[$<type>*]",
            "$<name>[string]",
            "$<name>[any]",
            "$<name>[Tree]",
            "($<type>+)",
            "($<type>{1,3})",
            r"($<type>* \ $<type>)",
            "(node* & $<type>*)",
            "$<name>(@i = $<values>, ..)[$<values>]",
            "_[($<type>)?]",
            "(#y | a[])",
            r#"$<name>(@i = ("x" | "y"))[("x" | $<type>)*]"#,
        ],
    ),
    (
        "content",
        &[
            "$<type>*",
            "$<type>",
            "($<type> | $<type> | string)*",
            "$<type> . $<type>*",
            "a(@i)[string]+ . b[]?",
            r#"(a(@i? = ("x" | "y"), @j?)[text] | b[Tree])*"#,
            "Tree",
            "any",
        ],
    ),
    (
        "narrow",
        &[
            "(string | $<name>[any])*",
            "element*",
            "($<type> | $<type> | string)*",
            r#"("x" | "xx" | "y" | element)*"#,
            "(_(@i? = $<values>, @j? = $<values>)[any] | string)*",
            r"(node \ $<type>)*",
            r"any \ (any . $<type> . $<type> . any)",
            "(_[text] | a[any])*",
        ],
    ),
    ("written", &["r[any]", "any", "r[any]", "r[$<narrow>]", "r[$<narrow>]"]),
    ("input format", &["xml", "tokens", "sexp", "xml", "xml", "xml"]),
    ("output format", &["xml", "tokens", "sexp", "xml", "xml", "xml"]),
    ("format of values", &["csv", "jsonl", "json", "tsv", if cfg!(feature = "parquet") { "parquet" } else { "csv" }]),
    ("format of rows", &["csv", "jsonl", "json", "tsv"]),
];

/// The streams `s` and `t`, and the body of `main`.
pub struct Shape {
    pub weight: u32,
    /// See `Generator::daring`.
    pub daring: u32,
    pub input: &'static str,
    pub output: &'static str,
    pub body: &'static str,
}

const TYPED: &str = "input s : r[$<content>] as $<input format>";

pub const SHAPES: &[Shape] = &[
    Shape {
        weight: 24,
        daring: 3,
        input: TYPED,
        output: "output t : $<written> as $<output format>",
        body: "s?r[t!r[$(unit); $(unit); skip_rest(s)]]",
    },
    Shape {
        weight: 10,
        daring: 3,
        input: "input s : r[($<type> | a[Tree])*] as $<input format>",
        output: "output t : $<written> as $<output format>",
        body: "s?r[t!r[while s |> <_> { $(unit); if s |> <_> { skip s } }; $(unit); skip_rest(s)]]",
    },
    // An inferred type makes many more of the risky reads right.
    Shape {
        weight: 8,
        daring: 15,
        input: "input s as $<input format>",
        output: "output t as $<output format>",
        body: "s?r[t!r[$(unit); $(unit)]]",
    },
    Shape { weight: 3, daring: 15, input: "input s as tokens", output: "output t as tokens", body: "$(unit); $(unit)" },
    Shape {
        weight: 4,
        daring: 8,
        input: "input s : (<$<name>> | </a> | $<type> | string)* . $<type> as tokens",
        output: "output t as tokens",
        body: "$(unit); $(unit); close s",
    },
    Shape {
        weight: 1,
        daring: 2,
        input: TYPED,
        output: "output t as text",
        body: "s?r[t!$(text); t!$(text); skip_rest(s)]",
    },
    Shape {
        weight: 1,
        daring: 2,
        input: TYPED,
        output: "output t : row[a[text] . b[$<values>]]* as $<format of values>",
        body: "s?r[while s |> <_> { let $x = $(text); t!row[t!a[t!$x]; t!b[t!$(xy)]]; skip s }; skip_rest(s)]",
    },
    // The shape of the values comes from what is written.
    Shape {
        weight: 2,
        daring: 2,
        input: TYPED,
        output: "output t as $<format of values>",
        body: "s?r[while s |> <_> { t!row[t!c[t!$(xy)]; $(unit)]; if s |> <_> { skip s } }; skip_rest(s)]",
    },
    Shape {
        weight: 2,
        daring: 2,
        input: "input s : row[a[string] . b[(\"x\" | \"y\")]]+ as $<format of rows>",
        output: "output t : $<written> as $<output format>",
        body: "t!r[while s |> <row> { s?row[$(unit); $(unit); skip_rest(s)] }]",
    },
];
