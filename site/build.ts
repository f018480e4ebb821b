// Writes the site to ../target/site. README.md says what it needs.

import { execFileSync } from "node:child_process";
import { copyFileSync, readFileSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";

import { buildSync } from "esbuild";

import { writeBook } from "./manual/book.ts";
import { programOf } from "./manual/examples.ts";
import { finishPages } from "./manual/pages.ts";
import { DARGON, ENGINE, OUT, SITE } from "./paths.ts";

function writePlayground(folder: string, engine: Uint8Array): void {
	const samples = readdirSync(join(SITE, "samples")).sort().map((name) => {
		const source = readFileSync(join(SITE, "samples", name), "utf8");
		return { title: source.slice("# ".length, source.indexOf("\n")), program: programOf(source) };
	});
	buildSync({
		entryPoints: ["main.ts", "worker.ts", "style.css"].map((name) => join(SITE, "playground", name)),
		outdir: folder,
		bundle: true,
		minify: true,
		define: { SAMPLES: JSON.stringify(samples) },
	});
	copyFileSync(join(SITE, "playground/index.html"), join(folder, "index.html"));
	writeFileSync(join(folder, "engine.wasm.gz"), gzipSync(engine, { level: 9 }));
}

const engine = readFileSync(ENGINE);
rmSync(OUT, { recursive: true, force: true });
writeBook(OUT);
execFileSync(DARGON, ["doc", "std", "-o", join(OUT, "reference")], { stdio: "pipe" });
await finishPages(OUT, new WebAssembly.Module(engine));
writePlayground(join(OUT, "playground"), engine);
console.log(`Wrote ${OUT}`);
