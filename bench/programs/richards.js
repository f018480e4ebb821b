"use strict";

/**
 * @typedef {{ kind: "work" | "device", address: number, datum: number, data: number[] }} Packet
 * @typedef {{ inbox: Packet[], waiting: boolean, held: boolean, jobs: Packet[], buffers: Packet[] }} Task
 */

const idler = 0, worker = 1, handlerA = 2, handlerB = 3, deviceA = 4, deviceB = 5;

class System {
	/** @type {Task[]} */
	tasks = [];
	current = deviceB;
	queued = 0;
	holds = 0;
	noise = 1;
	lastHandler = handlerA;
	letter = 0;

	/** @param {number} idleTurns */
	constructor(idleTurns) {
		this.idleTurns = idleTurns;
		for (let id = idler; id <= deviceB; id++) {
			this.tasks.push({ inbox: [], waiting: id !== idler, held: false, jobs: [], buffers: [] });
		}
	}

	/** @param {Packet} packet */
	send(packet) {
		const target = packet.address;
		packet.address = this.current;
		this.queued++;
		if (this.tasks[target].inbox.push(packet) === 1 && target > this.current) this.current = target;
	}

	wait() {
		this.tasks[this.current].waiting = true;
	}

	hold() {
		this.holds++;
		this.tasks[this.current--].held = true;
	}

	/** @param {number} target */
	release(target) {
		this.tasks[target].held = false;
		if (target > this.current) this.current = target;
	}

	runIdler() {
		if (--this.idleTurns === 0) {
			this.hold();
		} else if (this.noise % 2 === 0) {
			this.noise >>= 1;
			this.release(deviceA);
		} else {
			this.noise = (this.noise >> 1) ^ 0xd008;
			this.release(deviceB);
		}
	}

	/** @param {Packet | undefined} packet */
	runWorker(packet) {
		if (!packet) return this.wait();
		this.lastHandler = this.lastHandler === handlerA ? handlerB : handlerA;
		packet.address = this.lastHandler;
		packet.datum = 1;
		for (let i = 0; i < 4; i++) {
			this.letter = (this.letter % 26) + 1;
			packet.data[i] = 64 + this.letter;
		}
		this.send(packet);
	}

	/** @param {Packet | undefined} packet */
	runHandler(packet) {
		const { jobs, buffers } = this.tasks[this.current];
		if (packet) (packet.kind === "work" ? jobs : buffers).push(packet);
		if (jobs.length === 0) return this.wait();
		const job = jobs[0];
		if (job.datum > 4) {
			jobs.shift();
			return this.send(job);
		}
		const buffer = buffers.shift();
		if (!buffer) return this.wait();
		buffer.datum = job.data[job.datum - 1];
		job.datum++;
		this.send(buffer);
	}

	/** @param {Packet | undefined} packet */
	runDevice(packet) {
		const { buffers } = this.tasks[this.current];
		if (packet) {
			buffers.push(packet);
			return this.hold();
		}
		const buffer = buffers.pop();
		if (buffer) this.send(buffer);
		else this.wait();
	}

	schedule() {
		while (this.current >= idler) {
			const task = this.tasks[this.current];
			if (task.held || (task.waiting && task.inbox.length === 0)) {
				this.current--;
				continue;
			}
			const packet = task.waiting ? task.inbox.shift() : undefined;
			task.waiting = false;
			if (this.current === idler) this.runIdler();
			else if (this.current === worker) this.runWorker(packet);
			else if (this.current === handlerA || this.current === handlerB) this.runHandler(packet);
			else this.runDevice(packet);
		}
	}
}

/** @param {Packet["kind"]} kind @param {number} address @returns {Packet} */
function newPacket(kind, address) {
	return { kind, address, datum: 0, data: [0, 0, 0, 0] };
}

const system = new System(Number(process.argv[2]));
for (let i = 1; i <= 3; i++) {
	if (i < 3) system.tasks[worker].inbox.push(newPacket("work", worker));
	system.tasks[handlerA].inbox.push(newPacket("device", deviceA));
	system.tasks[handlerB].inbox.push(newPacket("device", deviceB));
}
system.schedule();
console.log(`${system.queued} packets queued, ${system.holds} holds`);
