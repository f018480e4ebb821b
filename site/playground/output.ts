// Shows what a program prints, always as text.

import type { Stream } from "./protocol.ts";

export class Output {
	private waiting: { stream: Stream; text: string }[] = [];
	private timer: ReturnType<typeof setTimeout> | undefined;

	constructor(private readonly element: HTMLElement) {}

	clear(): void {
		this.waiting = [];
		this.element.replaceChildren();
	}

	/** Writes are gathered, since each change makes the browser lay the text out. */
	print(stream: Stream, text: string): void {
		const last = this.waiting.at(-1);
		if (last?.stream === stream) last.text += text;
		else this.waiting.push({ stream, text });
		this.timer ??= setTimeout(() => this.flush(), 50);
	}

	flush(): void {
		clearTimeout(this.timer);
		this.timer = undefined;
		const { element } = this;
		const wasAtEnd = element.scrollHeight - element.scrollTop - element.clientHeight < 40;
		for (const { stream, text } of this.waiting.splice(0)) {
			element.append(Object.assign(document.createElement("span"), { className: stream, textContent: text }));
		}
		if (wasAtEnd) element.scrollTop = element.scrollHeight;
	}
}
