"use strict";

/** @param {number} limit */
function countPrimes(limit) {
	const composite = new Uint8Array(limit + 1);
	let count = 0;
	for (let i = 2; i <= limit; i++) {
		if (composite[i]) continue;
		count++;
		for (let multiple = i + i; multiple <= limit; multiple += i) composite[multiple] = 1;
	}
	return count;
}

const size = Number(process.argv[2]);
for (let round = 1; round <= 5; round++) console.log(`${countPrimes(size + round)}`);
