// The tokens that no regular expression can describe. It keeps no state.

#include <string.h>

#include "tree_sitter/parser.h"

// In the order of `externals` in `grammar.js`.
enum Token { BLOCK_COMMENT, STRING_CONTENT, TYPE_ARGUMENTS_START, INSTRUCTION_END, OMITTED_SEMICOLON, ERROR_RECOVERY };

static void advance(TSLexer *lexer) { lexer->advance(lexer, false); }

static bool take(TSLexer *lexer, int32_t character) {
	bool is_there = lexer->lookahead == character;
	if (is_there) advance(lexer);
	return is_there;
}

static bool is_one_of(int32_t character, const char *set) {
	while (*set && *set != character) set++;
	return *set;
}

static bool is_space(int32_t character) { return is_one_of(character, " \t\f\r\n"); }

static bool starts_word(int32_t character) {
	return (character >= 'a' && character <= 'z') || (character >= 'A' && character <= 'Z') || character == '_' ||
	       character > 0x7F;
}

static bool block_comment(TSLexer *lexer) {
	if (!take(lexer, '(') || !take(lexer, '#')) return false;
	// One that is never closed takes the rest of the file, as it does for the compiler.
	for (unsigned depth = 1; depth > 0 && !lexer->eof(lexer);) {
		if (take(lexer, '(')) {
			depth += take(lexer, '#');
		} else if (take(lexer, '#')) {
			depth -= take(lexer, ')');
		} else {
			advance(lexer);
		}
	}
	return true;
}

static bool string_content(TSLexer *lexer) {
	bool has_some = false;
	for (; !lexer->eof(lexer) && !is_one_of(lexer->lookahead, "\"{\\"); has_some = true) advance(lexer);
	return has_some;
}

// Moves past a word, and tells whether it is in a list that has a space on each side of each word.
static bool word_is_in(TSLexer *lexer, const char *words) {
	char word[12] = " ";
	size_t length = 1;
	for (; starts_word(lexer->lookahead) || (lexer->lookahead >= '0' && lexer->lookahead <= '9'); advance(lexer)) {
		if (length < sizeof word - 2) word[length++] = lexer->lookahead > 0x7F ? '?' : (char)lexer->lookahead;
	}
	word[length] = ' ';
	return strstr(words, word);
}

// Moves past a bracket and all that it holds.
static bool skip_brackets(TSLexer *lexer) {
	int depth = 0;
	do {
		if (lexer->eof(lexer) || lexer->lookahead == ';') return false;
		depth += is_one_of(lexer->lookahead, "([") - is_one_of(lexer->lookahead, ")]");
		advance(lexer);
	} while (depth > 0);
	return true;
}

// The compiler's rule: the `<` touches a name, only what could be types follows, and then `>(` or `> {`.
static bool type_arguments_start(TSLexer *lexer) {
	advance(lexer);
	lexer->mark_end(lexer);
	enum { SIGN, FUN, NAME } last = SIGN;
	for (unsigned depth = 1; depth > 0;) {
		bool touches_name = last == NAME && !is_space(lexer->lookahead);
		while (is_space(lexer->lookahead)) advance(lexer);
		int32_t next = lexer->lookahead;
		if (starts_word(next) && last == SIGN) {
			last = word_is_in(lexer, " fun ") ? FUN : NAME;
			continue;
		} else if (next == '[' || (next == '(' && last != NAME)) {
			if (!skip_brackets(lexer)) return false;
		} else if ((next == '<' && touches_name) || is_one_of(next, ">,.|?!")) {
			depth += (next == '<') - (next == '>');
			advance(lexer);
		} else {
			return false;
		}
		last = SIGN;
	}
	while (is_space(lexer->lookahead)) advance(lexer);
	return take(lexer, '{') || (take(lexer, '(') && lexer->lookahead != '#');
}

bool tree_sitter_dargon_external_scanner_scan(void *payload, TSLexer *lexer, const bool *valid) {
	(void)payload;
	// After an error every token counts as valid, and only a comment can be told from its text alone.
	bool is_sure = !valid[ERROR_RECOVERY];
	if (is_sure && valid[STRING_CONTENT]) {
		lexer->result_symbol = STRING_CONTENT;
		return string_content(lexer);
	}
	if (is_sure && valid[TYPE_ARGUMENTS_START] && lexer->lookahead == '<') {
		lexer->result_symbol = TYPE_ARGUMENTS_START;
		return type_arguments_start(lexer);
	}
	lexer->mark_end(lexer);
	if (is_sure && valid[INSTRUCTION_END]) {
		while (is_one_of(lexer->lookahead, " \t\f")) lexer->advance(lexer, true);
		lexer->result_symbol = INSTRUCTION_END;
		if (is_one_of(lexer->lookahead, "\r\n;}#")) return true;
	}
	bool is_new_line = false;
	for (; is_space(lexer->lookahead); lexer->advance(lexer, true)) is_new_line |= lexer->lookahead == '\n';
	// `fun f() = when(…) {…}` needs no `;`. It ends with its line, unless the next one has more of its value.
	if (is_sure && valid[OMITTED_SEMICOLON] && lexer->lookahead != '(') {
		lexer->result_symbol = OMITTED_SEMICOLON;
		if (!starts_word(lexer->lookahead)) return lexer->eof(lexer) || lexer->lookahead == '}';
		return is_new_line && !word_is_in(lexer, " and as else eq exists is mod neq or xor ");
	}
	lexer->result_symbol = BLOCK_COMMENT;
	bool is_comment = block_comment(lexer);
	lexer->mark_end(lexer);
	return is_comment;
}

void *tree_sitter_dargon_external_scanner_create(void) { return NULL; }

void tree_sitter_dargon_external_scanner_destroy(void *payload) { (void)payload; }

unsigned tree_sitter_dargon_external_scanner_serialize(void *payload, char *buffer) {
	(void)payload;
	(void)buffer;
	return 0;
}

void tree_sitter_dargon_external_scanner_deserialize(void *payload, const char *buffer, unsigned length) {
	(void)payload;
	(void)buffer;
	(void)length;
}
