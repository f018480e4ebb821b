const { binary, level, list, tuple, unary } = require("./shared.js");

/** Keywords only where their construct can start, and otherwise names. */
const CONTEXTUAL = ["enum", "extern", "import", "iterate", "package", "skip", "test", "type"];

/** Reserved words that may name a field or an argument where they could also start a statement or a value. */
const STARTERS = [
	...["alias", "const", "copy", "defer", "export", "if", "include", "loop", "module", "not", "open", "private"],
	...["readonly", "record", "ref", "return", "stop", "throw", "try", "var", "vm", "when"],
];

/** @type {RuleBuilders<string, never>} */
module.exports = {
	_expression: ($) =>
		choice(
			$._name,
			$._literal,
			$.member_expression,
			$.parenthesized_expression,
			$.tuple_literal,
			$.array_literal,
			$.map_literal,
			$.record_literal,
			$.function_literal,
			$.block,
			$.call_expression,
			$.field_expression,
			$.index_expression,
			$.unwrap_expression,
			$.pipe_expression,
			$.unary_expression,
			$.binary_expression,
			$.try_expression,
			$.cast_expression,
			$.is_expression,
			$.exists_expression,
			$.if_expression,
			$.when_expression,
			$.vm_expression,
			$.type_expression,
			$.evaluated_expression,
		),

	_name: ($) => choice($.identifier, alias(choice(...CONTEXTUAL), $.identifier)),
	_word: ($) => choice($._name, alias(choice(...STARTERS), $.identifier)),
	_field: ($) => field("field", choice(alias($.identifier, $.field_identifier), $.position)),

	member_expression: ($) => seq(".", alias($.identifier, $.enum_member)),
	parenthesized_expression: ($) => seq("(", $._expression, ")"),
	tuple_literal: ($) => tuple($._expression),
	array_literal: ($) => seq("[", optional(list($._expression)), "]"),
	map_literal: ($) => seq("[", choice(":", list($.map_entry)), "]"),
	map_entry: ($) => seq(field("key", $._expression), ":", field("value", $._expression)),

	// Only the checker can tell what a lone `{}` is. Here it is a block.
	record_literal: ($) =>
		choice(
			seq(
				field("type", choice($._name, $.field_expression)),
				optional($._call_type_arguments),
				field("fields", choice($.field_values, alias($._no_field_values, $.field_values))),
			),
			field("fields", $.field_values),
		),
	field_values: ($) => seq("{", list($.field_value), "}"),
	_no_field_values: () => seq("{", "}"),
	field_value: ($) =>
		choice(field("value", $._name), seq(field("name", $._word), "=", field("value", $._expression))),

	function_literal: ($) =>
		prec.right(
			level("open_ended"),
			seq(
				"fun",
				optional("!"),
				optional($._signature),
				choice(field("body", $.block), seq("=", field("value", $._value_or_jump))),
			),
		),

	call_expression: ($) =>
		prec(
			level("postfix"),
			seq(field("function", $._expression), optional($._call_type_arguments), field("arguments", $.arguments)),
		),
	_call_type_arguments: ($) => alias($._marked_type_arguments, $.type_arguments),
	_marked_type_arguments: ($) => seq(alias($._type_arguments_start, "<"), list($._type), ">"),
	arguments: ($) => seq("(", optional(list(choice($._expression, $.named_argument))), ")"),
	named_argument: ($) => seq(field("name", $._word), ":", field("value", $._expression)),

	field_expression: ($) => prec(level("postfix"), seq(field("value", $._expression), optional("?"), ".", $._field)),
	index_expression: ($) =>
		prec(
			level("postfix"),
			seq(
				field("value", $._expression),
				optional("?"),
				"[",
				field("index", $._expression),
				optional(seq("to", field("to", $._expression))),
				"]",
			),
		),
	unwrap_expression: ($) => prec(level("postfix"), seq(field("value", $._expression), "!")),
	pipe_expression: ($) =>
		prec.right(
			level("postfix"),
			seq(
				field("value", $._expression),
				"->",
				field("function", $.function_path),
				optional($._call_type_arguments),
				optional(field("arguments", $.arguments)),
			),
		),
	function_path: ($) => prec.right(level("type"), seq($.identifier, repeat(seq(".", $.identifier)))),

	unary_expression: ($) => unary($._expression),
	binary_expression: ($) => binary($._expression, $._value_or_jump),
	try_expression: ($) => prec(level("try"), seq("try", field("value", $._expression))),
	cast_expression: ($) => prec(level("as"), seq(field("value", $._expression), "as", field("type", $._cast_type))),
	is_expression: ($) => prec.left(level("comparison"), seq(field("value", $._expression), "is", field("type", $._type))),
	exists_expression: ($) => prec(level("comparison"), seq(field("value", $._expression), "exists")),

	_value_or_jump: ($) => choice($._expression, $.jump_expression),
	jump_expression: ($) => $._jump,

	if_expression: ($) =>
		prec.right(
			level("open_ended"),
			seq(
				"if",
				field("condition", $.condition),
				field("consequence", $._value_or_jump),
				"else",
				field("alternative", $._value_or_jump),
			),
		),
	when_expression: ($) => $._when,
	vm_expression: ($) => $._vm,

	// `type(…)` around what can only be a type. Any other is an ordinary call.
	type_expression: ($) => prec.dynamic(-10, seq("type", "(", $._type, ")")),

	evaluated_expression: ($) =>
		seq(
			"$",
			choice(
				$.parenthesized_expression,
				seq(field("function", $.function_path), optional($._call_type_arguments), field("arguments", $.arguments)),
			),
		),
};
