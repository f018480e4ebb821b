// Has mdBook turn the repository's Markdown into pages, which keep their paths.

import { execFileSync } from "node:child_process";
import { cpSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, posix } from "node:path";

import { REPOSITORY, SITE } from "../paths.ts";

const CONTENTS = "docs/README.md";
/** The pages whose own tables list further chapters. */
const PARENTS = ["docs/language/README.md"];

function read(page: string): string {
	return readFileSync(join(REPOSITORY, page), "utf8");
}

/** The sidebar follows the manual's own tables of contents, so there is no second list to keep up. */
function chapters(page: string, indent: string, seen: Set<string>): string[] {
	const lines = read(page).matchAll(/^## (?<part>.+)|^\| \[(?<title>[^\]]+)\]\((?<link>[^)]+\.md)\)/gm);
	return [...lines].flatMap(({ groups = {} }) => {
		if (groups.part) return page === CONTENTS ? [`\n# ${groups.part}\n`] : [];
		const path = posix.join(posix.dirname(page), groups.link);
		// A page may be in two tables, but can be only one chapter.
		if (seen.has(path)) return [];
		seen.add(path);
		return [`${indent}- [${groups.title}](${path})`, ...(PARENTS.includes(path) ? chapters(path, `${indent}  `, seen) : [])];
	});
}

export function writeBook(out: string): void {
	const summary = ["[Dargon](README.md)", `[Contents](${CONTENTS})`, ...chapters(CONTENTS, "", new Set())].join("\n");
	const root = mkdtempSync(join(tmpdir(), "dargon-book-"));
	try {
		for (const [, page] of summary.matchAll(/\]\((.+)\)$/gm)) cpSync(join(REPOSITORY, page), join(root, "src", page));
		writeFileSync(join(root, "src/SUMMARY.md"), summary);
		for (const file of ["manual/book.toml", "manual/manual.css", "colours.css"]) {
			cpSync(join(SITE, file), join(root, posix.basename(file)));
		}
		execFileSync("mdbook", ["build", root, "--dest-dir", out], { stdio: "inherit", env: { ...process.env, MDBOOK_LOG: "warn" } });
	} finally {
		rmSync(root, { recursive: true });
	}
}
