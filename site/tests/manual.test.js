import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { text } from "node:stream/consumers";
import { test } from "node:test";

import { pagesIn, readPage } from "../manual/pages.ts";
import { DARGON, OUT, REPOSITORY } from "../paths.ts";
import { programIn } from "../playground/link.ts";
import { run, status, visit, visitPlayground } from "./browser.js";

// The page for a missing address, and the sidebar's, are written for other places than their own.
const paths = pagesIn(OUT).filter((path) => !["404.html", "toc.html"].includes(path));
const pages = new Map(paths.map((path) => [path, readPage(join(OUT, path))]));

test("every page of the manual is on the site", () => {
	const sources = readdirSync(join(REPOSITORY, "docs"), { recursive: true }).filter((path) => path.endsWith(".md"));
	const wanted = sources.map((path) => join("docs", path.replace("README.md", "index.md").replace(/md$/, "html")));
	assert.deepEqual(wanted.filter((path) => !pages.has(path)), []);
});

test("every link leads somewhere", () => {
	const broken = [];
	for (const [path, page] of pages) {
		for (const link of page.querySelectorAll("a[href]").filter((it) => !URL.canParse(it.getAttribute("href")))) {
			const [file, anchor] = link.getAttribute("href").split("#");
			const target = file ? join(dirname(path), file) : path;
			const hasAnchor = !anchor || anchor.startsWith("program=") || pages.get(target)?.getElementById(decodeURIComponent(anchor));
			if (!existsSync(join(OUT, target)) || !hasAnchor) broken.push(`${path}: ${link.getAttribute("href")}`);
		}
	}
	assert.deepEqual(broken, []);
});

test("an example of the manual or of the reference opens in the playground", async () => {
	for (const path of ["docs/language/index.html", "reference/text.html"]) {
		await visit(path, async (page) => {
			const shown = await page.locator("pre:has(+ .try)").first().textContent();
			await page.getByRole("link", { name: "Open in the playground" }).first().click();
			await status(page, /Ready/);
			assert.deepEqual(await run(page), ["Finished.", `${shown.match(/# out: (.*)/)[1]}\n`]);
		});
	}
});

async function onCommandLine({ source, input, args }, folder) {
	writeFileSync(join(folder, "main.dg"), source);
	const env = { ...process.env, DARGON_HOME: folder, TZ: "UTC" };
	const child = spawn(DARGON, ["run", "--allow-vm", "main.dg", "--", ...args], { cwd: folder, env });
	child.stdin.on("error", () => {}).end(input);
	const [output, errors, [reply]] = await Promise.all([text(child.stdout), text(child.stderr), once(child, "close")]);
	return { output, errors, reply };
}

/** In the page's own kind of worker. */
async function inBrowser(programs) {
	const module = await WebAssembly.compile(await (await fetch("engine.wasm.gz")).arrayBuffer());
	const [worker, results] = [new Worker("worker.js"), []];
	for (const program of programs) {
		const result = { output: "", errors: "" };
		await new Promise((resolve) => {
			worker.onmessage = ({ data }) => (data.stream ? (result[data.stream] += data.text) : resolve(Object.assign(result, data)));
			worker.postMessage({ module, request: { action: "run", zone: "UTC", ...program } });
		});
		results.push(result);
	}
	return results;
}

test("the examples give what they give on the command line, and only those that need a system are left out", async (context) => {
	const SYSTEM = /\b(archive|c|extern|http|net|sqlite|tasks|io|os|term|compress|randomBytes)\b/;
	const examples = [];
	for (const [path, page] of pages) {
		for (const link of page.querySelectorAll(".try a")) {
			examples.push({ path, program: await programIn(`#${link.getAttribute("href").split("#")[1]}`) });
		}
		for (const code of page.querySelectorAll("code.dargon:not(.fragment)")) {
			if (!code.parentNode.nextElementSibling?.classList.contains("try")) assert.match(code.text, SYSTEM, path);
		}
	}
	context.diagnostic(`${examples.length} examples`);
	assert.ok(examples.length > 200);
	const folder = mkdtempSync(join(tmpdir(), "dargon-site-"));
	context.after(() => rmSync(folder, { recursive: true }));
	await visitPlayground("", async (page) => {
		const running = page.evaluate(inBrowser, examples.map(({ program }) => program));
		const expected = [];
		for (const { program } of examples) expected.push(await onCommandLine(program, folder));
		const differing = (await running).flatMap((got, index) => {
			const [{ path, program }, wanted] = [examples[index], expected[index]];
			return JSON.stringify(got) === JSON.stringify(wanted) ? [] : [{ path, source: program.source, got, wanted }];
		});
		assert.deepEqual(differing, []);
	});
});
