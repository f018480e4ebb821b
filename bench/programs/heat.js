"use strict";

const rate = 0.2;
const side = Number(process.argv[2]);

let plate = Array.from({ length: side }, (_, i) => new Float64Array(side).fill(i === 0 ? 100 : 20));
let next = plate.map((row) => row.slice());
for (let step = 0; step < 10 * side; step++) {
	for (let i = 1; i < side - 1; i++) {
		for (let j = 1; j < side - 1; j++) {
			const around = plate[i - 1][j] + plate[i + 1][j] + plate[i][j - 1] + plate[i][j + 1];
			next[i][j] = plate[i][j] + rate * (around - 4 * plate[i][j]);
		}
	}
	[plate, next] = [next, plate];
}

let total = 0;
for (const row of plate) {
	for (const degrees of row) total += degrees;
}
console.log(`mean ${(total / (side * side)).toFixed(9)}`);
