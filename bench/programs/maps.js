"use strict";
const { random } = require("./random.js");

const regions = ["north", "south", "east", "west", "centre"];
/** @type {Map<number, { region: string, hits: number }>} */
const sessions = new Map();
/** @type {Record<string, Map<number, number>>} */
const visits = Object.fromEntries(regions.map((region) => [region, new Map()]));
let closed = 0;

for (let left = Number(process.argv[2]); left > 0; left--) {
	const user = random(100_000) * 7919;
	const session = sessions.get(user);
	if (!session) {
		sessions.set(user, { region: regions[random(5) - 1], hits: 0 });
	} else if (random(4) === 1) {
		sessions.delete(user);
		const pages = visits[session.region];
		const page = random(1000) * 31;
		pages.set(page, (pages.get(page) ?? 0) + session.hits);
		closed++;
	} else {
		session.hits++;
	}
}

console.log(`${sessions.size} open, ${closed} closed`);
for (const region of regions) {
	let hits = 0;
	for (const count of visits[region].values()) hits += count;
	console.log(`${region}: ${hits} hits on ${visits[region].size} pages`);
}
