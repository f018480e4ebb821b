// Serves the built site on the loopback address, and opens it in Chromium. CHROMIUM names that program.

import assert from "node:assert/strict";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { createServer } from "node:http";
import { delimiter, join } from "node:path";
import { after, before } from "node:test";

import { chromium } from "playwright-core";
import sirv from "sirv";

import { OUT } from "../paths.ts";
import { fragmentOf } from "../playground/link.ts";

let browser, server;

before(async () => {
	server = createServer(sirv(OUT)).listen(0, "127.0.0.1");
	await once(server, "listening");
	const onPath = process.env.PATH.split(delimiter).map((folder) => join(folder, "chromium"));
	browser = await chromium.launch({ executablePath: process.env.CHROMIUM ?? onPath.find(existsSync) });
});

after(async () => {
	await browser?.close();
	server?.close();
});

/** Runs `use` on a page, which must raise no error and ask for nothing but the site's own files. */
export async function visit(path, use, options = {}) {
	const origin = `http://127.0.0.1:${server.address().port}`;
	const page = await browser.newPage({ permissions: ["clipboard-read", "clipboard-write"], ...options });
	const problems = [];
	page.setDefaultTimeout(120_000);
	page.on("pageerror", (error) => problems.push(error.message));
	page.on("request", (request) => request.url().startsWith(origin) || problems.push(request.url()));
	page.on("response", (response) => response.status() < 400 || problems.push(response.url()));
	try {
		await page.goto(`${origin}/${path}`);
		await use(page);
	} finally {
		await page.close();
	}
	assert.deepEqual(problems, []);
}

export async function visitPlayground(source, use, options) {
	const fragment = source === undefined ? "" : await fragmentOf({ source, input: "", args: [] });
	const whenReady = async (page) => {
		await status(page, /Ready/);
		await use(page);
	};
	await visit(`playground/index.html${fragment}`, whenReady, options);
}

/** Waits for the status line to match. */
export async function status(page, pattern) {
	const line = page.getByRole("status").filter({ hasText: pattern });
	await line.waitFor();
	return line.textContent();
}

/** Presses Run, and gives the status and the output at the end. */
export async function run(page) {
	await page.getByRole("button", { name: "Run" }).click();
	return [await status(page, /^(?!Running)/), await page.locator("#output").textContent()];
}
