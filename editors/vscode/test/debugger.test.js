// Drives `dargon dap`, which must be on the PATH, with the client that VS Code's own adapters are tested with.
"use strict";

const assert = require("node:assert/strict");
const { once } = require("node:events");
const fs = require("node:fs");
const os = require("node:os");
const path = require("node:path");
const { test } = require("node:test");
const { DebugClient } = require("@vscode/debugadapter-testsupport");

/** Only so that a test fails rather than hangs. */
const PATIENCE = 60_000;

class Session extends DebugClient {
	output = { stdout: "", stderr: "", important: "" };
	defaultTimeout = PATIENCE;

	static async open(t, files) {
		const session = new Session("dargon", "dap", "dargon");
		session.folder = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), "dargon-dap-")));
		for (const [name, text] of Object.entries(files)) {
			fs.mkdirSync(path.dirname(session.path(name)), { recursive: true });
			fs.writeFileSync(session.path(name), text);
		}
		session.on("output", ({ body }) => (session.output[body.category] += body.output));
		await session.start();
		t.after(async () => {
			await session.stop();
			fs.rmSync(session.folder, { recursive: true });
		});
		return session;
	}

	path = (name) => path.join(this.folder, name);

	/** Launches with breakpoints by file, and gives what the adapter says of them. */
	async configure(breakpoints = {}, settings = {}) {
		await Promise.all([once(this, "initialized"), this.launch({ program: "main.dg", cwd: this.folder, ...settings })]);
		const answers = [];
		for (const [file, wanted] of Object.entries(breakpoints)) {
			const source = { path: this.path(file) };
			answers.push(...(await this.setBreakpointsRequest({ source, breakpoints: wanted })).body.breakpoints);
		}
		return answers;
	}

	/** Sends a request that lets the program run, and gives the body of the event that follows. */
	async until(event, command, threadId = 1) {
		const [[{ body }]] = await Promise.all([once(this, event), this.send(command, { threadId })]);
		return body;
	}

	async frames(threadId = 1) {
		return (await this.stackTraceRequest({ threadId })).body.stackFrames;
	}

	async calls(threadId) {
		return (await this.frames(threadId)).map(({ name, line }) => `${name}:${line}`);
	}

	async parts(variablesReference, page = {}) {
		const { variables } = (await this.variablesRequest({ variablesReference, ...page })).body;
		return Object.fromEntries(variables.map((variable) => [variable.name, variable]));
	}

	async scope(frame, name) {
		const { scopes } = (await this.scopesRequest({ frameId: frame.id })).body;
		return this.parts(scopes.find((scope) => scope.name === name).variablesReference);
	}

	async value(frame, expression) {
		return (await this.evaluateRequest({ frameId: frame.id, expression })).body.result;
	}
}

const values = (variables) => Object.fromEntries(Object.values(variables).map(({ name, value }) => [name, value]));
const check = (name, files, run) => test(name, { timeout: PATIENCE }, async (t) => run(await Session.open(t, files)));

const TOTAL = `var calls = 0;
fun total(int[] xs : int) {
	var sum = 0;
	loop(x : xs) {
		sum += x;
	}

	calls += 1;
	return sum;
}
const prices = [40, 2];
println(total(prices) * 2);
println("done");
`;

check("the client's own check of a breakpoint passes", { "main.dg": TOTAL }, async (session) => {
	await session.hitBreakpoint({ program: session.path("main.dg") }, { path: session.path("main.dg"), line: 9 });
});

