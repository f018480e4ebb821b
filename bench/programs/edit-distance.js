"use strict";
const { random } = require("./random.js");

/** @param {number} length */
function invent(length) {
	return Array.from({ length }, () => "acgt"[random(4) - 1]).join("");
}

/** @param {string} a @param {string} b */
function distance(a, b) {
	let above = Int32Array.from({ length: b.length + 1 }, (_, j) => j);
	for (let i = 0; i < a.length; i++) {
		const letter = a.charCodeAt(i);
		const row = new Int32Array(b.length + 1);
		row[0] = i + 1;
		for (let j = 0; j < b.length; j++) {
			const change = above[j] + (letter === b.charCodeAt(j) ? 0 : 1);
			row[j + 1] = Math.min(change, Math.min(above[j + 1], row[j]) + 1);
		}
		above = row;
	}
	return above[b.length];
}

const length = Number(process.argv[2]);
console.log(`${distance(invent(length), invent(length))}`);
