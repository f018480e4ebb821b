const { configs } = require("@eslint/js");

const dsl = ["alias", "choice", "field", "grammar", "optional", "prec", "repeat", "repeat1", "seq", "token"];

module.exports = [
	configs.recommended,
	{ languageOptions: { sourceType: "commonjs", globals: Object.fromEntries(dsl.map((name) => [name, "readonly"])) } },
];
