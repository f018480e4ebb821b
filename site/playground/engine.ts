// The page's side of a worker.

import type { Message, Printer, Reply, Request } from "./protocol.ts";

/** A request that `stop` has cut short. */
export class Stopped extends Error {}

interface Pending {
	resolve(reply: unknown): void;
	reject(error: Error): void;
	print: Printer;
}

/** It is fetched and compiled once, for all the workers. */
export const engineModule: Promise<WebAssembly.Module> = (async () => {
	const response = await fetch("engine.wasm.gz");
	if (!response.ok) throw new Error(`engine.wasm.gz: ${response.status} ${response.statusText}`);
	// Many servers of plain files do not compress WebAssembly, so it comes compressed. Some call that an encoding,
	// which the browser has then undone.
	const body = await response.blob();
	const isPacked = new Uint8Array(await body.slice(0, 1).arrayBuffer())[0] !== 0;
	const bytes = isPacked ? body.stream().pipeThrough(new DecompressionStream("gzip")) : body;
	return WebAssembly.compile(await new Response(bytes).arrayBuffer());
})();

/** Answers requests in their order. Its worker starts when it is needed. */
export class Engine {
	private worker: Worker | undefined;
	private pending: Pending[] = [];

	get isBusy(): boolean {
		return this.pending.length > 0;
	}

	ask<R extends Request>(request: R, print: Printer = () => {}): Promise<Reply<R>> {
		const worker = (this.worker ??= this.start());
		return new Promise((resolve, reject) => {
			this.pending.push({ resolve, reject, print });
			engineModule.then((module) => worker.postMessage({ module, request }), (error: Error) => this.stop(error));
		});
	}

	stop(reason: Error = new Stopped("Stopped.")): void {
		this.worker?.terminate();
		this.worker = undefined;
		for (const { reject } of this.pending.splice(0)) reject(reason);
	}

	private start(): Worker {
		const worker = new Worker("worker.js");
		worker.onerror = () => this.stop(new Error("The engine could not be started."));
		worker.onmessage = ({ data }: MessageEvent<Message>) => {
			if (worker !== this.worker) return;
			if ("failure" in data) this.stop(new Error(data.failure));
			else if ("reply" in data) this.pending.shift()?.resolve(data.reply);
			else this.pending[0]?.print(data.stream, data.text);
		};
		return worker;
	}
}
