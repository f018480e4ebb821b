"use strict";

const rate = 0.2;
const side = Number(process.argv[2]);

let plate = Array.from({ length: side }, (_, i) => new Float64Array(side).fill(i === 0 ? 100 : 20));
let next = plate.map((row) => row.slice());
for (let step = 0; step < 10 * side; step++) {
	for (let i = 1; i < side - 1; i++) {
		const above = plate[i - 1], row = plate[i], below = plate[i + 1], into = next[i];
		for (let j = 1; j < side - 1; j++) {
			const around = above[j] + below[j] + row[j - 1] + row[j + 1];
			into[j] = row[j] + rate * (around - 4 * row[j]);
		}
	}
	[plate, next] = [next, plate];
}

let total = 0;
for (const row of plate) {
	for (const degrees of row) total += degrees;
}
console.log(`mean ${(total / (side * side)).toFixed(9)}`);
