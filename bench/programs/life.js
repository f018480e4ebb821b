"use strict";
const { random } = require("./random.js");

/** @param {number} side */
function newBoard(side) {
	return Array.from({ length: side }, () => new Uint8Array(side));
}

/** @param {Uint8Array[]} board @param {number} row @param {number} column */
function neighbours(board, row, column) {
	const side = board.length;
	let count = 0;
	for (let down = -1; down <= 1; down++) {
		for (let across = -1; across <= 1; across++) {
			if (down === 0 && across === 0) continue;
			count += board[(row + down + side) % side][(column + across + side) % side];
		}
	}
	return count;
}

/** @param {Uint8Array[]} board */
function advance(board) {
	const side = board.length;
	const next = newBoard(side);
	for (let row = 0; row < side; row++) {
		for (let column = 0; column < side; column++) {
			const count = neighbours(board, row, column);
			next[row][column] = count === 3 || (count === 2 && board[row][column]) ? 1 : 0;
		}
	}
	return next;
}

const side = Number(process.argv[2]);
let board = newBoard(side);
for (const row of board) {
	for (let column = 0; column < side; column++) row[column] = random(3) === 1 ? 1 : 0;
}
for (let generation = 0; generation < side; generation++) board = advance(board);

let alive = 0;
for (const row of board) {
	for (const cell of row) alive += cell;
}
console.log(`${alive} alive`);
