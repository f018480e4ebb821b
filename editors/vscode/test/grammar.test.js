// Runs the grammar in the engine that VS Code itself uses.
"use strict";

const assert = require("node:assert/strict");
const fs = require("node:fs");
const path = require("node:path");
const { test } = require("node:test");
const oniguruma = require("vscode-oniguruma");
const textmate = require("vscode-textmate");
const manifest = require("../package.json");

const root = path.join(__dirname, "../../..");
const [{ scopeName, path: grammarPath }] = manifest.contributes.grammars;
const grammar = new textmate.Registry({
	onigLib: oniguruma
		.loadWASM(fs.readFileSync(require.resolve("vscode-oniguruma/release/onig.wasm")))
		.then(() => oniguruma),
	loadGrammar: async () => require(path.join("..", grammarPath)),
}).loadGrammar(scopeName);

async function tokenize(text) {
	const loaded = await grammar;
	const tokens = [];
	let state = textmate.INITIAL;
	for (const line of text.split("\n")) {
		const result = loaded.tokenizeLine(line, state);
		state = result.ruleStack;
		for (const { startIndex, endIndex, scopes } of result.tokens) {
			tokens.push({ text: line.slice(startIndex, endIndex), scope: scopes.at(-1) });
		}
	}
	return { tokens, depth: state.depth };
}

async function scoped(text, scope) {
	const { tokens } = await tokenize(text);
	return tokens.filter((token) => token.scope.startsWith(scope)).map((token) => token.text);
}

test("declarations name what they declare", async () => {
	const text = "export fun! größe<T>(Ship s : int64) {} record hull {} enum flag { a } alias berth = str;";
	assert.deepEqual(await scoped(text, "entity.name.function"), ["größe"]);
	assert.deepEqual(await scoped(text, "entity.name.type"), ["T", "Ship", "hull", "flag", "berth"]);
	assert.deepEqual(await scoped(text, "support.type"), ["int64", "str"]);
});

test("words that are not reserved are keywords only in their places", async () => {
	const text = 'test "a" { loop(i = 1 to to by -2) { var by = io.open(x.if as str, test); skip; } }';
	const keywords = (await scoped(text, "keyword")).filter((word) => /\w/.test(word));
	assert.deepEqual(keywords, ["test", "loop", "to", "by", "as", "skip"]);
});

test("strings hold escapes, and code with strings of its own", async () => {
	const text = '"a\\n{f([k: "#b"]):#>5} \\q}" + `{raw}` + \'\\\'\' + 1.5e-3';
	assert.deepEqual(await scoped(text, "constant"), ["\\n", ":#>5", "\\'", "1.5e-3"]);
	assert.deepEqual(await scoped(text, "entity.name.function"), ["f"]);
	assert.deepEqual(await scoped(text, "invalid"), ["\\q"]);
	assert.deepEqual(await scoped(text, "comment"), []);
});

test("positions, labels, members and computed widths", async () => {
	const text = 'rows: loop(c = .a to .b) { f(t.1.2, $g(1.5), "{x:{<{w + 3}.{p}e}"); skip rows; }';
	assert.deepEqual(await scoped(text, "constant.numeric"), ["1", "2", "1.5", "3"]);
	assert.deepEqual(await scoped(text, "constant.other"), [":{<", ".", "e"]);
	assert.deepEqual(await scoped(text, "keyword"), ["loop", "=", "to", "$", "+", "skip"]);
	assert.equal((await tokenize(text)).depth, 1);
});

test("block comments nest and have tags", async () => {
	const text = "(# a (# b #)\n$param(n): c #) x # y\nf(# z #)";
	assert.deepEqual(await scoped(text, "variable"), ["n", "x", "f"]);
	assert.deepEqual(await scoped(text, "keyword"), ["$param"]);
});

test("real programs leave nothing open, and have nothing invalid", async () => {
	for (const folder of ["bench/programs", "examples", "std"]) {
		const names = fs.readdirSync(path.join(root, folder), { recursive: true });
		for (const name of names.filter((name) => name.endsWith(".dg"))) {
			const { tokens, depth } = await tokenize(fs.readFileSync(path.join(root, folder, name), "utf8"));
			assert.equal(depth, 1, name);
			assert.deepEqual(tokens.filter((token) => token.scope.startsWith("invalid")), [], name);
		}
	}
});
