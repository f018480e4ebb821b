"use strict";

/** @typedef {{ value: number, next: List } | null} List */

/** @param {number} length @returns {List} */
function countdown(length) {
	return length === 0 ? null : { value: length, next: countdown(length - 1) };
}

/** @param {List} x @param {List} y */
function isShorter(x, y) {
	for (; y !== null; x = x.next, y = y.next) {
		if (x === null) return true;
	}
	return false;
}

/** @param {List} list */
function rest(list) {
	if (list === null) throw new Error("the list is empty");
	return list.next;
}

/** @param {List} x @param {List} y @param {List} z @returns {List} */
function takeuchi(x, y, z) {
	if (!isShorter(y, x)) return z;
	return takeuchi(takeuchi(rest(x), y, z), takeuchi(rest(y), z, x), takeuchi(rest(z), x, y));
}

let total = 0;
for (let left = Number(process.argv[2]); left > 0; left--) {
	total += takeuchi(countdown(15), countdown(10), countdown(6))?.value ?? 0;
}
console.log(`${total}`);
