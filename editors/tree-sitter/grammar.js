// Dargon for tree-sitter. It follows `dargon-compiler/src/syntax/grammar.pest`, and accepts a little more.

const declarations = require("./grammar/declarations.js");
const expressions = require("./grammar/expressions.js");
const literals = require("./grammar/literals.js");
const statements = require("./grammar/statements.js");
const types = require("./grammar/types.js");

module.exports = grammar({
	name: "dargon",
	word: ($) => $.identifier,
	extras: ($) => [/\s/, $.line_comment, $.block_comment],
	// In the order of `enum Token` in `src/scanner.c`.
	externals: ($) => [
		$.block_comment,
		$.string_content,
		$._type_arguments_start,
		$._instruction_end,
		$._omitted_semicolon,
		$._error_recovery,
	],
	supertypes: ($) => [$._statement, $._expression, $._type],
	inline: ($) => [$._name, $._word, $._value_or_jump],

	// The parser follows both readings until one fails.
	conflicts: ($) => [
		// A keyword, or a name that is spelled like it
		[$._expression, $.loop_statement],
		[$._expression, $.type_expression],
		// A value, or the start of a record
		[$._expression, $.record_literal],
		[$._expression, $.field_value],
		// A value, a type or a new name, as in the header of a loop
		[$._literal, $._member_type],
		[$._expression, $._type_name],
		[$._expression, $._type_name, $.record_literal],
		[$._expression, $._type_name, $._typed_binding],
		[$._expression, $._type_path],
		[$._expression, $._typed_binding],
		[$._type_name, $._typed_binding],
		[$._declarator, $.parameter_type],
		[$._typed_binding, $.parameter_type],
		// Where a type ends
		[$._type_name, $._type_path],
		[$._type, $.union_type],
		// A constant or a type, in a pattern
		[$._constant, $._type_name],
		[$._constant, $._type_path],
		[$._type, $.type_pattern],
		[$.tuple_type, $.type_pattern],
		// An `if` that belongs to a loop, or starts a statement
		[$.if_statement, $.loop_statement],
		[$.loop_statement],
	],

	rules: {
		source_file: ($) => repeat($._statement),
		...statements,
		...declarations,
		...types,
		...expressions,
		...literals,
	},
});
