"use strict";

/** @typedef {boolean | number | string | Items | Members} Value */
/** @typedef {Value[]} Items */
/** @typedef {Map<string, Value>} Members */

const zero = "0".charCodeAt(0);

class Reader {
	at = 0;

	/** @param {string} text */
	constructor(text) {
		this.text = text;
	}

	peek() {
		while (this.text[this.at] === " ") this.at++;
		return this.text[this.at];
	}

	/** @param {string} wanted */
	accept(wanted) {
		if (this.peek() !== wanted) return false;
		this.at++;
		return true;
	}

	/** @param {string} wanted */
	expect(wanted) {
		if (!this.accept(wanted)) throw new Error(`expected ${wanted} at ${this.at}`);
	}

	readString() {
		this.expect('"');
		const start = this.at;
		this.at = this.text.indexOf('"', start) + 1;
		return this.text.slice(start, this.at - 1);
	}

	readNumber() {
		for (let number = 0; ; this.at++) {
			const digit = this.text.charCodeAt(this.at) - zero;
			if (!(digit >= 0 && digit <= 9)) return number;
			number = number * 10 + digit;
		}
	}

	/** @param {string} word */
	readWord(word) {
		if (!this.text.startsWith(word, this.at)) throw new Error(`expected ${word} at ${this.at}`);
		this.at += word.length;
	}

	/** @returns {Value} */
	readValue() {
		switch (this.peek()) {
			case '"':
				return this.readString();
			case "t":
				this.readWord("true");
				return true;
			case "f":
				this.readWord("false");
				return false;
			case "[":
				return this.readItems();
			case "{":
				return this.readMembers();
			default:
				return this.readNumber();
		}
	}

	readItems() {
		this.expect("[");
		/** @type {Items} */
		const items = [];
		if (this.accept("]")) return items;
		do items.push(this.readValue());
		while (this.accept(","));
		this.expect("]");
		return items;
	}

	readMembers() {
		this.expect("{");
		/** @type {Members} */
		const members = new Map();
		if (this.accept("}")) return members;
		do {
			const name = this.readString();
			this.expect(":");
			members.set(name, this.readValue());
		} while (this.accept(","));
		this.expect("}");
		return members;
	}
}

/** @param {Value} value @returns {number} */
function weigh(value) {
	if (typeof value === "boolean") return value ? 1 : 0;
	if (typeof value === "number") return value % 100;
	if (typeof value === "string") return value.length;
	let weight = 0;
	if (Array.isArray(value)) {
		for (const item of value) weight += weigh(item);
	} else {
		for (const [name, member] of value) weight += name.length + weigh(member);
	}
	return weight;
}

const customers = [];
for (let i = 1; i <= 2000; i++) {
	customers.push(
		`{"id": ${i}, "name": "customer ${i * 7}", "active": ${i % 3 === 0}, "notes": [], ` +
			`"orders": [${i * 13}, ${i * 17}, ${i * 19}], "address": {"city": "town ${i % 50}"}}`,
	);
}
const text = `[${customers.join(", ")}]`;

let total = 0;
for (let left = Number(process.argv[2]); left > 0; left--) total += weigh(new Reader(text).readValue());
console.log(`${text.length} characters, weight ${total}`);
