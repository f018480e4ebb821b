/** How tightly an operator binds, loosest first. */
const LEVELS = /** @type {const} */ ([
	"open_ended",
	"or",
	"xor",
	"and",
	"not",
	"comparison",
	"coalesce",
	"bit_or",
	"bit_and",
	"shift",
	"sum",
	"product",
	"try",
	"as",
	"sign",
	"power",
	"postfix",
	"type",
	"statement",
]);

/** @param {(typeof LEVELS)[number]} name */
const level = (name) => LEVELS.indexOf(name) + 1;

/**
 * One item or more. Any list may end with its separator.
 * @param {RuleOrLiteral} item
 * @param {RuleOrLiteral} separator
 */
const list = (item, separator = ",") => seq(item, repeat(seq(separator, item)), optional(separator));

/**
 * Two items or more, in parentheses.
 * @param {RuleOrLiteral} item
 */
const tuple = (item) => seq("(", item, ",", list(item), ")");

/** The operators between two values, but for `??`. Of these, only `^` groups to the right. */
const BINARY = /** @type {const} */ ([
	["or", ["or"]],
	["xor", ["xor"]],
	["and", ["and"]],
	["comparison", ["<", "<=", ">", ">=", "eq", "neq"]],
	["bit_or", ["|"]],
	["bit_and", ["&"]],
	["shift", ["<<", ">>"]],
	["sum", ["+", "-"]],
	["product", ["*", "/", "mod"]],
	["power", ["^"]],
]);

/**
 * @param {RuleOrLiteral} operand
 * @param {RuleOrLiteral} fallback What can follow `??`.
 */
function binary(operand, fallback) {
	/** @type {(operator: RuleOrLiteral, right: RuleOrLiteral) => Rule} */
	const operation = (operator, right) =>
		seq(field("left", operand), field("operator", operator), field("right", right));
	return choice(
		...BINARY.map(([name, signs]) =>
			(name === "power" ? prec.right : prec.left)(level(name), operation(signs.length > 1 ? choice(...signs) : signs[0], operand)),
		),
		prec.right(level("coalesce"), operation("??", fallback)),
	);
}

/** @param {RuleOrLiteral} operand */
const unary = (operand) =>
	choice(
		prec(level("sign"), seq(field("operator", choice("-", "~")), field("operand", operand))),
		prec(level("not"), seq(field("operator", "not"), field("operand", operand))),
	);

module.exports = { binary, level, list, tuple, unary };
