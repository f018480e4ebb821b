//! The words of the language. The scanner, the highlighter and the editor's queries read this table, and tests
//! hold the grammar, the manual and the editors' grammars to it.

/// What a keyword is for, as far as that matters outside the grammar.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// Stands before the type and name of a declaration.
    Modifier,
    Constant,
    /// Any other word that cannot name a variable.
    Reserved,
    /// A keyword between two values, and otherwise a name.
    Connective,
    /// A keyword where its construct can start, and otherwise a name.
    Contextual,
    /// A name, which has its meaning before a label, and alone unless the program declares it.
    Predeclared,
    /// A name, which the grammar also knows as another spelling of a keyword. Tools do not offer it.
    Synonym,
}

use Role::*;

const KEYWORDS: [(Role, &[&str]); 7] = [
    (Modifier, &["const", "copy", "export", "open", "private", "readonly", "ref", "var"]),
    (Constant, &["false", "none", "true"]),
    (
        Reserved,
        &[
            "alias", "and", "defer", "else", "eq", "exists", "fun", "if", "include", "is", "loop", "mod",
            "module", "neq", "not", "or", "record", "return", "stop", "throw", "try", "vm", "when", "xor",
        ],
    ),
    (Connective, &["as", "by", "to"]),
    (Contextual, &["enum", "extern", "test", "type"]),
    (Predeclared, &["skip"]),
    (Synonym, &["import", "iterate", "package"]),
];

impl Role {
    /// That of a keyword; none for any other word.
    pub fn of(word: &str) -> Option<Role> {
        KEYWORDS.iter().find(|(_, words)| words.contains(&word)).map(|&(role, _)| role)
    }

    pub fn is_reserved(self) -> bool {
        matches!(self, Modifier | Constant | Reserved)
    }
}

/// The keywords whose role passes a test, in alphabetical order.
pub fn keywords(wanted: impl Fn(Role) -> bool) -> Vec<&'static str> {
    let mut words =
        Vec::from_iter(KEYWORDS.iter().filter(|row| wanted(row.0)).flat_map(|row| row.1).copied());
    words.sort_unstable();
    words
}

/// Whether a word cannot name a variable.
pub fn is_reserved(word: &str) -> bool {
    Role::of(word).is_some_and(Role::is_reserved)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The words in quotes on the grammar's lines that start like this.
    fn spelled_out(start: &str) -> Vec<&'static str> {
        let lines =
            include_str!("grammar.pest").lines().filter(|it| it.starts_with(start) && !it.starts_with("//"));
        let mut words = Vec::from_iter(lines.flat_map(|line| line.split('"')));
        words.retain(|word| word.len() > 1 && word.bytes().all(|byte| byte.is_ascii_lowercase()));
        words.sort_unstable();
        words.dedup();
        words
    }

    #[test]
    fn the_grammar_has_the_same_words() {
        assert_eq!(spelled_out(""), keywords(|_| true));
        assert_eq!(spelled_out("name "), keywords(|role| !role.is_reserved()));
        assert_eq!(spelled_out("modifier "), keywords(|role| role == Modifier));
    }
}
