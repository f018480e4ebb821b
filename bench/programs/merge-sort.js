"use strict";
const { random } = require("./random.js");

/** @template T @param {T[]} left @param {T[]} right */
function merge(left, right) {
	const merged = [];
	let i = 0;
	let j = 0;
	while (i < left.length || j < right.length) {
		if (i === left.length || (j < right.length && right[j] < left[i])) merged.push(right[j++]);
		else merged.push(left[i++]);
	}
	return merged;
}

/** @template T @param {T[]} items @param {number} low @param {number} high @returns {T[]} */
function sorted(items, low, high) {
	if (low === high) return [items[low]];
	const middle = (low + high) >> 1;
	return merge(sorted(items, low, middle), sorted(items, middle + 1, high));
}

const size = Number(process.argv[2]);
const numbers = [];
for (let i = 0; i < size; i++) numbers.push(random(1_000_000));
console.log(`${sorted(numbers, 0, size - 1).reduce((checksum, n) => (checksum * 31 + n) % 1_000_003, 0)}`);
