"use strict";
const { random } = require("./random.js");

// Failures are returned, which is many times faster than throwing them.
/**
 * @typedef {number | { kind: string, message: string }} Result
 * @typedef {{ item: number, quantity: string }} Order
 */

/** @param {Order} order @returns {Result} */
function quantityOf(order) {
	const quantity = Number(order.quantity);
	if (!Number.isInteger(quantity)) return { kind: "format", message: "not a number" };
	if (quantity < 1) return { kind: "range", message: `cannot order ${quantity}` };
	return quantity;
}

/** @param {number[]} prices @param {number} item @returns {Result} */
function priceOf(prices, item) {
	if (item > prices.length) return { kind: "unknown", message: `no item ${item}` };
	return prices[item - 1];
}

/** @param {number[]} prices @param {Order} order @returns {Result} */
function cost(prices, order) {
	const quantity = quantityOf(order);
	if (typeof quantity !== "number") return quantity;
	const price = priceOf(prices, order.item);
	return typeof price === "number" ? quantity * price : price;
}

/** @param {number[]} prices @param {Order} order @returns {Result} */
function approve(prices, order) {
	const amount = cost(prices, order);
	if (typeof amount === "number" && amount > 2000) return { kind: "limit", message: `${amount} is over the limit` };
	return amount;
}

const prices = [5, 12, 30, 45, 70, 99, 120, 250, 400];
const quantities = ["1", "2", "3", "5", "8", "13", "0", "many", "4", "6"];
/** @type {Map<string, number>} */
const refusals = new Map();
let income = 0;
let complaints = 0;
for (let left = Number(process.argv[2]); left > 0; left--) {
	const result = approve(prices, { item: random(10), quantity: quantities[random(10) - 1] });
	if (typeof result === "number") {
		income += result;
	} else {
		refusals.set(result.kind, (refusals.get(result.kind) ?? 0) + 1);
		complaints += result.message.length;
	}
}
console.log(`income ${income}, complaints ${complaints}`);
for (const kind of ["format", "range", "unknown", "limit"]) console.log(`${kind} ${refusals.get(kind) ?? 0}`);
