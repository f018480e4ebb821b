// A program as the fragment of an address, which no server sees.

import type { Program } from "./protocol.ts";

const PREFIX = "#program=";
// A short link can unpack to gigabytes.
const MOST_BYTES = 1 << 20;

export async function fragmentOf(program: Program): Promise<string> {
	const packed = new Blob([JSON.stringify(program)]).stream().pipeThrough(new CompressionStream("deflate"));
	const bytes = new Uint8Array(await new Response(packed).arrayBuffer());
	const base64 = btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join(""));
	return PREFIX + base64.replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "");
}

/** Undefined if the fragment is about something else. It throws if it is damaged or too large. */
export async function programIn(fragment: string): Promise<Program | undefined> {
	if (!fragment.startsWith(PREFIX)) return undefined;
	const base64 = fragment.slice(PREFIX.length).replaceAll("-", "+").replaceAll("_", "/");
	const packed = new Blob([Uint8Array.from(atob(base64), (character) => character.charCodeAt(0))]);
	const unpacked = packed.stream().pipeThrough(new DecompressionStream("deflate")).pipeThrough(bounded());
	const { source, input, args } = (await new Response(unpacked).json()) as Record<keyof Program, unknown>;
	if (typeof source !== "string" || typeof input !== "string" || !Array.isArray(args)) throw new Error("no program");
	return { source, input, args: args.map(String) };
}

function bounded(): TransformStream<Uint8Array, Uint8Array> {
	let total = 0;
	return new TransformStream({
		transform(chunk, controller) {
			total += chunk.length;
			if (total > MOST_BYTES) throw new Error("too large");
			controller.enqueue(chunk);
		},
	});
}
