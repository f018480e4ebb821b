"use strict";
const { random } = require("./random.js");

/** @typedef {number[] | Branches} Store */
/** @typedef {Store[]} Branches */

/** @param {number} depth @returns {Store} */
function build(depth) {
	if (depth > 1) return [build(depth - 1), build(depth - 1), build(depth - 1), build(depth - 1)];
	const leaf = new Array(random(10));
	for (let i = 0; i < leaf.length; i++) leaf[i] = i + 1;
	return leaf;
}

/** @param {Store} store @returns {number} */
function cells(store) {
	let total = 0;
	for (const branch of store) {
		if (typeof branch === "number") return store.length;
		total += cells(branch);
	}
	return total;
}

let total = 0;
for (let left = Number(process.argv[2]); left > 0; left--) total += cells(build(9));
console.log(`${total}`);
