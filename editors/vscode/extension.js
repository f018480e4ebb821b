// Starts `dargon lsp` for Dargon files. All that the editor learns about the code comes from there.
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
		vscode.workspace.onDidChangeConfiguration(async (change) => {
			if (change.affectsConfiguration("dargon.path")) await restart();
		}),
	);
	await restart();
}

/** @returns {Promise<void>} */
async function restart() {
	await deactivate();
	const command = vscode.workspace.getConfiguration("dargon").get("path", "dargon");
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
