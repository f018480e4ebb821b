"use strict";

/** @param {Int32Array} order @param {Int32Array} scratch */
function countFlips(order, scratch) {
	for (let i = 0; i < order.length; i++) scratch[i] = order[i];
	let flips = 0;
	while (scratch[0] !== 0) {
		for (let low = 0, high = scratch[0]; low < high; low++, high--) {
			const held = scratch[low];
			scratch[low] = scratch[high];
			scratch[high] = held;
		}
		flips++;
	}
	return flips;
}

/** @param {Int32Array} order @param {Int32Array} turns */
function nextOrder(order, turns) {
	for (let last = 1; last < order.length; last++) {
		const first = order[0];
		for (let i = 0; i < last; i++) order[i] = order[i + 1];
		order[last] = first;
		if (++turns[last] <= last) return true;
		turns[last] = 0;
	}
	return false;
}

const n = Number(process.argv[2]);
const order = Int32Array.from({ length: n }, (_, i) => i);
const turns = new Int32Array(n);
const scratch = new Int32Array(n);

let checksum = 0;
let most = 0;
let even = true;
do {
	const flips = countFlips(order, scratch);
	if (flips > most) most = flips;
	checksum = even ? checksum + flips : checksum - flips;
	even = !even;
} while (nextOrder(order, turns));

console.log(`${checksum}\nPfannkuchen(${n}) = ${most}`);
