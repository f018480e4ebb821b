// Starts `dargon lsp` for Dargon files, and `dargon dap` to debug them. All that the editor learns comes from there.
"use strict";

const vscode = require("vscode");
const { LanguageClient } = require("vscode-languageclient/node");

/** @type {LanguageClient | undefined} */
let client;

/**
 * @param {vscode.ExtensionContext} context
 * @returns {Promise<void>}
 */
async function activate(context) {
	context.subscriptions.push(
		vscode.commands.registerCommand("dargon.restartServer", restart),
		vscode.debug.registerDebugConfigurationProvider("dargon", { resolveDebugConfiguration }),
		vscode.debug.registerDebugAdapterDescriptorFactory("dargon", { createDebugAdapterDescriptor }),
		vscode.workspace.onDidChangeConfiguration(async (change) => {
			if (change.affectsConfiguration("dargon.path")) await restart();
		}),
	);
	await restart();
}

/** @returns {string} */
function program() {
	return vscode.workspace.getConfiguration("dargon").get("path", "dargon");
}

/**
 * Without a launch.json the configuration is empty, and the open file is meant.
 * @param {vscode.WorkspaceFolder | undefined} folder
 * @param {vscode.DebugConfiguration} given
 * @returns {vscode.DebugConfiguration}
 */
function resolveDebugConfiguration(folder, given) {
	const cwd = folder?.uri.fsPath ?? "${fileDirname}";
	if (given.request) return { cwd, ...given };
	return { ...given, type: "dargon", request: "launch", name: "Debug this file", program: "${file}", cwd };
}

/**
 * @param {vscode.DebugSession} session
 * @returns {vscode.DebugAdapterDescriptor}
 */
function createDebugAdapterDescriptor(session) {
	return new vscode.DebugAdapterExecutable(program(), ["dap"], { env: session.configuration.env });
}

/** @returns {Promise<void>} */
async function restart() {
	await deactivate();
	const command = program();
	const documentSelector = ["file", "untitled"].map((scheme) => ({ scheme, language: "dargon" }));
	client = new LanguageClient("dargon", "Dargon", { command, args: ["lsp"] }, { documentSelector });
	try {
		await client.start();
	} catch {
		vscode.window.showErrorMessage(`Cannot run "${command} lsp". Install Dargon, or set "dargon.path".`);
	}
}

/** @returns {Promise<void>} */
async function deactivate() {
	if (client?.isRunning()) await client.stop();
	client = undefined;
}

module.exports = { activate, deactivate };
