// Finishes the pages that mdBook and `dargon doc` have written: colours, and the links between the parts.

import { appendFileSync, cpSync, existsSync, readFileSync, readdirSync, writeFileSync } from "node:fs";
import { basename, dirname, join, relative } from "node:path";

import { type HTMLElement, parse } from "node-html-parser";

import { REPOSITORY, SITE } from "../paths.ts";
import { Instance } from "../playground/instance.ts";
import { fragmentOf } from "../playground/link.ts";
import { programOf, worksInBrowser } from "./examples.ts";

export function readPage(path: string): HTMLElement {
	// By default a `pre` is not parsed.
	return parse(readFileSync(path, "utf8"), { comment: true, blockTextElements: { script: true, style: true, noscript: true } });
}

export function pagesIn(folder: string): string[] {
	return readdirSync(folder, { recursive: true, encoding: "utf8" }).filter((path) => path.endsWith(".html"));
}

function escaped(text: string): string {
	return text.replaceAll("&", "&amp;").replaceAll("<", "&lt;");
}

function coloured(lexer: Instance, source: string): string {
	let [html, done] = ["", 0];
	for (const { range, kind } of lexer.serve({ action: "highlight", source })) {
		html += `${escaped(source.slice(done, range[0]))}<span class="dg-${kind}">${escaped(source.slice(...range))}</span>`;
		done = range[1];
	}
	return html + escaped(source.slice(done));
}

/** A link to a file of the repository that is no page gets a copy of that file. Text ends in `.txt`, so that it shows. */
function mendLinks(page: HTMLElement, path: string, out: string): void {
	for (const link of page.querySelectorAll("main a[href], main img[src]")) {
		const attribute = link.hasAttribute("href") ? "href" : "src";
		const address = link.getAttribute(attribute) ?? "";
		const [file, target] = [address.split("#")[0], join(dirname(path), address.split("#")[0])];
		if (file === "" || URL.canParse(address) || existsSync(join(out, target))) continue;
		const copy = file.endsWith(".svg") ? "" : ".txt";
		if (file.endsWith("README.html")) {
			link.setAttribute(attribute, address.replace("README.html", "index.html"));
		} else {
			cpSync(join(REPOSITORY, target), join(out, target + copy));
			link.setAttribute(attribute, file + copy);
		}
	}
}

export async function finishPages(out: string, engine: WebAssembly.Module): Promise<void> {
	const lexer = new Instance(engine);
	appendFileSync(join(out, "reference/style.css"), readFileSync(join(SITE, "manual/reference.css")));
	for (const path of pagesIn(out)) {
		const [page, top] = [readPage(join(out, path)), relative(dirname(path), ".") || "."];
		const link = (place: string, title: string): string => `<a class="elsewhere" href="${top}/${place}">${title}</a>`;
		const offer = async (code: HTMLElement, source: string): Promise<void> => {
			const program = programOf(source);
			if (!worksInBrowser(engine, program, code.classList.contains("fragment"))) return;
			const address = `playground/index.html${await fragmentOf(program)}`;
			code.parentNode?.insertAdjacentHTML("afterend", `<p class="try">${link(address, "Open in the playground")}</p>`);
		};
		if (dirname(path) === "reference") {
			// An example there takes its own module for granted.
			const include = page.querySelector("h1 + pre") ? `include ${basename(path, ".html")};\n` : "";
			for (const code of page.querySelectorAll("pre:not(.signature) > code")) {
				if (code.text.trim() !== include.trim()) await offer(code, include + code.text);
			}
			page.querySelector("header")?.insertAdjacentHTML("beforeend", link("index.html", "Manual"));
		} else {
			mendLinks(page, path, out);
			for (const code of page.querySelectorAll("code.language-dargon")) {
				await offer(code, code.text);
				code.classList.replace("language-dargon", "dargon");
				code.classList.add("no-highlight");
				code.set_content(coloured(lexer, code.text));
			}
			const links = link("reference/index.html", "Library") + link("playground/index.html", "Playground");
			page.querySelector(".right-buttons")?.insertAdjacentHTML("afterbegin", links);
		}
		writeFileSync(join(out, path), page.toString());
	}
}
