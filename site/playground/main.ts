// Joins the page's controls to the editors and the engines.

import { type Diagnostic, linter } from "@codemirror/lint";
import { EditorView, keymap } from "@codemirror/view";

import { bytecodeViewer, setText, sourceEditor } from "./editors.ts";
import { Engine, Stopped, engineModule } from "./engine.ts";
import { format } from "./language.ts";
import { fragmentOf, programIn } from "./link.ts";
import { Output } from "./output.ts";
import type { Program } from "./protocol.ts";

/** The build puts `../samples` here. */
declare const SAMPLES: { title: string; program: Program }[];

function element<T extends HTMLElement>(id: string): T {
	return document.getElementById(id) as T;
}

const [input, args] = [element<HTMLTextAreaElement>("input"), element<HTMLTextAreaElement>("args")];
const [samples, stopButton] = [element<HTMLSelectElement>("samples"), element<HTMLButtonElement>("stop")];
const [runner, compiler] = [new Engine(), new Engine()];
const output = new Output(element("output"));
const bytecode = bytecodeViewer(element("bytecode"));
const editor = sourceEditor(element("source"), [
	linter(compile, { delay: 250 }),
	EditorView.updateListener.of(({ docChanged }) => docChanged && rememberSoon()),
	// The page handles this key, so the editor must not break the line.
	keymap.of([{ key: "Mod-Enter", run: () => true }]),
]);

function say(status: string): void {
	element("status").textContent = status;
}

function program(): Program {
	return { source: editor.state.doc.toString(), input: input.value, args: args.value.split("\n").filter(Boolean) };
}

function show(next: Program): void {
	runner.stop();
	output.clear();
	setText(editor, next.source);
	editor.dispatch({ selection: { anchor: 0 }, scrollIntoView: true });
	[input.value, args.value] = [next.input, next.args.join("\n")];
	element<HTMLDetailsElement>("given").open = next.input !== "" || next.args.length > 0;
}

async function compile(view: EditorView): Promise<Diagnostic[]> {
	// The code of a `$` can take seconds, and by now it is out of date.
	if (compiler.isBusy) compiler.stop();
	try {
		const found = await compiler.ask({ action: "compile", source: view.state.doc.toString() });
		setText(bytecode, found.bytecode ?? "# The bytecode shows here once the program has no errors.");
		return found.diagnostics.map(({ range: [from, to], severity, message }) => ({ from, to, severity, message }));
	} catch (error) {
		return error instanceof Stopped ? [] : [{ from: 0, to: 0, severity: "error", message: (error as Error).message }];
	}
}

let latestRun = 0;

async function run(): Promise<void> {
	const own = ++latestRun;
	runner.stop();
	output.clear();
	say("Running…");
	stopButton.disabled = false;
	element("output").scrollIntoView({ block: "nearest" });
	const zone = Intl.DateTimeFormat().resolvedOptions().timeZone;
	const ending = await runner.ask({ action: "run", zone, ...program() }, (stream, text) => output.print(stream, text)).then(
		(status) => (status === 0 ? "Finished." : `Ended with status ${status}.`),
		(error: Error) => error.message,
	);
	if (own !== latestRun) return;
	// WebAssembly gives memory back only with its whole instance.
	runner.stop();
	output.flush();
	say(ending);
	if (document.activeElement === stopButton) element("run").focus();
	stopButton.disabled = true;
}

async function tidy(): Promise<void> {
	const { doc } = editor.state;
	const formatted = await format(doc.toString());
	if (formatted !== null && doc === editor.state.doc) setText(editor, formatted);
	say(formatted === null ? "The syntax errors must be mended before formatting." : "Formatted.");
}

let rememberTimer: ReturnType<typeof setTimeout> | undefined;

/** The address always carries the program, so reloading loses nothing. */
async function remember(): Promise<void> {
	clearTimeout(rememberTimer);
	history.replaceState(null, "", await fragmentOf(program()));
}

function rememberSoon(): void {
	clearTimeout(rememberTimer);
	rememberTimer = setTimeout(remember, 500);
}

async function share(): Promise<void> {
	await remember();
	try {
		await navigator.clipboard.writeText(location.href);
		say("A link to this program is on the clipboard.");
	} catch {
		say("The page's address is now a link to this program. Copy it from the address bar.");
	}
}

async function open(): Promise<void> {
	try {
		show((await programIn(location.hash)) ?? SAMPLES[0].program);
	} catch {
		say("This link is cut short, or its program is larger than 1 MiB.");
	}
}

function attempt(action: () => Promise<unknown>): void {
	action().catch((error: Error) => say(error.message));
}

element("run").onclick = run;
stopButton.onclick = () => runner.stop();
element("format").onclick = () => attempt(tidy);
element("share").onclick = share;
input.oninput = args.oninput = rememberSoon;
samples.append(...SAMPLES.map(({ title }) => new Option(title)));
samples.onchange = () => show(SAMPLES[samples.selectedIndex - 1].program);
addEventListener("hashchange", open);
addEventListener("keydown", (event) => {
	const isCommand = event.ctrlKey || event.metaKey;
	if (isCommand && event.key === "Enter") void run();
	else if (isCommand && event.key === ".") runner.stop();
	else if (event.altKey && event.shiftKey && event.code === "KeyF") attempt(tidy);
	else return;
	event.preventDefault();
});

void open();
attempt(async () => {
	await engineModule;
	if (element("status").textContent === "Loading…") say("Ready.");
});
