"use strict";
const { random } = require("./random.js");

/**
 * @typedef {{ kind: "number", value: number }
 *   | { kind: "variable", slot: number }
 *   | { kind: "sum" | "product", left: Expr, right: Expr }
 *   | { kind: "negation", operand: Expr }
 *   | { kind: "ifEven", test: Expr, yes: Expr, no: Expr }} Expr
 */

const modulus = 10_007;

/** @param {number} depth @returns {Expr} */
function build(depth) {
	if (depth === 0) {
		if (random(2) === 1) return { kind: "number", value: random(100) };
		return { kind: "variable", slot: random(3) - 1 };
	}
	const choice = random(8);
	if (choice <= 6) return { kind: choice <= 3 ? "sum" : "product", left: build(depth - 1), right: build(depth - 1) };
	if (choice === 7) return { kind: "negation", operand: build(depth - 1) };
	return { kind: "ifEven", test: build(depth - 1), yes: build(depth - 1), no: build(depth - 1) };
}

/** @param {Expr} e @param {number[]} variables @returns {number} */
function evaluate(e, variables) {
	switch (e.kind) {
		case "number":
			return e.value;
		case "variable":
			return variables[e.slot];
		case "sum":
			return (evaluate(e.left, variables) + evaluate(e.right, variables)) % modulus;
		case "product":
			return (evaluate(e.left, variables) * evaluate(e.right, variables)) % modulus;
		case "negation":
			return (modulus - evaluate(e.operand, variables)) % modulus;
		case "ifEven":
			return evaluate(evaluate(e.test, variables) % 2 === 0 ? e.yes : e.no, variables);
	}
}

const tree = build(11);
const size = Number(process.argv[2]);
let total = 0;
for (let i = 1; i <= size; i++) total += evaluate(tree, [i % modulus, i % 7, total % 101]);
console.log(`${total}`);
