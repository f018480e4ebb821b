const DIGITS = /[0-9][0-9_]*/;
const EXPONENT = seq(/[eE][+-]?/, DIGITS);
const ESCAPE = /\\(u\{[0-9a-fA-F_]*\}|.)/;

/** @type {RuleBuilders<string, never>} */
module.exports = {
	_literal: ($) => choice($.integer, $.real, $.boolean, $.none, $.character, $._text),
	_text: ($) => choice($.string, $.raw_string),

	integer: () => token(choice(DIGITS, /0[xX][0-9a-fA-F_]+/, /0[oO][0-7_]+/, /0[bB][01_]+/)),
	real: () => token(seq(DIGITS, choice(seq(".", DIGITS, optional(EXPONENT)), EXPONENT))),
	// A token of its own, so that `t.1.2` holds no real.
	position: () => /[0-9]+/,
	boolean: () => choice("true", "false"),
	none: () => "none",

	character: () => token(seq("'", optional(choice(ESCAPE, /[^'\\\n]/)), "'")),
	raw_string: () => /`[^`]*`/,
	string: ($) => seq('"', repeat(choice($.string_content, $.escape_sequence, $.interpolation)), '"'),
	escape_sequence: () => token.immediate(ESCAPE),
	interpolation: ($) => seq("{", $._expression, optional($.format), "}"),
	// A `{` before an alignment is the character to fill with.
	format: ($) => seq(":", repeat(choice(token.immediate(prec(1, /[^{}\n]+|\{[<^>]/)), $.format_amount))),
	format_amount: ($) => seq("{", $._expression, "}"),

	identifier: () => /[_\p{XID_Start}]\p{XID_Continue}*/u,
	line_comment: () => /#[^\r\n]*/,
};
