"use strict";

/** @typedef {Record<"x" | "y" | "z" | "vx" | "vy" | "vz" | "mass", number>} Body */

const solarMass = 4 * Math.PI * Math.PI;
const daysPerYear = 365.24;

/** @param {number[]} position @param {number[]} velocity @param {number} mass @returns {Body} */
function planet([x, y, z], [vx, vy, vz], mass) {
	return { x, y, z, vx: vx * daysPerYear, vy: vy * daysPerYear, vz: vz * daysPerYear, mass: mass * solarMass };
}

/** @param {Body[]} bodies */
function offsetMomentum(bodies) {
	let px = 0, py = 0, pz = 0;
	for (const body of bodies) {
		px += body.vx * body.mass;
		py += body.vy * body.mass;
		pz += body.vz * body.mass;
	}
	bodies[0].vx = -px / solarMass;
	bodies[0].vy = -py / solarMass;
	bodies[0].vz = -pz / solarMass;
}

/** @param {Body[]} bodies @param {number} dt */
function advance(bodies, dt) {
	const count = bodies.length;
	for (let i = 0; i < count; i++) {
		const a = bodies[i];
		for (let j = i + 1; j < count; j++) {
			const b = bodies[j];
			const dx = a.x - b.x, dy = a.y - b.y, dz = a.z - b.z;
			const square = dx * dx + dy * dy + dz * dz;
			const pull = dt / (square * Math.sqrt(square));
			const towardA = a.mass * pull, towardB = b.mass * pull;
			a.vx -= dx * towardB;
			a.vy -= dy * towardB;
			a.vz -= dz * towardB;
			b.vx += dx * towardA;
			b.vy += dy * towardA;
			b.vz += dz * towardA;
		}
	}
	for (const body of bodies) {
		body.x += dt * body.vx;
		body.y += dt * body.vy;
		body.z += dt * body.vz;
	}
}

/** @param {Body[]} bodies */
function energy(bodies) {
	let total = 0;
	for (const [i, a] of bodies.entries()) {
		total += 0.5 * a.mass * (a.vx * a.vx + a.vy * a.vy + a.vz * a.vz);
		for (const b of bodies.slice(i + 1)) {
			const dx = a.x - b.x, dy = a.y - b.y, dz = a.z - b.z;
			total -= (a.mass * b.mass) / Math.sqrt(dx * dx + dy * dy + dz * dz);
		}
	}
	return total;
}

const system = [
	planet([0, 0, 0], [0, 0, 0], 1),
	planet(
		[4.841431442464721, -1.1603200440274284, -0.10362204447112311],
		[0.001660076642744037, 0.007699011184197404, -6.90460016972063e-05],
		0.0009547919384243266,
	),
	planet(
		[8.34336671824458, 4.124798564124305, -0.4035234171143214],
		[-0.002767425107268624, 0.004998528012349172, 2.3041729757376393e-05],
		0.0002858859806661308,
	),
	planet(
		[12.894369562139131, -15.111151401698631, -0.22330757889265573],
		[0.002964601375647616, 0.0023784717395948095, -2.9658956854023756e-05],
		4.366244043351563e-05,
	),
	planet(
		[15.379697114850917, -25.919314609987964, 0.17925877295037118],
		[0.0026806777249038932, 0.001628241700382423, -9.515922545197159e-05],
		5.1513890204661145e-05,
	),
];

offsetMomentum(system);
console.log(energy(system).toFixed(9));
const steps = Number(process.argv[2]);
for (let step = 0; step < steps; step++) advance(system, 0.01);
console.log(energy(system).toFixed(9));
