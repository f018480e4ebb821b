"use strict";
const { random } = require("./random.js");

/** @param {Float64Array[]} a @param {Int32Array} order */
function decompose(a, order) {
	const n = a.length;
	for (let k = 0; k < n; k++) {
		let pivot = k;
		for (let i = k + 1; i < n; i++) {
			if (Math.abs(a[i][k]) > Math.abs(a[pivot][k])) pivot = i;
		}
		[a[k], a[pivot]] = [a[pivot], a[k]];
		[order[k], order[pivot]] = [order[pivot], order[k]];
		for (let i = k + 1; i < n; i++) {
			const row = a[i], top = a[k];
			const factor = row[k] / top[k];
			row[k] = factor;
			for (let j = k + 1; j < n; j++) row[j] -= factor * top[j];
		}
	}
}

/** @param {Float64Array[]} lu @param {Int32Array} order @param {Float64Array} b */
function solve(lu, order, b) {
	const n = lu.length;
	const x = new Float64Array(n);
	for (let i = 0; i < n; i++) {
		x[i] = b[order[i]];
		for (let j = 0; j < i; j++) x[i] -= lu[i][j] * x[j];
	}
	for (let i = n - 1; i >= 0; i--) {
		for (let j = i + 1; j < n; j++) x[i] -= lu[i][j] * x[j];
		x[i] /= lu[i][i];
	}
	return x;
}

const size = Number(process.argv[2]);
let total = 0;
for (let round = 0; round < 10; round++) {
	const a = Array.from({ length: size }, () => new Float64Array(size));
	const b = new Float64Array(size);
	const order = new Int32Array(size);
	for (let i = 0; i < size; i++) {
		for (let j = 0; j < size; j++) a[i][j] = random(2000) / 1000 - 1;
		b[i] = random(100);
		order[i] = i;
	}
	decompose(a, order);
	for (const x of solve(a, order, b)) total += Math.abs(x);
}
console.log(total.toFixed(6));
