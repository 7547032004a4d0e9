// Colours programs with the tokeniser that VS Code uses.
const assert = require("node:assert");
const fs = require("node:fs");
const path = require("node:path");
const { test } = require("node:test");
const oniguruma = require("vscode-oniguruma");
const textmate = require("vscode-textmate");

const read = (...parts) => fs.readFileSync(path.join(__dirname, ...parts), "utf8");
const wasm = fs.readFileSync(require.resolve("vscode-oniguruma/release/onig.wasm"));
const grammar = new textmate.Registry({
  onigLib: oniguruma.loadWASM(wasm).then(() => oniguruma),
  loadGrammar: async () => JSON.parse(read("syntaxes/lamstr.json")),
}).loadGrammar("source.lamstr");

// A line, and for some of its tokens the start of their scope; "source" is no colour.
const CASES = [
  ['log("a // b\\n") // end', { log: "entity.name.function", "a // b": "string", "\\n": "constant", "// end": "comment" }],
  ["type T = type[text] . a(@for)[]", { text: "support.type", a: "entity.name.tag", "@for": "entity.other" }],
  ["s?match[if s |> <if> { skip s }]", { match: "entity.name.tag", "<if>": "entity.name.tag", skip: "keyword" }],
  ["let all: list<text> = [1.5e3]", { list: "support.type", text: "support.type", "1.5e3": "constant.numeric" }],
  ["for r in s..record.type.first-name", { in: "keyword", type: "entity.name.tag", "first-name": "entity.name.tag" }],
  ["t!a(..source)[]", { a: "entity.name.tag", "(..source)[]": "source" }],
  ["t!row{ date: r@id, year?: r.y, all*: r..a }", { row: "entity.name.tag", date: "entity.name.tag", year: "entity.name.tag" }],
  ["fun f(n: int, price: decimal) -> bool {", { f: "entity.name.function", decimal: "support.type", ", price: ": "source" }],
  ["copy s to t with { ..Nm => skip s }", { with: "keyword", Nm: "entity.name.tag", "=>": "keyword.operator" }],
  ["write u as jsonl to name { checked u { n += 1 } }", { write: "keyword", jsonl: "support", checked: "keyword", "+=": "keyword" }],
  ["let checked = with", { " checked ": "source", " with": "source" }],
  ["if done { return } else { break }", { return: "keyword", break: "keyword" }],
];

for (const [line, expected] of CASES) {
  test(line, async () => {
    const { tokens } = (await grammar).tokenizeLine(line, textmate.INITIAL);
    const scopes = new Map(tokens.map((it) => [line.slice(it.startIndex, it.endIndex), it.scopes.at(-1)]));
    for (const [text, scope] of Object.entries(expected)) {
      assert.ok(scopes.get(text)?.startsWith(scope), `${text} is ${scopes.get(text)}: ${[...scopes.keys()].join("·")}`);
    }
  });
}

test("every reserved word is coloured", async () => {
  const reserved = read("../../src/syntax/lexer.rs").match(/KEYWORDS[^=]*= &?\[([^\]]*)\]/)[1];
  for (const word of reserved.match(/\w+/g)) {
    const [{ scopes }] = (await grammar).tokenizeLine(word, textmate.INITIAL).tokens;
    assert.match(scopes.at(-1), /^(keyword|constant)/, word);
  }
});

test("no example leaves a string open", async () => {
  const names = fs.readdirSync(path.join(__dirname, "../../lang-examples")).filter((name) => name.endsWith(".lstr"));
  assert.ok(names.length > 0);
  for (const name of names) {
    let state = textmate.INITIAL;
    for (const line of read("../../lang-examples", name).split("\n")) {
      state = (await grammar).tokenizeLine(line, state).ruleStack;
    }
    assert.equal(state.depth, 1, name);
  }
});
