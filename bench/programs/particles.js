"use strict";
const { random } = require("./random.js");

const dt = 0.01;
const gravity = 9.81;
const drag = 0.02;
const width = 100;

// Node would box each real of an object, so every field has an array of its own.
const size = Number(process.argv[2]);
const x = new Float64Array(size);
const y = new Float64Array(size);
const vx = new Float64Array(size);
const vy = new Float64Array(size);
const mass = new Float64Array(size);
let bounces = 0;

function accelerate() {
	for (let i = 0; i < size; i++) {
		const slowing = drag / mass[i];
		vx[i] -= slowing * vx[i] * dt;
		vy[i] -= (gravity + slowing * vy[i]) * dt;
	}
}

function move() {
	for (let i = 0; i < size; i++) {
		x[i] += vx[i] * dt;
		y[i] += vy[i] * dt;
		if (x[i] < 0 || x[i] > width) {
			vx[i] = -vx[i];
			bounces++;
		}
		if (y[i] < 0) {
			y[i] = -y[i];
			vy[i] = -vy[i];
			bounces++;
		}
	}
}

function energy() {
	let total = 0;
	for (let i = 0; i < size; i++) total += mass[i] * (0.5 * (vx[i] * vx[i] + vy[i] * vy[i]) + gravity * y[i]);
	return total;
}

for (let i = 0; i < size; i++) {
	x[i] = random(99);
	y[i] = random(50);
	vx[i] = random(41) - 21;
	vy[i] = random(41) - 21;
	mass[i] = random(10);
}
for (let step = 0; step < size; step++) {
	accelerate();
	move();
}
console.log(`${bounces} bounces, energy ${energy().toFixed(4)}`);
