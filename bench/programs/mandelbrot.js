"use strict";

const limit = 50;

/** @param {number} cr @param {number} ci */
function escapeTime(cr, ci) {
	let zr = 0, zi = 0, zrSquared = 0, ziSquared = 0;
	for (let step = 1; step <= limit; step++) {
		zi = 2 * zr * zi + ci;
		zr = zrSquared - ziSquared + cr;
		zrSquared = zr * zr;
		ziSquared = zi * zi;
		if (zrSquared + ziSquared > 4) return step;
	}
	return 0;
}

const size = Number(process.argv[2]);
let inside = 0;
let steps = 0;
for (let y = 0; y < size; y++) {
	const ci = (2 * y) / size - 1;
	for (let x = 0; x < size; x++) {
		const time = escapeTime((2 * x) / size - 1.5, ci);
		if (time === 0) inside++;
		steps += time;
	}
}
console.log(`${inside} inside, ${steps} steps to escape`);
