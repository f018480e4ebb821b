"use strict";
const http = require("node:http");

/** @param {URLSearchParams} query @returns {object} */
function split(query) {
	const cents = Number(query.get("cents"));
	const people = Number(query.get("people"));
	if (people === 0) throw new RangeError("division by zero");
	const each = Math.trunc(cents / people);
	return { currency: "EUR", each, left: cents % people, tips: [Math.trunc(each / 20), Math.trunc(each / 10)] };
}

/** @param {http.ServerResponse} response @param {number} status @param {string} type @param {string} body */
function reply(response, status, type, body) {
	const length = Buffer.byteLength(body);
	response.writeHead(status, { "content-type": type, "content-length": length, "x-content-type-options": "nosniff" });
	response.end(body);
}

const server = http.createServer((request, response) => {
	const [path, query] = (request.url ?? "/").split("?", 2);
	if (path !== "/split") return reply(response, 404, "text/plain", "no such page");
	try {
		reply(response, 200, "application/json", JSON.stringify(split(new URLSearchParams(query))));
	} catch (error) {
		console.error(error);
		reply(response, 500, "text/plain", "Internal Server Error");
	}
});
server.listen({ host: "127.0.0.1", port: 0, backlog: 4096 }, () => {
	console.log(String(/** @type {import("node:net").AddressInfo} */ (server.address()).port));
});