check("breakpoints, steps, scopes and expressions", { "main.dg": TOTAL }, async (session) => {
	const wanted = [{ line: 5, condition: "x < 10" }, { line: 7 }, { line: 9, condition: "sum" }, { line: 99 }];
	const answers = await session.configure({ "main.dg": wanted }, { stopOnEntry: true });
	assert.deepEqual(answers.map(({ verified, line }) => verified && line), [5, 8, false, false]);
	assert.match(answers[2].message, /bool/);
	assert.equal((await session.until("stopped", "configurationDone")).reason, "entry");

	assert.deepEqual((await session.until("stopped", "continue")).hitBreakpointIds, [answers[0].id]);
	const [inner, outer] = await session.frames();
	assert.equal(inner.source.path, session.path("main.dg"));
	assert.deepEqual(values(await session.scope(inner, "Locals")), { xs: "[40,2]", sum: "40", x: "2" });
	assert.deepEqual(values(await session.scope(inner, "Globals")), { calls: "0", prices: "[40,2]" });
	assert.equal(await session.value(inner, '"{sum + x} of {len(xs)}"'), '"42 of 2"');
	assert.equal(await session.value(outer, "prices[1] + calls"), "40");
	await assert.rejects(session.value(outer, "sum"), /unknown name `sum`/);
	await assert.rejects(session.value(inner, "xs[sum]"), /index 40 is out of range/);

	const steps = [];
	for (const command of ["next", "stepOut", "next"]) {
		await session.until("stopped", command);
		steps.push(await session.calls());
	}
	assert.deepEqual(steps, [["total:8", "<top level>:12"], ["<top level>:12"], ["<top level>:13"]]);
	assert.equal(session.output.stdout, "84\n");
	await assert.rejects(session.value(inner, "sum"), /gone on/);
	assert.equal((await session.until("exited", "continue")).exitCode, 0);
});

const TREES = `record Crate { str label; [str:int] weights; (int, bool)? seal; }
var int[1_000_000] squares;
squares[999_999] = 7;
var Crate crate = {label = "tea", weights = ["net": 9], seal = (3, true)};
println(crate.label);
`;

check("values are trees, and large ones come in pages", { "main.dg": TREES }, async (session) => {
	await session.configure({ "main.dg": [{ line: 5 }] });
	await session.until("stopped", "configurationDone");
	const { squares, crate } = await session.scope((await session.frames())[0], "Locals");
	assert.deepEqual([squares.type, squares.indexedVariables], ["int[1000000]", 1_000_000]);
	const page = await session.parts(squares.variablesReference, { filter: "indexed", start: 999_998, count: 5 });
	assert.deepEqual(values(page), { "[999999]": "7", "[1000000]": "0" });
	assert.deepEqual(await session.parts(squares.variablesReference, { filter: "named" }), {});
	const unpaged = await session.parts(squares.variablesReference);
	assert.equal(Object.keys(await session.parts(unpaged["…"].variablesReference))[0], "[1001]");

	const { label, weights, seal } = await session.parts(crate.variablesReference);
	assert.deepEqual([label.value, label.variablesReference], ['"tea"', 0]);
	assert.deepEqual(values(await session.parts(weights.variablesReference)), { '["net"]': "9" });
	assert.deepEqual(values(await session.parts(seal.variablesReference)), { 1: "3", 2: "true" });
});

const FAULT = `include arrays;
fun share(int cake, int guests : int) = cake / guests;
println(arrays.map([4, 0], fun(n) = share(12, n)));
`;

check("a fault stops with its frames", { "main.dg": FAULT }, async (session) => {
	await session.configure();
	assert.equal((await session.until("stopped", "configurationDone")).reason, "exception");
	assert.match((await session.exceptionInfoRequest({ threadId: 1 })).body.description, /zero/);
	const frames = await session.frames();
	assert.deepEqual(frames.map(({ name }) => name), ["share", "<fun>", "arrays.map", "<top level>"]);
	assert.deepEqual(values(await session.scope(frames[0], "Locals")), { cake: "12", guests: "0" });
	const { content } = (await session.sourceRequest(frames[2].source)).body;
	assert.match(content, /^module arrays;/m);
	assert.equal((await session.until("exited", "continue")).exitCode, 1);
	assert.match(session.output.stderr, /in share at main.dg:2/);
});

