import { dirname, join } from "node:path";

export const SITE = import.meta.dirname;
export const REPOSITORY = dirname(SITE);
export const OUT = join(REPOSITORY, "target/site");
export const DARGON = process.env.DARGON ?? join(REPOSITORY, "target/debug/dargon");
export const ENGINE =
	process.env.DARGON_ENGINE ?? join(REPOSITORY, "target/cross/wasm32-unknown-unknown/playground/dargon_playground.wasm");
