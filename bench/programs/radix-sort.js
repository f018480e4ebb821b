"use strict";
const { random } = require("./random.js");

/** @param {Int32Array} keys @param {number} shift */
function sortedByByte(keys, shift) {
	const counts = new Int32Array(256);
	for (let i = 0; i < keys.length; i++) counts[(keys[i] >> shift) & 0xff]++;
	for (let i = 1; i < 256; i++) counts[i] += counts[i - 1];
	const sorted = new Int32Array(keys.length);
	for (let i = keys.length - 1; i >= 0; i--) sorted[--counts[(keys[i] >> shift) & 0xff]] = keys[i];
	return sorted;
}

/** @param {Int32Array} keys */
function radixSorted(keys) {
	for (let shift = 0; shift <= 24; shift += 8) keys = sortedByByte(keys, shift);
	return keys;
}

const size = Number(process.argv[2]);
const numbers = new Int32Array(size);
for (let i = 0; i < size; i++) numbers[i] = random(1_000_000_000);
let checksum = 0;
for (let round = 0; round < 100; round++) {
	const place = random(size) - 1;
	numbers[place] = random(1_000_000_000);
	const sorted = radixSorted(numbers);
	for (let i = 0; i < size; i += 16) checksum = (checksum * 31 + sorted[i]) % 1_000_003;
}
console.log(`${checksum}`);
