"use strict";
const { random } = require("./random.js");

const side = 500;

/** @param {{ x: number, y: number, dx: number, dy: number }} ball */
function move(ball) {
	ball.x += ball.dx;
	ball.y += ball.dy;
	let bounced = false;
	if (ball.x < 0 || ball.x > side) {
		ball.x = ball.x < 0 ? 0 : side;
		ball.dx = -ball.dx;
		bounced = true;
	}
	if (ball.y < 0 || ball.y > side) {
		ball.y = ball.y < 0 ? 0 : side;
		ball.dy = -ball.dy;
		bounced = true;
	}
	return bounced;
}

let bounces = 0;
for (let left = Number(process.argv[2]); left > 0; left--) {
	const balls = [];
	for (let i = 0; i < 100; i++) {
		balls.push({ x: random(side), y: random(side), dx: random(300) - 150, dy: random(300) - 150 });
	}
	for (let step = 0; step < 50; step++) {
		for (let i = 0; i < balls.length; i++) {
			if (move(balls[i])) bounces++;
		}
	}
}
console.log(`${bounces}`);
