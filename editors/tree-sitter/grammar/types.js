const { level, list, tuple } = require("./shared.js");

/** @type {RuleBuilders<string, never>} */
module.exports = {
	_type: ($) => choice($._member_type, $.union_type),
	_member_type: ($) =>
		choice(
			$.named_type,
			$.function_type,
			$.map_type,
			$.tuple_type,
			$.parenthesized_type,
			$.maybe_type,
			$.fallible_type,
			$.array_type,
			$.none,
		),

	// After `is` and `as`, a type takes all that it can.
	union_type: ($) => prec.dynamic(1, prec.right(seq($._member_type, repeat1(prec.right(seq("|", $._member_type)))))),
	named_type: ($) => prec.right(seq($._type_path, optional($.type_arguments))),
	_type_path: ($) => seq(repeat(prec.dynamic(1, seq(field("module", $.identifier), "."))), $._type_name),
	type_arguments: ($) => seq(choice("<", alias($._type_arguments_start, "<")), list($._type), ">"),

	function_type: ($) => prec.right(seq("fun", optional("!"), optional($.parameter_types))),
	parameter_types: ($) => seq("(", optional(list($.parameter_type)), optional($._output), ")"),
	parameter_type: ($) =>
		seq(
			repeat($._modifier),
			field("type", $._type),
			optional(
				choice(
					$.binding_group,
					seq(field("name", choice($.identifier, $.tuple_binding)), optional(seq("=", field("value", $._expression)))),
				),
			),
		),

	map_type: ($) => seq("[", field("key", $._type), ":", field("value", $._type), "]"),
	tuple_type: ($) => tuple($._type),
	parenthesized_type: ($) => seq("(", $._type, ")"),
	maybe_type: ($) => prec(level("type"), seq($._member_type, "?")),
	fallible_type: ($) => prec(level("type"), seq($._member_type, "!")),
	array_type: ($) =>
		prec(
			level("type"),
			seq(field("element", $._member_type), "[", optional(choice("*", field("length", $._expression))), "]"),
		),

	// After `as` a type has no arguments and no brackets, so that `n as int < limit` compares.
	_cast_type: ($) =>
		choice(
			alias($._cast_name, $.named_type),
			alias($._cast_maybe, $.maybe_type),
			alias($._cast_fallible, $.fallible_type),
		),
	_cast_name: ($) => $._type_path,
	_cast_maybe: ($) => prec(level("type"), seq($._cast_type, "?")),
	_cast_fallible: ($) => prec(level("type"), seq($._cast_type, "!")),
};
