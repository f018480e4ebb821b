import assert from "node:assert/strict";
import { readFileSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { gzipSync } from "node:zlib";

import axe from "axe-core";

import { OUT } from "../paths.ts";
import { fragmentOf } from "../playground/link.ts";
import { run, status, visit, visitPlayground } from "./browser.js";

const editor = (page) => page.getByRole("textbox", { name: "Program" });
const lines = (page) => editor(page).locator(".cm-line").allTextContents();

async function replaceSource(page, source) {
	await editor(page).press("Control+a");
	await page.keyboard.insertText(source);
}

test("all that it loads is at most 3 MB, compressed", (context) => {
	const folder = join(OUT, "playground");
	const bytes = readdirSync(folder).reduce((sum, name) => sum + gzipSync(readFileSync(join(folder, name))).length, 0);
	context.diagnostic(`${bytes} bytes`);
	assert.ok(bytes <= 3_000_000);
});

test("every example runs as its comments say", () =>
	visitPlayground(undefined, async (page) => {
		const count = (await page.locator("#samples option").count()) - 1;
		assert.ok(count >= 5);
		for (let index = 1; index <= count; index++) {
			await page.getByLabel("Examples").selectOption({ index });
			const [, output] = await run(page);
			const expected = (await lines(page)).flatMap((line) => line.match(/# out: (.*)/)?.[1] ?? []);
			assert.ok(expected.length > 0 && output.startsWith(expected.join("\n")), output);
		}
	}));

test("a mistake is marked in its place while typing, after text of any script", () =>
	visitPlayground('const total = 1; print("é😀");', async (page) => {
		await editor(page).press("Control+End");
		await page.keyboard.type(" println(totl);");
		await page.locator(".cm-lintRange-error", { hasText: /^totl$/ }).waitFor();
		await page.keyboard.press("F8");
		await page.locator(".cm-diagnostic", { hasText: "total" }).waitFor();
		await page.keyboard.type("total");
		await page.locator(".cm-lintRange-error").waitFor({ state: "detached" });
		assert.deepEqual(await run(page), ["Finished.", "é😀1\n"]);
	}));

test("the source is coloured and completed, and its bytecode follows it", () =>
	visitPlayground("include text;\nfun twice(int n : int) = vm { load n; dup; add };\nprintln(twice(21));\n", async (page) => {
		await page.locator("#source .dg-keyword", { hasText: "fun" }).waitFor();
		await page.locator("#bytecode .cm-line", { hasText: /^\s*dup$/ }).waitFor();
		assert.deepEqual(await run(page), ["Finished.", "42\n"]);
		await replaceSource(page, "var n = 7;\nprintln(n * 6061);\ninclude text;\n");
		await page.locator("#bytecode .cm-line", { hasText: "push 6061" }).waitFor();
		await page.keyboard.type("text.upp");
		await page.getByRole("option", { name: "upper", exact: true }).waitFor();
	}));

test("an endless loop leaves the page alive, and can be stopped", () =>
	visitPlayground('println("begun");\nloop {}', async (page) => {
		await page.getByRole("button", { name: "Run" }).click();
		await page.locator("#output", { hasText: "begun" }).waitFor();
		await replaceSource(page, "println(oops);");
		await page.locator(".cm-lintRange-error").waitFor();
		await page.getByRole("button", { name: "Stop" }).click();
		await status(page, /Stopped/);
		await replaceSource(page, "println(1);");
		assert.deepEqual(await run(page), ["Finished.", "1\n"]);
	}));

test("a program that goes wrong says why, and the next one runs", () =>
	visitPlayground("", async (page) => {
		const cases = [
			['loop { println("y"); }', /at most 20,000 lines/],
			["var int64 far = 4294967297; println([5, 6][far]);", /index 4294967297 is out of range/],
			['var int64 far = 4294967297; println("ab"[far]);', /index 4294967297 is out of range/],
			["var int64[536870913] huge; huge[2] = 1; println(len(huge));", /out of memory/],
			["var s = `ab`; loop { s += s; }", /out of memory/],
			["fun down(int n : int) = down(n + 1) + 1; println(down(1));", /stack overflow/],
			['include io; println(io.readFile("a") ?? "none");', /`io.readFile` needs an operating system/],
			["include os; os.exit(7);", /status 7/],
			["include time; time.sleep(0.05); println(time.clock() >= 0.05 and time.now().year > 2000);", /Finished.*true/],
		];
		for (const [source, expected] of cases) {
			await replaceSource(page, source);
			assert.match((await run(page)).join(" "), expected, source);
		}
	}));

test("output stays text", () => {
	const markup = '<img src="missing" onerror="document.title = 1"></pre><b>&amp;';
	return visitPlayground(`println(\`${markup}\`); assert(false, \`${markup}\`);`, async (page) => {
		const [, output] = await run(page);
		assert.ok(output.startsWith(`${markup}\nerror: `));
		assert.equal(await page.locator("#output :not(span)").count(), 0);
	});
});

test("a link carries the program, its input and its arguments", () =>
	visitPlayground("", async (page) => {
		await replaceSource(page, 'include io; include os;\nprintln("{try io.readAll()} {os.args()} #%&😀");');
		await page.getByText("Input and arguments").click();
		await page.getByLabel("Standard input").fill("naïve");
		await page.getByLabel("Arguments").fill("a b\nc");
		await page.getByRole("button", { name: "Share" }).click();
		await status(page, /clipboard/);
		const { hash } = new URL(await page.evaluate(() => navigator.clipboard.readText()));
		await visit(`playground/index.html${hash}`, async (other) => {
			await status(other, /Ready/);
			assert.deepEqual(await run(other), ["Finished.", 'naïve ["a b","c"] #%&😀\n']);
		});
	}));

test("a link that is cut short or huge is refused", async () => {
	const whole = await fragmentOf({ source: " ".repeat(2 << 20), input: "", args: [] });
	for (const fragment of [whole, whole.slice(0, 40), "#program=%"]) {
		await visit(`playground/index.html${fragment}`, (page) => status(page, /cut short/));
	}
});

test("the keyboard alone reaches everything", () =>
	visitPlayground("", async (page) => {
		const focused = () => page.evaluate(() => document.activeElement.ariaLabel ?? (document.activeElement.id || document.activeElement.textContent));
		const stops = [];
		while (stops.at(-1) !== "Program" && stops.length < 10) stops.push(await page.keyboard.press("Tab").then(focused));
		assert.deepEqual(stops, ["Manual", "run", "format", "share", "Examples", "Program"]);
		await page.keyboard.type("loop(i=1 to 2){\nprintln(i);");
		await page.keyboard.press("Shift+Alt+F");
		await status(page, /Formatted/);
		assert.deepEqual(await lines(page), ["loop(i = 1 to 2) {", "\tprintln(i);", "}", ""]);
		await page.keyboard.press("Control+Enter");
		await status(page, /Finished/);
		assert.equal(await page.locator("#output").textContent(), "1\n2\n");
		await page.keyboard.press("Escape");
		for (const next of ["Input and arguments", "output", "Bytecode"]) {
			assert.equal(await page.keyboard.press("Tab").then(focused), next);
		}
	}));

for (const [colorScheme, width] of [["light", 1280], ["dark", 320]]) {
	test(`it fits ${width} pixels, and axe finds nothing in ${colorScheme} colours`, () =>
		visitPlayground(undefined, async (page) => {
			await run(page);
			await page.locator("#bytecode .dg-keyword").first().waitFor();
			assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), width);
			await page.evaluate(axe.source);
			const { violations } = await page.evaluate(() => window.axe.run());
			assert.deepEqual(violations.flatMap(({ id, nodes }) => nodes.map(({ html }) => `${id}: ${html}`)), []);
		}, { colorScheme, viewport: { width, height: 720 } }));
}
