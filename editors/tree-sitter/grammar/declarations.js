const { list, tuple } = require("./shared.js");

const ACCESS = ["export", "private"];
const QUALIFIERS = [...ACCESS, "readonly", "open", "ref", "copy"];

/** @type {RuleBuilders<string, never>} */
module.exports = {
	module_declaration: ($) => seq(choice("module", "package"), field("path", $.module_path), ";"),
	include_declaration: ($) =>
		seq(
			choice("include", "import"),
			field("path", $.module_path),
			optional(seq("alias", field("alias", $.identifier))),
			";",
		),
	module_path: ($) => seq($.identifier, repeat(seq(".", $.identifier))),

	test_declaration: ($) => prec.right(seq("test", field("name", $._text), field("body", $.block), optional(";"))),

	function_declaration: ($) =>
		prec.right(
			seq(
				optional(choice(...ACCESS)),
				"fun",
				optional("!"),
				field("name", $.identifier),
				optional($.type_parameters),
				optional($._signature),
				choice(
					seq(field("body", $.block), optional(";")),
					seq("=", field("value", $._value_or_jump), choice(";", $._omitted_semicolon)),
					";",
				),
			),
		),
	extern_declaration: ($) =>
		seq(
			optional(choice(...ACCESS)),
			"extern",
			field("library", $._text),
			"fun",
			field("name", $.identifier),
			optional($._signature),
			optional(seq("=", field("symbol", $._text))),
			";",
		),
	_signature: ($) => choice(field("parameters", $.parameters), seq(":", field("output", $._type))),
	parameters: ($) => seq("(", optional(list(choice($.parameter, "..."))), optional($._output), ")"),
	_output: ($) => seq(":", field("output", $._type), optional(",")),
	parameter: ($) => seq(repeat($._modifier), $._declarator),

	type_parameters: ($) => seq("<", list($.type_parameter), ">"),
	type_parameter: ($) => seq($._type_name, optional(seq(":", field("constraint", $.identifier)))),
	_type_name: ($) => field("name", alias($.identifier, $.type_identifier)),

	record_declaration: ($) =>
		prec.right(
			seq(
				choice(
					seq(optional(choice(...ACCESS)), "record", $._type_name, optional($.type_parameters)),
					seq(repeat($._qualifier), "const", "record", $._type_name, optional($.type_parameters), "=", "record"),
				),
				field("body", $.field_declarations),
				optional(";"),
			),
		),
	field_declarations: ($) => seq("{", repeat($.field_declaration), "}"),
	field_declaration: ($) => seq(repeat($._modifier), $._declarator, ";"),

	enum_declaration: ($) =>
		prec.right(seq(optional(choice(...ACCESS)), "enum", $._type_name, field("body", $.enum_members), optional(";"))),
	enum_members: ($) => seq("{", optional(list(alias($.identifier, $.enum_member))), "}"),

	alias_declaration: ($) =>
		seq(optional(choice(...ACCESS)), "alias", $._type_name, optional($.type_parameters), "=", field("type", $._type), ";"),

	variable_declaration: ($) =>
		seq(optional("try"), repeat($._qualifier), choice("const", "var"), repeat($._qualifier), $._declarator, ";"),
	_qualifier: () => choice(...QUALIFIERS),
	_modifier: () => choice(...QUALIFIERS, "const", "var"),

	_declarator: ($) =>
		choice(
			seq($._typed_binding, optional(seq("=", field("value", $._expression)))),
			seq(optional(field("type", $._type)), $.binding_group),
		),
	_typed_binding: ($) => seq(optional(field("type", $._type)), field("name", choice($.identifier, $.tuple_binding))),
	binding_group: ($) => seq("{", optional(list($.binding, choice(",", ";"))), "}"),
	binding: ($) => seq($._typed_binding, optional(seq("=", field("value", $._expression)))),
	tuple_binding: ($) => tuple($._typed_binding),
};
