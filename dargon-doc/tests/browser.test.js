// Opens what `dargon doc` writes, from a folder, in Chromium. CHROMIUM and DARGON name the programs.
"use strict";

const assert = require("node:assert/strict");
const { execFileSync } = require("node:child_process");
const fs = require("node:fs");
const os = require("node:os");
const path = require("node:path");
const { after, before, test } = require("node:test");
const { pathToFileURL } = require("node:url");
const { chromium } = require("playwright-core");

const dargon = process.env.DARGON ?? path.join(__dirname, "../../target/debug/dargon");
const folder = fs.mkdtempSync(path.join(os.tmpdir(), "dargon-doc-"));
let browser;

before(async () => {
	fs.cpSync(path.join(__dirname, "orchard"), path.join(folder, "project"), { recursive: true });
	execFileSync(dargon, ["doc", "project", "-o", "orchard"], { cwd: folder, stdio: "pipe" });
	execFileSync(dargon, ["doc", "std", "-o", "std"], { cwd: folder, stdio: "pipe" });
	const onPath = process.env.PATH.split(path.delimiter).map((each) => path.join(each, "chromium"));
	browser = await chromium.launch({ executablePath: process.env.CHROMIUM ?? onPath.find(fs.existsSync) });
});

after(async () => {
	await browser?.close();
	fs.rmSync(folder, { recursive: true });
});

// Runs `use` on a page, which must raise no error and ask for nothing but files that exist.
async function visit(file, use, options = {}) {
	const page = await browser.newPage({ offline: true, ...options });
	const problems = [];
	page.on("pageerror", (error) => problems.push(error.message));
	page.on("requestfailed", (request) => problems.push(request.url()));
	await page.goto(pathToFileURL(path.join(folder, file)).href);
	await use(page);
	await page.close();
	assert.deepEqual(problems, []);
}

test("a type leads to its definition in another module", () =>
	visit("orchard/index.html", async (page) => {
		assert.match(await page.innerText("article"), /Trees & their <b>harvests<\/b>/);
		await page.click("article >> text=orchard.harvest");
		await page.click("#pick .signature >> text=Plant >> nth=0");
		assert.match(await page.innerText(":target"), /Anything with roots/);
	}));

test("search works from the keyboard, and ranks names above summaries", () =>
	visit("orchard/orchard.trees.html", async (page) => {
		await page.keyboard.type("/plant");
		const found = await page.locator("#search-results code").allInnerTexts();
		const inTrees = ["Plant", "plant", "planted"].map((name) => `orchard.trees.${name}`);
		assert.deepEqual(found, [...inTrees, "orchard.harvest.pick"]);
		for (const key of ["ArrowDown", "ArrowDown", "Enter"]) await page.keyboard.press(key);
		await page.waitForURL(/#plant$/);
		const { y } = await page.locator("#plant").boundingBox();
		assert.ok(y > 0 && y < page.viewportSize().height);

		await page.keyboard.type("/quince");
		assert.match(await page.innerText("main"), /^Nothing matches/);
		await page.keyboard.press("Escape");
		assert.match(await page.innerText("main"), /^orchard.trees/);
	}));

test("markup in comments is shown and never run", () =>
	visit("orchard/orchard.harvest.html", async (page) => {
		assert.match(await page.innerText("#label"), /<script>window.attacked[^]*<img src=x[^]*\(javascript:/);
		await page.fill("#search-box", "crate");
		assert.match(await page.innerText("#search-results"), /<script>window.attacked/);
		assert.equal(await page.locator("body script, img, a[href^=java i]").count(), 0);
		assert.equal(await page.evaluate("window.attacked"), undefined);
	}));

test("the colours follow the system's", async () => {
	for (const [colorScheme, expected] of [["light", "rgb(255, 255, 255)"], ["dark", "rgb(26, 25, 23)"]]) {
		const check = async (page) =>
			assert.equal(await page.evaluate("getComputedStyle(document.body).backgroundColor"), expected);
		await visit("std/index.html", check, { colorScheme });
	}
});

test("every page of std fits a phone, and every link in it leads somewhere", async () => {
	const [targets, links] = [new Set(), []];
	for (const name of fs.readdirSync(path.join(folder, "std")).filter((name) => name.endsWith(".html"))) {
		const collect = async (page) => {
			assert.equal(await page.evaluate("document.documentElement.scrollWidth"), 375, name);
			const anchors = await page.$$eval("[id]", (all) => all.map(({ id }) => `#${id}`));
			for (const anchor of ["", ...anchors]) targets.add(page.url() + anchor);
			links.push(...(await page.$$eval("a[href]", (all) => all.map(({ href }) => href))));
		};
		await visit(`std/${name}`, collect, { viewport: { width: 375, height: 700 } });
	}
	assert.ok(links.length > 50);
	assert.deepEqual(links.filter((link) => link.startsWith("file:") && !targets.has(link)), []);
});
