// Searches names and summaries as one types. Every result is built from text nodes.
"use strict";

/** @typedef {{name: string, kind: string, address: string, summary: string}} Entry */

const MOST_RESULTS = 100;

/** @type {Entry[]} */
const entries = Reflect.get(window, "searchIndex");
const box = /** @type {HTMLInputElement} */ (document.getElementById("search-box"));
const results = /** @type {HTMLElement} */ (document.getElementById("search-results"));
const content = /** @type {HTMLElement} */ (document.getElementById("page-content"));

/**
 * How well a word matches: 0 is best, and `Infinity` is not at all.
 * @param {Entry} entry
 * @param {string} word in lower case
 * @returns {number}
 */
function distance(entry, word) {
	const name = entry.name.toLowerCase();
	const last = name.slice(name.lastIndexOf(".") + 1);
	const rank = [
		last === word || name === word,
		last.startsWith(word),
		last.includes(word),
		name.includes(word),
		entry.summary.toLowerCase().includes(word),
	].indexOf(true);
	return rank < 0 ? Infinity : rank;
}

/**
 * @param {string[]} words
 * @returns {Entry[]} those that match every word, best first
 */
function search(words) {
	return entries
		.map((entry) => ({ entry, total: words.reduce((sum, word) => sum + distance(entry, word), 0) }))
		.filter(({ total }) => total < Infinity)
		.sort((a, b) => a.total - b.total || a.entry.name.length - b.entry.name.length)
		.slice(0, MOST_RESULTS)
		.map(({ entry }) => entry);
}

/**
 * @param {string} tag
 * @param {...(Node | string)} children
 * @returns {HTMLElement}
 */
function element(tag, ...children) {
	const made = document.createElement(tag);
	made.append(...children);
	return made;
}

/**
 * @param {Entry} entry
 * @returns {HTMLElement}
 */
function row({ name, kind, address, summary }) {
	const link = element("a", element("code", name), element("small", kind), element("span", summary));
	link.setAttribute("href", address);
	return element("li", link);
}

/** @returns {void} */
function show() {
	const words = box.value.toLowerCase().split(/\s+/).filter(Boolean);
	results.hidden = words.length === 0;
	content.hidden = !results.hidden;
	if (results.hidden) return;
	const rows = search(words).map(row);
	results.replaceChildren(...(rows.length > 0 ? rows : [element("li", `Nothing matches “${box.value}”.`)]));
}

/** @returns {void} */
function clear() {
	box.value = "";
	show();
}

box.addEventListener("input", () => {
	show();
	window.scrollTo(0, 0);
});

// A link to a part of this page needs that part to be showing.
document.addEventListener("click", ({ target }) => {
	if (!results.hidden && target instanceof Element && target.closest("a")) clear();
});

document.addEventListener("keydown", (event) => {
	const stops = results.hidden ? [box] : [box, ...results.querySelectorAll("a")];
	const here = stops.findIndex((stop) => stop === document.activeElement);
	if (event.key === "/" && here !== 0) box.focus();
	else if (event.key === "Escape") clear();
	else if (event.key === "Enter" && here === 0) stops[1]?.click();
	else if (event.key === "ArrowDown" && here >= 0) stops[here + 1]?.focus();
	else if (event.key === "ArrowUp" && here > 0) stops[here - 1]?.focus();
	else return;
	event.preventDefault();
});
