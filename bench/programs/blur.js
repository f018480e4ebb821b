"use strict";
const { random } = require("./random.js");

/** @typedef {{ width: number, height: number, pixels: Uint8Array }} Image */

const kernel = [[1, 2, 1], [2, 4, 2], [1, 2, 1]];

/** @param {number} width @param {number} height @returns {Image} */
function noise(width, height) {
	const pixels = new Uint8Array(width * height);
	for (let i = 0; i < pixels.length; i++) pixels[i] = random(256) - 1;
	return { width, height, pixels };
}

/** @param {Image} image @returns {Image} */
function blurred({ width, height, pixels }) {
	const result = pixels.slice();
	for (let y = 1; y < height - 1; y++) {
		for (let x = 1; x < width - 1; x++) {
			let sum = 0;
			for (let dy = -1; dy <= 1; dy++) {
				for (let dx = -1; dx <= 1; dx++) {
					sum += kernel[dy + 1][dx + 1] * pixels[(y + dy) * width + x + dx];
				}
			}
			result[y * width + x] = (sum + 8) >> 4;
		}
	}
	return { width, height, pixels: result };
}

const size = Number(process.argv[2]);
let picture = noise((size * 3) >> 1, size);
for (let pass = 0; pass < 40; pass++) picture = blurred(picture);
console.log(`${picture.pixels.reduce((checksum, pixel) => (checksum * 31 + pixel) % 1_000_003, 0)}`);
