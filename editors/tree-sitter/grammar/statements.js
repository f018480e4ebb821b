const { binary, level, list, tuple, unary } = require("./shared.js");

const ASSIGNMENTS = ["=", "+=", "-=", "*=", "/=", "^=", "&=", "|=", "<<=", ">>=", "mod=", "xor="];

/** @type {RuleBuilders<string, never>} */
module.exports = {
	_statement: ($) =>
		choice(
			$.module_declaration,
			$.include_declaration,
			$.test_declaration,
			$.function_declaration,
			$.extern_declaration,
			$.record_declaration,
			$.enum_declaration,
			$.alias_declaration,
			$.variable_declaration,
			$.assignment_statement,
			$.expression_statement,
			$.jump_statement,
			$.block_statement,
			$.if_statement,
			$.loop_statement,
			$.when_statement,
			$.try_statement,
			$.defer_statement,
			$.vm_statement,
		),

	block: ($) => seq("{", repeat($._statement), "}"),

	// At the start of a statement these are never the start of an expression.
	block_statement: ($) => prec.right(level("statement"), seq($.block, optional(";"))),
	when_statement: ($) => prec.right(level("statement"), seq($._when, optional(";"))),
	vm_statement: ($) => prec.right(level("statement"), seq($._vm, optional(";"))),

	_body: ($) => choice(prec.right(level("statement") + 1, $.block), $._statement),

	expression_statement: ($) => seq($._expression, ";"),
	assignment_statement: ($) =>
		seq(field("left", $._expression), field("operator", choice(...ASSIGNMENTS)), field("right", $._expression), ";"),
	defer_statement: ($) => seq("defer", field("body", $._statement)),

	jump_statement: ($) => seq($._jump, ";"),
	_jump: ($) =>
		prec.right(
			level("open_ended"),
			choice(
				seq("return", optional(field("value", $._expression))),
				seq("throw", field("value", $._expression)),
				seq(choice("stop", "skip"), optional($._label)),
			),
		),
	_label: ($) => field("label", alias($.identifier, $.label)),

	condition: ($) => seq("(", $._expression, ")"),

	if_statement: ($) =>
		prec.right(
			seq(
				"if",
				field("condition", $.condition),
				field("consequence", $._body),
				optional(seq("else", field("alternative", $._body))),
				optional(";"),
			),
		),

	loop_statement: ($) =>
		seq(
			optional(seq($._label, ":")),
			optional("try"),
			choice(
				prec.dynamic(1, seq("loop", "if", field("condition", $.condition), field("body", $._body))),
				seq(choice("loop", "iterate"), field("header", choice($.each_header, $.count_header)), field("body", $._body)),
				seq("loop", field("body", $._body), optional($._last_condition)),
			),
			optional(";"),
		),
	_last_condition: ($) => seq("if", field("condition", $.condition), ";"),
	each_header: ($) =>
		seq("(", $.loop_variable, optional(seq(",", $.loop_variable)), ":", field("collection", $._expression), ")"),
	count_header: ($) =>
		seq(
			"(",
			$.loop_variable,
			"=",
			field("from", $._expression),
			// The old `iterate(x = xs)` has no end.
			optional(seq("to", field("to", $._expression), optional(seq("by", field("step", $._expression))))),
			")",
		),
	loop_variable: ($) => seq(repeat($._modifier), $._typed_binding),

	try_statement: ($) =>
		prec.right(
			seq(
				"try",
				"(",
				optional(seq($.try_variable, "=")),
				field("subject", $._expression),
				")",
				field("success", $.block),
				"else",
				optional(field("error", $.error_name)),
				field("failure", $._body),
				optional(";"),
			),
		),
	try_variable: ($) => seq(repeat1($._modifier), $._typed_binding),
	error_name: ($) => prec(level("statement"), seq("(", $._name, ")")),

	_when: ($) => seq("when", field("subject", $.condition), field("arms", $.arms)),
	arms: ($) => seq("{", repeat($.arm), "}"),
	arm: ($) =>
		seq(
			choice(seq("is", list(field("pattern", $._pattern))), "else"),
			optional(seq("if", field("guard", $.condition))),
			choice(seq(field("body", $.block), optional(";")), seq("=", field("value", $._value_or_jump), ";")),
		),

	_pattern: ($) => choice($._constant, $.range_pattern, $.tuple_pattern, $.binding_pattern, $.type_pattern),
	range_pattern: ($) => seq(field("from", $._constant), "to", field("to", $._constant)),
	tuple_pattern: ($) => prec.dynamic(20, tuple($._pattern)),
	binding_pattern: ($) => seq("const", field("name", $.identifier)),
	// Only the checker can tell whether a lone name is a type. `A|B` is always one.
	type_pattern: ($) =>
		seq(
			choice(prec.dynamic(-10, field("type", $._type)), prec.dynamic(10, field("type", $.union_type))),
			optional(field("name", $.identifier)),
		),

	// An expression without record literals, whose `{` would take the body of the arm.
	_constant: ($) =>
		choice(
			$.identifier,
			$._literal,
			$.member_expression,
			$.array_literal,
			$.evaluated_expression,
			alias($._constant_field, $.field_expression),
			alias($._constant_unary, $.unary_expression),
			alias($._constant_binary, $.binary_expression),
			alias($._constant_cast, $.cast_expression),
			alias($._constant_group, $.parenthesized_expression),
		),
	_constant_field: ($) => prec(level("postfix"), seq(field("value", $._constant), ".", $._field)),
	_constant_unary: ($) => unary($._constant),
	_constant_binary: ($) => binary($._constant, $._constant),
	_constant_cast: ($) => prec(level("as"), seq(field("value", $._constant), "as", field("type", $._cast_type))),
	_constant_group: ($) => seq("(", $._constant, ")"),

	_vm: ($) => seq("vm", field("body", $.instructions)),
	instructions: ($) => seq("{", repeat(choice($.vm_label, $.instruction, ";")), "}"),
	vm_label: ($) => seq($._label, ":"),
	instruction: ($) => seq($.mnemonic, optional($.operand), $._instruction_end),
	mnemonic: ($) => seq($.identifier, repeat(token.immediate(prec(1, /\.[a-z]+/)))),
	// What an operand means depends on its instruction, so only its tokens and brackets are told apart.
	operand: ($) => $._operand_tokens,
	_operand_tokens: ($) =>
		repeat1(
			choice(
				$.identifier,
				$._literal,
				/[-+*/^&|~<>=!?.,:$]/,
				seq("(", optional($._operand_tokens), ")"),
				seq("[", optional($._operand_tokens), "]"),
				seq("{", optional(list($._operand_tokens, repeat1(";"))), "}"),
			),
		),
};
