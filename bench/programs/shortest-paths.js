"use strict";
const { random } = require("./random.js");

/** @typedef {{ towns: number, distance: Int32Array[] }} Network */

const unreachable = 1_000_000_000;

/** @param {number} towns @returns {Network} */
function randomNetwork(towns) {
	const distance = Array.from({ length: towns }, () => new Int32Array(towns).fill(unreachable));
	for (let i = 0; i < towns; i++) {
		for (let road = 0; road < 4; road++) {
			const other = random(towns) - 1;
			distance[i][other] = random(100);
		}
		distance[i][i] = 0;
	}
	return { towns, distance };
}

/** @param {Network} network */
function shorten({ towns, distance }) {
	for (let k = 0; k < towns; k++) {
		for (let i = 0; i < towns; i++) {
			const from = distance[i], via = distance[k];
			for (let j = 0; j < towns; j++) {
				const through = from[k] + via[j];
				if (through < from[j]) from[j] = through;
			}
		}
	}
}

const network = randomNetwork(Number(process.argv[2]));
shorten(network);
let routes = 0;
let total = 0;
for (const row of network.distance) {
	for (const distance of row) {
		if (distance === unreachable) continue;
		routes++;
		total += distance;
	}
}
console.log(`${routes} routes, ${total} long in all`);
