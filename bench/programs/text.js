"use strict";
const { random } = require("./random.js");

/** @param {string} word */
function capitalised(word) {
	return word[0].toUpperCase() + word.slice(1);
}

const names = ["anvil", "bellows", "chisel", "drill", "file", "gimlet", "hammer", "lathe"];
const size = Number(process.argv[2]);
const rows = [];
for (let i = 1; i <= size; i++) {
	const line = `${i},${names[random(8) - 1]},${random(50)},${random(10_000)}`;
	const fields = line.split(",");
	const cents = Number(fields[2]) * Number(fields[3]);
	const price = `${String(Math.floor(cents / 100)).padStart(6)}.${String(cents % 100).padStart(2, "0")}`;
	rows.push(`${fields[0].padStart(8)} ${capitalised(fields[1]).padEnd(10)}${price}\n`);
}
const report = rows.join("");

let checksum = 0;
for (let i = 0; i < report.length; i += 7) checksum = (checksum * 31 + report.charCodeAt(i)) % 1_000_003;
console.log(`${report.length} characters, checksum ${checksum}`);
