//! Tuples, decimals, conversions, `match` on values, constants and jumps.

use super::{Construct, risky, safe};

pub const VALUES: &[Construct] = &[
    safe(20, "pair<U, V>", "let $x: ($U, $V) = ($(U), $(V)); $x"),
    risky(10, "pair<U, V>", "($(U), $(V))"),
    safe(2, "A", "let ($x, $y) = $(pair<U, V>); $(A | x: U, y: V)"),
    safe(1, "A", "let ($x, $y) = ($(B), $(int)); $(A | x: B, y: int)"),
    safe(2, "unit", "for ($x, $y) in $(list<pair<U, V>>) { $(unit | x: U, y: V) }"),
    safe(10, "decimal", r#"decimal("0.10")"#),
    safe(4, "decimal", "$(decimal) + $(int)"),
    safe(4, "decimal", "decimal($(text)) ?? $(decimal)"),
    safe(1, "unit", "$t!($(decimal))"),
    safe(3, "int", "int($(text)) ?? $(int)"),
    safe(1, "int", "int(show($(int)))"),
    risky(3, "int", "int($(text))"),
    risky(3, "int", "if $s |> @i { int($s@i) } else { 0 }"),
    safe(3, "float", "float($(text)) ?? 0.5"),
    safe(1, "A", "if let $x = int($(text)) { $(A | x: int) } else { $(A) }"),
    safe(2, "A", r#"match $(text) { "x" | "a" => $(A), "" => $(A), _ => $(A) }"#),
    safe(2, "A", r#"match $(xy) { "x" => $(A), "y" => $(A) }"#),
    risky(2, "A", r#"match $(text) { "x" => $(A), "y" => $(A) }"#),
    safe(1, "A", "match $(int) { 0 => $(A), 1 | 2 => $(A), _ => $(A) }"),
    safe(1, "A", "match $(bool) { true => $(A), false => $(A) }"),
    safe(4, "unit", "$[var int] += $<digit>"),
    safe(2, "unit", "$[var int] -= 1"),
    safe(2, "xy", "chosen"),
    safe(2, "unit", "for $x in shared { $t!b[] }; push(shared, 1)"),
    safe(1, "T", "apply(fun($x) { $(T | x: K) }, $(K))"),
    safe(2, "fun<T, T, open>", "let $f: fun($T) -> $T = same; $f"),
];

pub const JUMPS: &[Construct] = &[
    safe(2, "unit", "for $x in $(list<U>) { $(unit); if $(bool) { $<jump> }; $(unit | x: U) }"),
    safe(3, "unit", "while $s |> <_> { skip $s; $(unit); if $(bool) { $<jump> }; $(unit) }"),
    safe(2, "unit", "var $n = 0; while true { $n += 1; if $n > $<digit> { break }; $(unit) }"),
    safe(2, "unit", "while true { if !($s |> <_>) { break }; $s?_[$(unit); skip_rest($s)] }"),
    safe(2, "T", "(fun() -> $T { if $(bool) { return $(T) }; $(unit); $(T) })()"),
    safe(1, "A", "(fun() pure { if $(bool in pure) { return $(A in pure) }; $(A in pure) })()"),
    safe(2, "bool", "(fun() -> bool { while $s |> <_> { if $(bool) { return true }; skip_rest($s) }; false })()"),
    safe(2, "unit", "(fun() { $(unit); if $(bool) { return }; $(unit) })()"),
    risky(2, "unit", "(fun() { $t!<a>; if $(bool) { return }; $t!</a> })()"),
    risky(2, "unit", "(fun() { $t!a[if $(bool) { return }; $(unit)] })()"),
    risky(2, "unit", "while $s |> <a> { $s?a[if $(bool) { $<jump> }; skip_rest($s)] }"),
];
