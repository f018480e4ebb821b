// Dargon for CodeMirror. The compiler does the work, so there is no second grammar to keep up.

import { type CompletionContext, type CompletionResult, autocompletion } from "@codemirror/autocomplete";
import { type IndentContext, indentService, indentUnit } from "@codemirror/language";
import { EditorState, type Extension, StateEffect, StateField } from "@codemirror/state";
import { Decoration, type DecorationSet, EditorView, type Tooltip, ViewPlugin, hoverTooltip } from "@codemirror/view";

import { Engine } from "./engine.ts";
import type { Name } from "./protocol.ts";

// Colours have a worker of their own, so that they never wait for the checker.
const [lexer, checker] = [new Engine(), new Engine()];

const setColours = StateEffect.define<DecorationSet>();

const colours = StateField.define<DecorationSet>({
	create: () => Decoration.none,
	update: (old, change) => change.effects.find((it) => it.is(setColours))?.value ?? old.map(change.changes),
	provide: (field) => EditorView.decorations.from(field),
});

export const highlighting: Extension = [
	colours,
	ViewPlugin.define((view) => {
		let isWaiting = false;
		async function recolour(): Promise<void> {
			if (isWaiting) return;
			isWaiting = true;
			const { doc } = view.state;
			const tokens = await lexer.ask({ action: "highlight", source: doc.toString() }).catch(() => []);
			isWaiting = false;
			if (doc !== view.state.doc) return recolour();
			const marks = tokens
				.filter(({ range: [from, to] }) => from < to)
				.map(({ range, kind }) => Decoration.mark({ class: `dg-${kind}` }).range(...range));
			view.dispatch({ effects: setColours.of(Decoration.set(marks)) });
		}
		void recolour();
		return { update: ({ docChanged }) => void (docChanged && recolour()) };
	}),
];

async function complete(context: CompletionContext): Promise<CompletionResult | null> {
	if (!context.explicit && !context.matchBefore(/[\p{L}_][\p{L}\p{N}_]*\.?$/u)) return null;
	const found = await checker.ask({ action: "complete", source: context.state.doc.toString(), at: context.pos }).catch(() => null);
	if (!found) return null;
	const options = found.names.map((name) => ({ label: name.name, type: name.kind, info: () => card(name) }));
	return { from: found.range[0], options, validFor: /^[\p{L}\p{N}_]*$/u };
}

async function describe(view: EditorView, at: number): Promise<Tooltip | null> {
	const found = await checker.ask({ action: "describe", source: view.state.doc.toString(), at }).catch(() => null);
	return found && { pos: found.range[0], end: found.range[1], create: () => ({ dom: card(found.name) }) };
}

/** The signature, and the first paragraph of the doc comment. */
function card({ signature, doc }: Name): HTMLElement {
	const element = Object.assign(document.createElement("div"), { className: "card" });
	element.append(Object.assign(document.createElement("code"), { textContent: signature }), doc.split("\n\n")[0]);
	return element;
}

function indentation(context: IndentContext, at: number): number {
	const before = context.state.sliceDoc(0, context.lineAt(at).from).trimEnd();
	const depth = Number(/[([{]$/.test(before)) - Number(/^\s*[)\]}]/.test(context.textAfterPos(at)));
	return Math.max(0, context.lineIndent(before.length, -1) + depth * context.unit);
}

export const dargon: Extension = [
	highlighting,
	autocompletion({ override: [complete], icons: false }),
	hoverTooltip(describe),
	indentUnit.of("\t"),
	indentService.of(indentation),
	EditorState.languageData.of(() => [
		{ commentTokens: { line: "#" }, indentOnInput: /^\s*[)\]}]$/, closeBrackets: { brackets: ["(", "[", "{", '"'] } },
	]),
];

export function format(source: string): Promise<string | null> {
	return checker.ask({ action: "format", source });
}
