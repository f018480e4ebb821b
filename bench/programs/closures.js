"use strict";

/** @typedef {() => number | undefined} Stream */

/** @param {number} first @param {number} last @returns {Stream} */
function range(first, last) {
	let next = first;
	return () => (next > last ? undefined : next++);
}

/** @param {Stream} source @param {(item: number) => number} change @returns {Stream} */
function map(source, change) {
	return () => {
		const item = source();
		return item === undefined ? undefined : change(item);
	};
}

/** @param {Stream} source @param {(item: number) => boolean} keep @returns {Stream} */
function filter(source, keep) {
	return () => {
		for (;;) {
			const item = source();
			if (item === undefined || keep(item)) return item;
		}
	};
}

/** @param {Stream} source @param {number} result @param {(result: number, item: number) => number} combine */
function fold(source, result, combine) {
	for (let item = source(); item !== undefined; item = source()) result = combine(result, item);
	return result;
}

const size = Number(process.argv[2]);
let checksum = 0;
for (let query = 1; query <= size; query++) {
	const factor = (query % 13) + 1;
	const divisor = (query % 5) + 2;
	const scaled = map(range(1, 20), (n) => n * factor + 1);
	const kept = filter(scaled, (n) => n % divisor !== 0);
	checksum = fold(kept, checksum, (sum, n) => (sum * 3 + n) % 1_000_003);
}
console.log(`${checksum}`);
