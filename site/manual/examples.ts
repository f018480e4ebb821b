// The manual's examples as programs. `tests/README.md` in the repository describes their comments.

import { Instance } from "../playground/instance.ts";
import type { Program } from "../playground/protocol.ts";

export function programOf(source: string): Program {
	const comments = (word: string): string[] =>
		[...source.matchAll(new RegExp(`# ${word}:(?: (.*))?$`, "gm"))].map(([, text = ""]) => text);
	const input = comments("stdin").map((line) => `${line}\n`).join("");
	return { source, input, args: comments("args").join(" ").split(" ").filter(Boolean) };
}

/** Whether it gets to the end that the manual shows. Some examples need a system, and most fragments do nothing alone. */
export function worksInBrowser(engine: WebAssembly.Module, program: Program, isFragment: boolean): boolean {
	if (/\bextern "|\binclude c\b/.test(program.source)) return false;
	const printed = { output: "", errors: "" };
	const status = new Instance(engine).serve({ action: "run", zone: "UTC", ...program }, (stream, text) => {
		printed[stream] += text;
	});
	if (isFragment) return status === 0 && printed.output !== "";
	return !printed.errors.includes("needs an operating system") && (status !== 3 || /# (error|exit):/.test(program.source));
}
