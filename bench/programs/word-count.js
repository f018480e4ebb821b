"use strict";
const { random } = require("./random.js");

function inventWord() {
	const letters = "abcdefghijklmnopqrstuvwxyz";
	let word = "";
	for (let left = 2 + random(7); left > 0; left--) word += letters[random(26) - 1];
	return word;
}

/** @param {number} words */
function writeText(words) {
	const vocabulary = Array.from({ length: 20_000 }, inventWord);
	const parts = [];
	for (let i = 1; i <= words; i++) {
		parts.push(vocabulary[random(random(vocabulary.length)) - 1], i % 12 === 0 ? "\n" : " ");
	}
	return parts.join("");
}

/** @param {string} text */
function countWords(text) {
	/** @type {Map<string, number>} */
	const counts = new Map();
	let start = 0;
	for (let i = 0; i < text.length; i++) {
		if (text[i] === " " || text[i] === "\n") {
			const word = text.slice(start, i);
			counts.set(word, (counts.get(word) ?? 0) + 1);
			start = i + 1;
		}
	}
	return counts;
}

const counts = countWords(writeText(Number(process.argv[2])));
let commonest = "";
let most = 0;
for (const [word, count] of counts) {
	if (count > most || (count === most && word < commonest)) [commonest, most] = [word, count];
}
console.log(`${counts.size} different words; ${commonest} occurs ${most} times`);
