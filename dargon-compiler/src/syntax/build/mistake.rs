//! Words for the places where the grammar did not find what it wanted.

use super::*;
use crate::syntax::habits::{self, Surprise};
use crate::syntax::leading_word;
use crate::syntax::scan::DAMAGED;

impl<'s> Builder<'s> {
    /// Reports a pair that marks something missing or out of place.
    pub(super) fn mistake(&mut self, mark: &Pair, within: Node) {
        let at = mark.as_span().start();
        let wanted = match mark.as_rule() {
            Rule::rest_of_argument => Rule::unclosed_paren,
            Rule::rest_of_element => Rule::unclosed_bracket,
            Rule::rest_of_field => Rule::unclosed_brace,
            rule => rule,
        };
        let is_at_end = at == self.fragment.text.len();
        if wanted == Rule::missing_semicolon && is_at_end && self.ending == Ending::SemicolonOptional {
            return;
        }
        self.scan.ends_early |= is_at_end;
        self.aftermath = self.aftermath.or(aftermath(wanted, within.rule, self.token_at(at)));
        let follows_from_another = self.resumed_at.replace(mark.as_span().end()) == Some(at);
        if wanted == Rule::unclosed_block {
            return self.unclosed_block(within);
        }
        let previous_end = self.end_of_token_before(at);
        let is_forgotten_semicolon = wanted == Rule::missing_semicolon
            && (is_at_end || self.token_at(at) == "}" || !self.is_one_line(previous_end..at));
        if !is_forgotten_semicolon && !matches!(wanted, Rule::stray | Rule::stray_brace) {
            self.cuts.push(self.fragment.span(previous_end..previous_end).start);
        }
        if (follows_from_another && mark.as_rule() != Rule::stray_brace) || self.is_beside_damage(at) {
            return;
        }
        let error = match wanted {
            Rule::bare_condition => self.bare_condition(self.span(mark)),
            Rule::stray_brace => Diagnostic::new(Kind::Syntax, self.span(mark), "this `}` closes nothing")
                .help("remove it, or add the `{` that it belongs to"),
            Rule::method => Diagnostic::new(
                Kind::Syntax,
                self.head(self.span(mark), "fun".len()),
                "a record has no methods",
            )
            .help("declare the function outside the record, with the record as a parameter"),
            Rule::semicolon => Diagnostic::new(
                Kind::Syntax,
                self.span(mark),
                "the items of this list are separated by commas",
            )
            .help("write `,`")
            .suggest(self.span(mark), ","),
            _ => self.surprise(wanted, at, within),
        };
        self.report(error);
    }

    /// Whether the scanner has reported the text next to `at`, or taken a `//` there for a comment.
    pub(super) fn is_beside_damage(&self, at: usize) -> bool {
        let prepared = self.scan.prepared.as_bytes();
        let previous_end = self.end_of_token_before(at);
        let gap = self.fragment.text[previous_end..at].trim_start_matches(' ');
        prepared.get(at) == Some(&DAMAGED)
            || prepared[..previous_end].ends_with(&[DAMAGED])
            || gap.starts_with("//")
    }

    fn surprise(&self, wanted: Rule, at: usize, within: Node) -> Diagnostic {
        /// As much of the text before a mistake as a hint looks at.
        const CONTEXT: usize = 200;
        let previous_end = self.end_of_token_before(at);
        let prepared = &self.scan.prepared;
        let before =
            &prepared[prepared.floor_char_boundary(previous_end.saturating_sub(CONTEXT))..previous_end];
        let found = self.token_at(at);
        let gap = self.fragment.span(previous_end..previous_end);
        let is_on_its_line = !found.is_empty() && self.is_one_line(previous_end..at);
        let hint = habits::hint(&Surprise { wanted, within: within.rule, before, found });

        let starts_anew = !is_on_its_line && (hint.is_none() || !leading_word(found).is_empty());
        if wanted == Rule::missing_semicolon && (starts_anew || found == "}") {
            let error = Diagnostic::new(Kind::Syntax, gap, "missing `;`").help("add `;` here");
            return error.suggest(gap, ";").safe_if(!is_on_its_line && !self.may_go_on(within.span, at));
        }
        // What is missing at the end of a line is shown there, not at whatever the next line holds.
        let is_found_at_fault = is_on_its_line || wanted == Rule::stray || before.is_empty();
        let span = if is_found_at_fault { self.fragment.span(at..at + found.len()) } else { gap };
        let expected = expectation(wanted, within.rule, before);
        let mut error =
            Diagnostic::new(Kind::Syntax, span, format!("expected {expected}, found {}", describe(found)));
        if matches!(wanted, Rule::unclosed_paren | Rule::unclosed_bracket | Rule::unclosed_brace)
            && hint.is_none()
        {
            error = error.also(self.head(within.span, 1), "opened here");
        }
        match hint {
            Some(hint) => error.help(hint),
            None if is_reserved(found)
                && (before.ends_with(['(', '[', ','])
                    || matches!(wanted, Rule::missing_value | Rule::missing_name))
                && is_on_its_line =>
            {
                error.note(format!("`{found}` is a reserved word"))
            }
            None => error,
        }
    }

