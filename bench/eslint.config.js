const { configs } = require("@eslint/js");

// tsc knows Node's names better than a list here would.
module.exports = [configs.recommended, { languageOptions: { sourceType: "commonjs" }, rules: { "no-undef": "off" } }];
