"use strict";
const { random } = require("./random.js");

/** @param {number} n */
function newMatrix(n) {
	return Array.from({ length: n }, () => new Float64Array(n));
}

/** @param {number} n */
function randomMatrix(n) {
	const matrix = newMatrix(n);
	for (let i = 0; i < n; i++) {
		for (let j = 0; j < n; j++) matrix[i][j] = random(1000) / 1000;
	}
	return matrix;
}

/** @param {Float64Array[]} a @param {Float64Array[]} b */
function multiply(a, b) {
	const n = a.length;
	const c = newMatrix(n);
	for (let i = 0; i < n; i++) {
		const from = a[i], into = c[i];
		for (let j = 0; j < n; j++) {
			for (let k = 0; k < n; k++) into[j] += from[k] * b[k][j];
		}
	}
	return c;
}

const size = Number(process.argv[2]);
const left = randomMatrix(size);
const right = randomMatrix(size);
const product = multiply(multiply(left, right), left);
let trace = 0;
let total = 0;
for (let i = 0; i < size; i++) {
	trace += product[i][i];
	for (let j = 0; j < size; j++) total += product[i][j];
}
console.log(`trace ${trace.toFixed(4)}, total ${total.toFixed(4)}`);