    /// Enough of the token at an offset to name it; empty at the end of the text.
    fn token_at(&self, at: usize) -> &'s str {
        const PAIRS: [&str; 13] =
            ["..", "=>", "->", ":=", "::", "??", "==", "!=", "&&", "||", "+=", "-=", "++"];
        let rest = &self.fragment.text[at..];
        match leading_word(rest) {
            "" if rest.starts_with("...") => &rest[..3],
            "" if PAIRS.iter().any(|pair| rest.starts_with(pair)) => &rest[..2],
            "" => &rest[..rest.ceil_char_boundary(1)],
            word => word,
        }
    }

    /// Whether the line that starts at `next` may be more of a statement, after an operator that was left out.
    fn may_go_on(&self, statement: Span, next: usize) -> bool {
        let text = &self.scan.prepared;
        let indent = |at: usize| {
            let line = &text[text[..at].rfind('\n').map_or(0, |end| end + 1)..];
            line.len() - line.trim_start_matches(' ').len()
        };
        let found = self.token_at(next);
        let can_start = found.starts_with(crate::syntax::starts_word) || found == "}";
        !found.is_empty() && (!can_start || indent(next) > indent(self.fragment.range(statement).start))
    }

    fn bare_condition(&self, span: Span) -> Diagnostic {
        let condition = self.fragment.slice(span);
        if condition.is_empty() {
            return Diagnostic::new(Kind::Syntax, span, "expected a condition in parentheses");
        }
        let error = Diagnostic::new(Kind::Syntax, span, "this needs parentheses around it");
        let range = self.fragment.range(span);
        let (before, after) = (&self.fragment.text[..range.start], &self.fragment.text[range.end..]);
        let whole = self.fragment.span(before.trim_end_matches(' ').len()..range.end);
        let error =
            error.help("write `(…)`").suggest(whole, format!("({})", condition.trim_end_matches(':')));
        // Without a block, the statement has been taken for a part of the condition.
        error.safe_if(after.trim_start_matches(' ').starts_with('{'))
    }

    /// Reported once: every block around one that runs to the end of the text does so too.
    fn unclosed_block(&mut self, block: Node) {
        let is_swallowed = self.scan.prepared.as_bytes().trim_ascii_end().ends_with(&[DAMAGED]);
        if std::mem::replace(&mut self.has_unclosed_block, true) || is_swallowed {
            return;
        }
        // Indentation tells which block has lost its `}` and taken that of the one around it.
        let start = self.fragment.range(block.span).start;
        let brace = self.scan.outdented.iter().copied().find(|&brace| brace > start).unwrap_or(start);
        let error =
            Diagnostic::new(Kind::Syntax, self.fragment.span(brace..brace + 1), "this `{` is never closed");
        self.report(error.help("add `}` where the block should end"));
    }
}

/// How to read what follows, if the grammar gave up on a statement here.
fn aftermath(wanted: Rule, within: Rule, found: &str) -> Option<Aftermath> {
    use Rule::*;
    match (wanted, within, found) {
        (unclosed_paren, loop_header, ";") => Some(Aftermath::Header),
        (missing_semicolon, variables, "{") => Some(Aftermath::Foreign),
        (
            missing_semicolon | missing_block | missing_body | missing_arm_body | missing_statement | stray,
            ..,
        ) => Some(Aftermath::Statement),
        _ => None,
    }
}

fn expectation(wanted: Rule, within: Rule, before: &str) -> &'static str {
    use Rule::*;
    let wants_an_item = before.ends_with([',', '(', '[', '{']);
    match (wanted, within) {
        (unclosed_paren, arguments) if wants_an_item => "a value or `)`",
        (unclosed_paren, parameters) if wants_an_item => "a parameter or `)`",
        (unclosed_paren, arguments | parameters | tuple_pattern) => "`,` or `)`",
        (unclosed_paren, _) => "`)`",
        (unclosed_bracket, array) if wants_an_item => "a value or `]`",
        (unclosed_bracket, array) => "`,` or `]`",
        (unclosed_bracket, _) => "`]`",
        (unclosed_brace, braces) if wants_an_item => "`name = value` or `}`",
        (unclosed_brace, _) if wants_an_item => "a name or `}`",
        (unclosed_brace, _) => "`,` or `}`",
        (leftover, _) => "`}`",
        (stray, arms) => "`is` or `else`",
        (stray, record_fields) => "a field",
        (stray, vm_lines) => "an instruction",
        (stray | missing_statement, _) => "a statement",
        (missing_angle, _) => "`,` or `>`",
        (missing_arm_body, _) => "`{` or `=`",
        (missing_block, _) => "`{`",
        (missing_body, _) => "the body of the function",
        (missing_call, _) if before.ends_with('$') => "a call or `(` after the `$`",
        (missing_call, _) => "the `(` of a call",
        (missing_colon, _) => "`:`",
        (missing_else, _) => "`else`",
        (missing_end, _) => "nothing more",
        (missing_equals, _) => "`=`",
        (missing_field, _) => "a name after the `.`",
        (missing_function, _) => "the name of a function after `->`",
        (missing_module, _) => "the name of a module",
        (missing_name, _) => "a name",
        (missing_pattern, _) => "a constant or a type",
        (missing_quote, _) => "the end of the string",
        (missing_range, _) => "a counter with `=`, or a name with `:`",
        (missing_record, _) => "`= record`",
        (missing_semicolon, _) => "`;`",
        (missing_to, _) => "`to`",
        (missing_type, _) => "a type",
        _ => "a value",
    }
}

fn describe(token: &str) -> String {
    const LONGEST: usize = 40;
    match token {
        "" => "the end of the input".to_owned(),
        "\"" | "`" => "a string".to_owned(),
        "'" => "a character".to_owned(),
        _ if token.len() > LONGEST => format!("`{}…`", &token[..token.floor_char_boundary(LONGEST)]),
        _ => format!("`{token}`"),
    }
}
