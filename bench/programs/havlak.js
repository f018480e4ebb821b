"use strict";

/**
 * @typedef {{ successors: number[], predecessors: number[] }} Block
 * @typedef {{ blocks: number[], children: Loop[], reducible: boolean, height: number }} Loop
 * @typedef {{ block: number, lastDescendant: number, leader: number, backEdges: number[], otherEdges: number[],
 *   heads: Loop | null }} Node
 */

/** @param {Block[]} graph @param {number} from @param {number} target */
function connect(graph, from, target) {
	graph[from].successors.push(target);
	graph[target].predecessors.push(from);
}

/** @param {Block[]} graph @param {number} from */
function follow(graph, from) {
	const block = graph.length;
	graph.push({ successors: [], predecessors: [] });
	connect(graph, from, block);
	return block;
}

/** @param {Block[]} graph @param {number} from */
function diamond(graph, from) {
	const left = follow(graph, from);
	const right = follow(graph, from);
	const join = follow(graph, left);
	connect(graph, right, join);
	return join;
}

/** @param {Block[]} graph @param {number} from @param {number} depth @returns {number} */
function nest(graph, from, depth) {
	const header = follow(graph, from);
	let last = diamond(graph, header);
	if (depth > 0) last = nest(graph, nest(graph, last, depth - 1), depth - 1);
	const latch = diamond(graph, last);
	connect(graph, latch, header);
	if ((header + 1) % 11 === 0) connect(graph, from, latch);
	return follow(graph, latch);
}

/** @param {Block[]} graph @param {number} block @param {Int32Array} numbers @param {Node[]} nodes */
function number(graph, block, numbers, nodes) {
	const own = nodes.length;
	numbers[block] = own;
	nodes.push({ block, lastDescendant: 0, leader: own, backEdges: [], otherEdges: [], heads: null });
	for (const next of graph[block].successors) {
		if (numbers[next] < 0) number(graph, next, numbers, nodes);
	}
	nodes[own].lastDescendant = nodes.length - 1;
}

/** @param {Node[]} nodes @param {number} w @param {number} v */
function isAncestor(nodes, w, v) {
	return w <= v && v <= nodes[w].lastDescendant;
}

/** @param {Node[]} nodes @param {number} v @returns {number} */
function leaderOf(nodes, v) {
	const node = nodes[v];
	if (node.leader !== v) node.leader = leaderOf(nodes, node.leader);
	return node.leader;
}

/** @param {Node[]} nodes @param {number} header */
function collapse(nodes, header) {
	/** @type {number[]} */
	const body = [];
	const seen = new Set([header]);
	/** @type {Loop} */
	const found = { blocks: [nodes[header].block], children: [], reducible: true, height: 0 };
	/** @param {number} v */
	function visit(v) {
		if (seen.has(v)) return;
		seen.add(v);
		body.push(v);
	}
	for (const v of nodes[header].backEdges) visit(leaderOf(nodes, v));
	for (const member of body) {
		for (const v of nodes[member].otherEdges) {
			const leader = leaderOf(nodes, v);
			if (isAncestor(nodes, header, leader)) {
				visit(leader);
			} else {
				found.reducible = false;
				nodes[header].otherEdges.push(leader);
			}
		}
	}
	for (const v of body) {
		const node = nodes[v];
		node.leader = header;
		if (node.heads) {
			found.children.push(node.heads);
			found.height = Math.max(found.height, node.heads.height + 1);
		} else {
			found.blocks.push(node.block);
		}
	}
	nodes[header].heads = found;
	return found;
}

/** @param {Block[]} graph */
function findLoops(graph) {
	const numbers = new Int32Array(graph.length).fill(-1);
	/** @type {Node[]} */
	const nodes = [];
	number(graph, 0, numbers, nodes);
	for (let w = 0; w < nodes.length; w++) {
		const node = nodes[w];
		for (const block of graph[node.block].predecessors) {
			const v = numbers[block];
			(isAncestor(nodes, w, v) ? node.backEdges : node.otherEdges).push(v);
		}
	}
	const loops = [];
	for (let w = nodes.length - 1; w >= 0; w--) {
		if (nodes[w].backEdges.length > 0) loops.push(collapse(nodes, w));
	}
	return loops;
}

/** @type {Block[]} */
const graph = [{ successors: [], predecessors: [] }];
for (let left = Number(process.argv[2]); left > 0; left--) nest(graph, 0, 4);
let total = 0, irreducible = 0, heights = 0, blocks = 0;
for (let round = 0; round < 10; round++) {
	for (const found of findLoops(graph)) {
		total++;
		if (!found.reducible) irreducible++;
		heights += found.height;
		blocks += found.blocks.length;
	}
}
console.log(`${total} loops, ${irreducible} irreducible, heights ${heights}, blocks ${blocks}`);
