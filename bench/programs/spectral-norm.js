"use strict";

/** @param {number} i @param {number} j */
function entry(i, j) {
	const diagonal = i + j + 1;
	return 1 / (diagonal * (diagonal - 1) * 0.5 + (i + 1));
}

/** @param {Float64Array} v @param {Float64Array} out */
function times(v, out) {
	const n = v.length;
	for (let i = 0; i < n; i++) {
		let sum = 0;
		for (let j = 0; j < n; j++) sum += entry(i, j) * v[j];
		out[i] = sum;
	}
}

/** @param {Float64Array} v @param {Float64Array} out */
function timesTransposed(v, out) {
	const n = v.length;
	for (let i = 0; i < n; i++) {
		let sum = 0;
		for (let j = 0; j < n; j++) sum += entry(j, i) * v[j];
		out[i] = sum;
	}
}

const size = Number(process.argv[2]);
const u = new Float64Array(size).fill(1);
const v = new Float64Array(size);
const scratch = new Float64Array(size);
for (let round = 0; round < 10; round++) {
	times(u, scratch);
	timesTransposed(scratch, v);
	times(v, scratch);
	timesTransposed(scratch, u);
}

let uv = 0;
let vv = 0;
for (let i = 0; i < size; i++) {
	uv += u[i] * v[i];
	vv += v[i] * v[i];
}
console.log(Math.sqrt(uv / vv).toFixed(9));
