// Loads the extension against stand-ins for VS Code and its language client.
"use strict";

const assert = require("node:assert/strict");
const Module = require("node:module");
const { test } = require("node:test");
const manifest = require("../package.json");

test("the server and the debugger are started, and a missing server is explained", async (t) => {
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
	const debugging = {};
	const vscode = {
		debug: {
			registerDebugConfigurationProvider: (type, provider) => Object.assign(debugging, { type }, provider),
			registerDebugAdapterDescriptorFactory: (_type, factory) => Object.assign(debugging, factory),
		},
		DebugAdapterExecutable: Array,
		commands: { registerCommand: (name, run) => commands.set(name, run) },
		window: { showErrorMessage: (message) => log.push(message) },
		workspace: { getConfiguration: () => ({ get: () => program }), onDidChangeConfiguration() {} },
	};
	const load = Module._load;
	const standIns = { vscode, "vscode-languageclient/node": { LanguageClient } };
	t.mock.method(Module, "_load", (name, ...rest) => standIns[name] ?? load(name, ...rest));

	const extension = require(`../${manifest.main}`);
	await extension.activate({ subscriptions: [] });
	assert.equal(debugging.type, manifest.contributes.debuggers[0].type);
	const [folder, [initial]] = [{ uri: { fsPath: "/shop" } }, manifest.contributes.debuggers[0].initialConfigurations];
	assert.deepEqual(debugging.resolveDebugConfiguration(folder, {}), { ...initial, cwd: "/shop" });
	const configuration = { type: "dargon", request: "launch", cwd: "/till", env: { TAX: "20" } };
	assert.deepEqual(debugging.resolveDebugConfiguration(folder, configuration), configuration);
	assert.deepEqual(debugging.createDebugAdapterDescriptor({ configuration }), ["dargon", ["dap"], { env: { TAX: "20" } }]);

	program = "absent";
	await commands.get(manifest.contributes.commands[0].command)();
	await extension.deactivate();
	assert.deepEqual(log, ["dargon lsp", "stop", 'Cannot run "absent lsp". Install Dargon, or set "dargon.path".']);
});
