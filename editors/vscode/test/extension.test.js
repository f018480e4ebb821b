// Loads the extension against stand-ins for VS Code and its language client.
"use strict";

const assert = require("node:assert/strict");
const Module = require("node:module");
const { test } = require("node:test");
const manifest = require("../package.json");

test("the server is started, restarted and stopped, and a missing one is explained", async (t) => {
	const [log, commands] = [[], new Map()];
	let program = "dargon";
	class LanguageClient {
		constructor(_id, _name, { command, args }) {
			this.line = [command, ...args].join(" ");
		}
		async start() {
			if (program === "absent") throw new Error("ENOENT");
			this.running = log.push(this.line) > 0;
		}
		isRunning = () => this.running;
		stop = async () => log.push("stop");
	}
	const vscode = {
		commands: { registerCommand: (name, run) => commands.set(name, run) },
		window: { showErrorMessage: (message) => log.push(message) },
		workspace: { getConfiguration: () => ({ get: () => program }), onDidChangeConfiguration() {} },
	};
	const load = Module._load;
	const standIns = { vscode, "vscode-languageclient/node": { LanguageClient } };
	t.mock.method(Module, "_load", (name, ...rest) => standIns[name] ?? load(name, ...rest));

	const extension = require(`../${manifest.main}`);
	await extension.activate({ subscriptions: [] });
	program = "absent";
	await commands.get(manifest.contributes.commands[0].command)();
	await extension.deactivate();
	assert.deepEqual(log, ["dargon lsp", "stop", 'Cannot run "absent lsp". Install Dargon, or set "dargon.path".']);
});
