"use strict";

/** @typedef {{ pegs: number[][], moves: number }} Game */

/** @param {Game} game @param {number} from @param {number} onto */
function moveDisk(game, from, onto) {
	const disk = game.pegs[from].pop();
	if (disk === undefined) throw new Error("the peg is empty");
	const peg = game.pegs[onto];
	if (peg.length > 0 && peg[peg.length - 1] < disk) throw new Error("a disk is on a smaller one");
	peg.push(disk);
	game.moves++;
}

/** @param {Game} game @param {number} disks @param {number} from @param {number} onto */
function moveTower(game, disks, from, onto) {
	if (disks === 1) return moveDisk(game, from, onto);
	const spare = 3 - from - onto;
	moveTower(game, disks - 1, from, spare);
	moveDisk(game, from, onto);
	moveTower(game, disks - 1, spare, onto);
}

const disks = Number(process.argv[2]);
/** @type {Game} */
const game = { pegs: [[], [], []], moves: 0 };
for (let disk = disks; disk > 0; disk--) game.pegs[0].push(disk);
moveTower(game, disks, 0, 2);
console.log(`${game.pegs[2].length} disks in ${game.moves} moves`);
