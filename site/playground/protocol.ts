// What the engine can be asked, and what it answers. `../engine/src/lib.rs` has the other side.

export type Range = [from: number, to: number];

/** All that a run depends on, and so all that a link carries. */
export interface Program {
	source: string;
	input: string;
	args: string[];
}

export interface Name {
	name: string;
	kind: string;
	signature: string;
	doc: string;
}

export interface Token {
	range: Range;
	kind: string;
}

export interface Problem {
	range: Range;
	severity: "error" | "warning";
	message: string;
}

export type Request =
	| { action: "highlight" | "format" | "compile"; source: string }
	| { action: "complete" | "describe"; source: string; at: number }
	| ({ action: "run"; zone: string } & Program);

interface Replies {
	highlight: Token[];
	/** Null if the syntax is wrong. */
	format: string | null;
	complete: { range: Range; names: Name[] };
	describe: { range: Range; name: Name } | null;
	compile: { diagnostics: Problem[]; bytecode: string | null };
	/** The exit status. */
	run: number;
}

export type Reply<R extends Request> = Replies[R["action"]];

export type Stream = "output" | "errors";

export type Printer = (stream: Stream, text: string) => void;

/** From a worker to the page. */
export type Message = { stream: Stream; text: string } | { reply: unknown } | { failure: string };
