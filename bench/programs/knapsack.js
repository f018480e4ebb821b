"use strict";
const { random } = require("./random.js");

/** @typedef {{ weight: number, value: number }} Item */

/** @param {Item[]} items @param {number} capacity */
function pack(items, capacity) {
	const best = Array.from({ length: items.length + 1 }, () => new Int32Array(capacity + 1));
	for (let i = 0; i < items.length; i++) {
		const { weight, value } = items[i];
		const above = best[i], row = best[i + 1];
		for (let room = 0; room <= capacity; room++) {
			if (weight > room) row[room] = above[room];
			else row[room] = Math.max(above[room], above[room - weight] + value);
		}
	}

	const load = [];
	let room = capacity;
	for (let i = items.length - 1; i >= 0; i--) {
		if (best[i + 1][room] !== best[i][room]) {
			load.push(items[i]);
			room -= items[i].weight;
		}
	}
	return load;
}

const size = Number(process.argv[2]);
let packed = 0;
let worth = 0;
for (let heap = 0; heap < size; heap++) {
	const items = Array.from({ length: 100 }, () => ({ weight: random(size), value: random(1000) }));
	for (const item of pack(items, 10 * size)) {
		packed++;
		worth += item.value;
	}
}
console.log(`${packed} items, worth ${worth}`);
