//! What random programs are made of. To add a construct, add a line to one of the tables in this folder.
//!
//! A construct has a weight, the type that it gives (see `types`), and a text with these marks:
//!
//! | mark | stands for |
//! |---|---|
//! | `$(T)` | any term of a type. `$(unit)` is a statement |
//! | `$(T \| x: U, var y: int)` | the same, with `$x` and `$y` in scope |
//! | `$(T in E)` | the same, as the body of a function with the effect `E` |
//! | `$T` | the spelling of a type or an effect. One that is still free is chosen at random |
//! | `$s` `$i`, `$t` `$o` | two inputs and two outputs that are in scope, which may be the same |
//! | `$x` | for any other small letter, a new name |
//! | `$[list<T>]`, `$[var T]` | a variable of such a type that is in scope; a mutable one |
//! | `$<name>` | one of a list of `WORDS`, chosen anew each time |
//!
//! A `safe` construct is right wherever it stands, if its holes are. A `risky` one is right only in some places, and
//! is chosen less often.

mod everyday;
mod functions;
mod paths;
mod streams;
mod values;
mod words;

pub use words::{SHAPES, WORDS};

pub struct Construct {
    pub weight: u32,
    pub is_risky: bool,
    pub text: &'static str,
    pub gives: &'static str,
}

const fn safe(weight: u32, gives: &'static str, text: &'static str) -> Construct {
    Construct { weight, is_risky: false, text, gives }
}

const fn risky(weight: u32, gives: &'static str, text: &'static str) -> Construct {
    Construct { weight, is_risky: true, text, gives }
}

/// The tables that the paper's rules cover.
pub const IN_THE_PAPER: &[&[Construct]] =
    &[values::CONTROL, values::DATA, functions::FUNCTIONS, streams::READS, streams::WRITES, everyday::JUMPS];
pub const BEYOND_THE_PAPER: &[&[Construct]] = &[streams::COPIES, values::STEERING, everyday::VALUES, paths::PATHS];

/// With their weights. The other variables are new.
pub const COMPARABLE: &[(u32, &str)] = &[
    (6, "unit"),
    (5, "bool"),
    (5, "int"),
    (1, "float"),
    (6, "text"),
    (2, "string"),
    (2, "xy"),
    (1, "list<K>"),
    (1, "decimal"),
    (1, "pair<K, L>"),
];
pub const STORABLE: &[(u32, &str)] = &[
    (3, "list<U>"),
    (2, "map<K, U>"),
    (3, "nodes"),
    (1, "few"),
    (5, "fun<U, D>"),
    (2, "fun<V, U, D>"),
    (1, "pair<U, V>"),
];

/// How a type is written, and its least term. Each `%` is the same of a part, and `$T` is the whole type.
pub struct Spelling {
    pub head: &'static str,
    pub spelling: &'static str,
    pub simplest: &'static str,
}

const fn spelt(head: &'static str, spelling: &'static str, simplest: &'static str) -> Spelling {
    Spelling { head, spelling, simplest }
}

pub const SPELLINGS: &[Spelling] = &[
    spelt("unit", "unit", "()"),
    spelt("bool", "bool", "true"),
    spelt("int", "int", "1"),
    spelt("float", "float", "1.5"),
    spelt("text", "text", r#""x""#),
    spelt("string", "string", r#""x""#),
    spelt("xy", r#"("x" | "y")"#, r#""x""#),
    spelt("list", "list<%>", "({ let none: $T = []; none })"),
    spelt("map", "map<%, %>", "({ let none: $T = new_map(); none })"),
    spelt("nodes", "nodes<any>", "(capture none { })"),
    spelt("few", "nodes<(a[any] | string)*>", "(capture none { })"),
    spelt("decimal", "decimal", r#"decimal("1")"#),
    spelt("pair", "(%, %)", "({ let both: $T = (%, %); both })"),
    spelt("input", "input", "s"),
    spelt("output", "output", "t"),
    spelt("pattern", "pattern", "<a>"),
];

pub struct Effect {
    pub weight: u32,
    pub name: &'static str,
    pub clauses: &'static str,
    /// The streams that it lets a function use.
    pub streams: &'static [&'static str],
    /// What goes around a body, which is the `%`, to make it likely to have the effect.
    pub body: &'static str,
}

pub const EFFECTS: &[Effect] = &[
    Effect { weight: 12, name: "open", clauses: "", streams: &["s", "t"], body: "%" },
    Effect { weight: 5, name: "pure", clauses: "pure", streams: &[], body: "%" },
    Effect { weight: 3, name: "writing", clauses: "writes t: any", streams: &["t"], body: "%" },
    Effect { weight: 2, name: "one", clauses: "writes t: a[any]", streams: &["t"], body: "t!a[%]" },
    Effect { weight: 1, name: "sparing", clauses: "writes t: (a[any] | string)*", streams: &["t"], body: "%" },
    Effect {
        weight: 2,
        name: "draining",
        clauses: "reads s: any . (</_> | eof) writes t: any",
        streams: &["s", "t"],
        body: "let value = { % }; skip_rest(s); value",
    },
    Effect {
        weight: 1,
        name: "stepping",
        clauses: "reads s: a[any] . ~ | !<a>",
        streams: &[],
        body: "if s |> <a> { skip s }; %",
    },
];

/// What a program gets if it mentions one of these names. An item may mention those below it.
pub const ITEMS: &[(&str, &str)] = &[
    ("Tree", "type Tree = (b[Tree] | a[text])*"),
    ("limit", "param limit : int = 2"),
    ("label", r#"param label : ("x" | "y") = "y""#),
    ("other", r#"namespace other = "urn:other""#),
    ("chosen", r#"let chosen = "y";"#),
    ("shared", "let shared: list<int> = [];"),
    ("same", "fun same<T>(x: T) -> T { x }"),
    ("either", "fun either<T>(first: bool, x: T, y: T) -> T { if first { x } else { y } }"),
    ("apply", "fun apply<T, R>(f: fun(T) -> R, x: T) -> R { f(x) }"),
    ("alike", "fun alike<T>(x: T, y: T) -> bool { x == y }"),
    ("twice", "fun twice(f: fun()) { f(); f() }"),
    ("at pop range reverse filter fold distinct sort_by set_at", r#"import "std/list.lstr""#),
    ("rewrite copy_until count texts", r#"import "std/stream.lstr""#),
];

/// The name, type and declaration of each variable that `main` may start with.
pub const MAIN_VARIABLES: &[(&str, &str, &str)] = &[
    ("n", "int", "var n = 0;"),
    ("flag", "bool", "var flag = $<truth>;"),
    ("v", "text", r#"var v = "x";"#),
    ("kind", "xy", r#"var kind: ("x" | "y") = "x";"#),
    ("seen", "list<text>", "let seen: list<text> = [];"),
    ("table", "map<text, xy>", r#"let table: map<text, ("x" | "y")> = new_map();"#),
];
