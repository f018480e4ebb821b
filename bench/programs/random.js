"use strict";

const modulus = 2147483647;
let seed = 42;

/**
 * The numbers from 1 to `limit` that the Dargon programs draw.
 * @param {number} limit
 */
function random(limit) {
	// `%` is slow once its operand has outgrown 32 bits.
	const product = seed * 48271;
	seed = (product - Math.floor(product / modulus) * modulus) | 0;
	return (seed % limit) + 1;
}

module.exports = { random };
