// Runs the engine away from the page, which can end it at any moment.

import { Instance } from "./instance.ts";
import type { Message, Printer, Request } from "./protocol.ts";

// More than this would bury the page in messages.
const MOST_WRITES = 20_000;
const MOST_CHARACTERS = 1_000_000;

class Flood extends Error {}

let instance: Instance | undefined;

function post(message: Message): void {
	postMessage(message);
}

function limitedPrinter(): Printer {
	let [writes, room] = [0, MOST_CHARACTERS];
	return (stream, text) => {
		post({ stream, text: text.slice(0, room) });
		room -= text.length;
		if (++writes > MOST_WRITES || room < 0) throw new Flood();
	};
}

function explain(error: unknown): string {
	if (error instanceof Flood) return "Stopped: the playground shows at most 20,000 lines or a million characters.";
	if (error instanceof RangeError) return "Stopped: this is nested more deeply than a browser allows.";
	return `The engine has stopped, most likely for lack of memory: ${String(error)}`;
}

onmessage = ({ data }: MessageEvent<{ module: WebAssembly.Module; request: Request }>) => {
	try {
		instance ??= new Instance(data.module);
		post({ reply: instance.serve(data.request, limitedPrinter()) });
	} catch (error) {
		post({ failure: explain(error) });
	}
};
