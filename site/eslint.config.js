import js from "@eslint/js";
import typescript from "typescript-eslint";

// tsc knows the browser's names better than a list here would.
export default [js.configs.recommended, ...typescript.configs.recommended, { rules: { "no-undef": "off" } }];
