"use strict";
const { random } = require("./random.js");

/** @typedef {{ cost: number, row: number, column: number }} Visit */

/** @param {Visit} a @param {Visit} b */
function precedes(a, b) {
	if (a.cost !== b.cost) return a.cost < b.cost;
	return a.row !== b.row ? a.row < b.row : a.column < b.column;
}

/** @param {Visit[]} heap @param {number} gap @param {Visit} visit */
function rise(heap, gap, visit) {
	while (gap > 0) {
		const parent = (gap - 1) >> 1;
		if (!precedes(visit, heap[parent])) break;
		heap[gap] = heap[parent];
		gap = parent;
	}
	heap[gap] = visit;
}

/** @param {Visit[]} heap */
function pop(heap) {
	const last = heap.pop();
	if (!last || heap.length === 0) return last;
	const least = heap[0];
	let gap = 0;
	for (let child = 1; child < heap.length; child = 2 * gap + 1) {
		if (child + 1 < heap.length && precedes(heap[child + 1], heap[child])) child++;
		heap[gap] = heap[child];
		gap = child;
	}
	rise(heap, gap, last);
	return least;
}

/** @param {Int32Array[]} tolls @param {number} side */
function cheapest(tolls, side) {
	const moves = [[0, 1], [1, 0], [0, -1], [-1, 0]];
	const best = tolls.map(() => new Int32Array(side).fill(2 ** 31 - 1));
	const queue = [{ cost: 0, row: 0, column: 0 }];
	for (let visit = pop(queue); visit; visit = pop(queue)) {
		if (visit.cost > best[visit.row][visit.column]) continue;
		for (const move of moves) {
			const row = visit.row + move[0];
			const column = visit.column + move[1];
			if (row < 0 || row >= side || column < 0 || column >= side) continue;
			const cost = visit.cost + tolls[row][column];
			if (cost < best[row][column]) {
				best[row][column] = cost;
				rise(queue, queue.length, { cost, row, column });
			}
		}
	}
	return best[side - 1][side - 1];
}

const side = Number(process.argv[2]);
const tolls = Array.from({ length: side }, () => new Int32Array(side).map(() => random(9)));
console.log(`${cheapest(tolls, side)}`);
