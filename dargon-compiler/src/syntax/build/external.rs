//! `extern` functions.

use super::*;

const FORM: &str = "write it as in `extern \"m\" fun cbrt(real x : real);`";

impl Builder<'_> {
    pub(super) fn external(&mut self, pair: Pair, mut header: Header) -> StmtKind {
        let (node, parts) = self.open(pair);
        let keyword = self.head(node.span, "extern".len());
        self.require_top_level(keyword);
        let mut signature = Signature { span: keyword, ..self.bare_signature(node) };
        let (mut library, mut symbol) = (None, None);
        for part in parts {
            let span = self.span(&part);
            match part.as_rule() {
                Rule::c_library => library = self.c_name(part, "the name of a library"),
                Rule::c_symbol => symbol = self.c_name(part, "the name of a C function"),
                Rule::word | Rule::missing_name | Rule::type_parameters | Rule::missing_semicolon => {
                    self.header_part(part, node, &mut header)
                }
                Rule::missing_function => {
                    self.report(
                        Diagnostic::new(Kind::Syntax, span, "only a function can be `extern`").help(FORM),
                    );
                    return StmtKind::Error;
                }
                Rule::block | Rule::c_body => self.report(
                    Diagnostic::new(Kind::Syntax, span, "an `extern` function has its body in the library")
                        .help("end it with `;`, or with its name in C, as in `= \"zlibVersion\";`"),
                ),
                _ => _ = self.function_part(part, node, &mut signature),
            }
        }
        let library = library.unwrap_or_else(|| {
            self.report(
                Diagnostic::new(Kind::Syntax, keyword, "`extern` needs the name of a library").help(FORM),
            );
            Name { text: "c".into(), span: keyword }
        });
        if self.depth > 1 {
            return StmtKind::Error;
        }
        let external = Some(Box::new(External { library, symbol }));
        StmtKind::Function(Box::new(Function { header, form: Form::Named, signature, body: None, external }))
    }

    fn c_name(&mut self, pair: Pair, what: &str) -> Option<Name> {
        let string = pair.into_inner().next()?;
        let span = self.span(&string);
        Some(Name { text: self.plain_text(string, what).into(), span })
    }
}
