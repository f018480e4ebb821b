// One instance of the WebAssembly module. After `serve` has thrown, it must not be used again.

import type { Printer, Reply, Request } from "./protocol.ts";

interface Exports {
	memory: WebAssembly.Memory;
	serve(length: number): void;
}

export class Instance {
	private readonly exports: Exports;
	private request = new Uint8Array();
	private receive: (channel: number, bytes: Uint8Array) => void = () => {};

	constructor(module: WebAssembly.Module) {
		// Addresses come as signed numbers.
		const view = (address: number, length: number): Uint8Array =>
			new Uint8Array(this.exports.memory.buffer, address >>> 0, length >>> 0);
		const page = {
			request: (address: number): void => view(address, this.request.length).set(this.request),
			send: (channel: number, address: number, length: number): void => this.receive(channel, view(address, length)),
			now: (): number => performance.timeOrigin + performance.now(),
			random: (): bigint => crypto.getRandomValues(new BigInt64Array(1))[0],
		};
		this.exports = new WebAssembly.Instance(module, { page }).exports as unknown as Exports;
	}

	serve<R extends Request>(request: R, print: Printer = () => {}): Reply<R> {
		// A character may be split between two writes, so each channel keeps a decoder.
		const decoders = [0, 1, 2].map(() => new TextDecoder("utf-8", { ignoreBOM: true }));
		let reply = "";
		this.receive = (channel, bytes) => {
			const text = decoders[channel].decode(bytes, { stream: true });
			if (channel === 0) reply += text;
			else print(channel === 1 ? "output" : "errors", text);
		};
		// JSON would escape half a surrogate pair, which is no text to Rust.
		const json = JSON.stringify(request, (_, value: unknown) => (typeof value === "string" ? value.toWellFormed() : value));
		this.request = new TextEncoder().encode(json);
		this.exports.serve(this.request.length);
		return JSON.parse(reply) as Reply<R>;
	}
}