const TASKS = `include tasks;
fun work(int n : int) {
	return n * 2;
}
const task = tasks.start(fun() = work(21));
println(try tasks.wait(task));
`;

check("tasks are threads", { "main.dg": TASKS }, async (session) => {
	await session.configure({ "main.dg": [{ line: 3 }] });
	const { threadId } = await session.until("stopped", "configurationDone");
	const { threads } = (await session.threadsRequest()).body;
	assert.deepEqual(threads, [{ id: 1, name: "main" }, { id: threadId, name: "task 1" }]);
	assert.deepEqual(await session.calls(threadId), ["work:3", "<fun>:5"]);
	assert.equal(await session.value((await session.frames(threadId))[0], "work(n + 1)"), "44");
	assert.match((await session.calls(1)).at(-1), /^<top level>:[56]$/);
	const ended = once(session, "thread");
	await session.until("terminated", "continue");
	assert.deepEqual([(await ended)[0].body, session.output.stdout], [{ reason: "exited", threadId }, "42\n"]);
});

const ENDLESS = `defer println("tidied");
var int64 passes = 0;
println("started");
loop { passes += 1; }
`;

check("a program can be paused and ended", { "main.dg": ENDLESS }, async (session) => {
	await session.configure();
	await session.until("output", "configurationDone");
	await assert.rejects(session.frames(), /not paused/);
	assert.equal((await session.until("stopped", "pause")).reason, "pause");
	assert.deepEqual(await session.calls(), ["<top level>:4"]);
	await session.until("terminated", "terminate");
	assert.equal(session.output.stdout, "started\ntidied\n");
});

const NOISY = `include io;
include os;
print("Content-Length: 5\\r\\n\\r\\n{os.args()} {(try io.readLine()) ?? ""} ");
try os.runAttached("sh", ["-c", "cat; echo child; echo trouble >&2"]);
os.exit(7);
`;

check("arguments and input reach the program, and all output is events", { "main.dg": NOISY, "in.txt": "größe\n" }, async (session) => {
	await session.configure({ "main.dg": [{ line: 3 }] }, { args: ["a b", "-c"], input: "in.txt", noDebug: true });
	assert.equal((await session.until("exited", "configurationDone")).exitCode, 7);
	const stdout = 'Content-Length: 5\r\n\r\n["a b","-c"] größe child\n';
	assert.deepEqual(session.output, { stdout, stderr: "trouble\n", important: "" });
});

const manifest = (name, rest = "") => `[project]\nname = "${name}"\nversion = "1.0.0"\n${rest}`;
const PROJECT = {
	"tax/tax.dgprj": manifest("tax"),
	"tax/src/tax.dg": "module tax;\nprivate var rate = 20;\nexport fun on(int net : int) {\n\treturn net * rate / 100;\n}\n",
	"shop/shop.dgprj": manifest("shop", '[dependencies]\ntax = { path = "../tax" }\n'),
	"shop/src/main.dg": "include tax;\nprintln(tax.on(50));\n",
};

check("a step leads into a dependency's sources", PROJECT, async (session) => {
	await session.configure({}, { program: "shop", stopOnEntry: true });
	await session.until("stopped", "configurationDone");
	await session.until("stopped", "next");
	await session.until("stopped", "stepIn");
	const [frame] = await session.frames();
	assert.deepEqual([frame.source.path, frame.line], [session.path("tax/src/tax.dg"), 4]);
	assert.equal(await session.value(frame, "net + rate"), "70");
});

check("a program that does not compile is not launched", { "main.dg": "println(missing);" }, async (session) => {
	await assert.rejects(session.launch({ program: session.path("main.dg") }), /unknown name `missing`/);
	await assert.rejects(session.send("nextRequest"), /not supported/);
	await assert.rejects(session.send("next", { threadId: "one" }), /arguments of `next` are wrong/);
});
