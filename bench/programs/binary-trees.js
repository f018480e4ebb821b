"use strict";

/** @typedef {{ left: null, right: null } | { left: Tree, right: Tree }} Tree */

/** @param {number} depth @returns {Tree} */
function grow(depth) {
	if (depth === 0) return { left: null, right: null };
	return { left: grow(depth - 1), right: grow(depth - 1) };
}

/** @param {Tree} tree @returns {number} */
function count(tree) {
	return tree.left === null ? 1 : 1 + count(tree.left) + count(tree.right);
}

const shallowest = 4;
const deepest = Number(process.argv[2]);

console.log(`stretch tree of depth ${deepest + 1}\t check: ${count(grow(deepest + 1))}`);
const lasting = grow(deepest);
for (let depth = shallowest; depth <= deepest; depth += 2) {
	const trees = 1 << (deepest - depth + shallowest);
	let nodes = 0;
	for (let i = 0; i < trees; i++) nodes += count(grow(depth));
	console.log(`${trees}\t trees of depth ${depth}\t check: ${nodes}`);
}
console.log(`long lived tree of depth ${deepest}\t check: ${count(lasting)}`);
