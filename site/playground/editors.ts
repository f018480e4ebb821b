// The two CodeMirror views: the source, and its bytecode.

import { closeBrackets, closeBracketsKeymap } from "@codemirror/autocomplete";
import { defaultKeymap, history, historyKeymap, indentWithTab } from "@codemirror/commands";
import { bracketMatching, indentOnInput } from "@codemirror/language";
import { lintGutter, lintKeymap } from "@codemirror/lint";
import { searchKeymap } from "@codemirror/search";
import { EditorState, type Extension } from "@codemirror/state";
import { EditorView, highlightSpecialChars, keymap, lineNumbers } from "@codemirror/view";

import { dargon, highlighting } from "./language.ts";

export function sourceEditor(parent: HTMLElement, more: Extension): EditorView {
	const keys = [...closeBracketsKeymap, ...defaultKeymap, ...historyKeymap, ...searchKeymap, ...lintKeymap, indentWithTab];
	const extensions = [
		more,
		dargon,
		[lineNumbers(), lintGutter(), highlightSpecialChars(), EditorView.lineWrapping],
		[history(), bracketMatching(), closeBrackets(), indentOnInput(), keymap.of(keys)],
		EditorView.contentAttributes.of({ "aria-label": "Program", "aria-describedby": "keys", tabindex: "0" }),
	];
	return new EditorView({ parent, extensions });
}

export function bytecodeViewer(parent: HTMLElement): EditorView {
	const label = EditorView.contentAttributes.of({ "aria-label": "Bytecode", tabindex: "0" });
	return new EditorView({ parent, extensions: [highlighting, EditorState.readOnly.of(true), EditorView.editable.of(false), label] });
}

/** Only what differs is replaced, so that the cursor and the scrolling stay where they can. */
export function setText(view: EditorView, text: string): void {
	const [old, next] = [view.state.doc.toString(), view.state.toText(text).toString()];
	const most = Math.min(old.length, next.length);
	let [start, end] = [0, 0];
	while (start < most && old[start] === next[start]) start++;
	while (end < most - start && old.at(-1 - end) === next.at(-1 - end)) end++;
	view.dispatch({ changes: { from: start, to: old.length - end, insert: next.slice(start, next.length - end) } });
}
