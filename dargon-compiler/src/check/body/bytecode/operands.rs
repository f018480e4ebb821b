//! What follows a mnemonic, by the kinds in the instruction table.

use dgm_format::{
    Builtin, Callee, ConstantId, FormatSpec, Operand, OperandKind, Operator, Style, TypeId, Variable,
};

use super::lines::Draft;
use crate::check::body::BodyChecker;
use crate::check::body::strings::format_spec;
use crate::check::body::value::Hint;
use crate::check::def::{Def, Sought};
use crate::diagnostic::{Diagnostic, Kind};
use crate::source::{Source, Span};
use crate::syntax::parse_expression;
use crate::syntax::tree::{self as ast, VmOperand};
use crate::syntax::{parse_format, parse_type};
use crate::typed::ExprKind;

impl BodyChecker<'_, '_> {
    /// `pieces` starts with its own. Only a list takes more or fewer than one.
    pub(super) fn instruction_operand(
        &mut self,
        kind: OperandKind,
        mnemonic: &str,
        pieces: &[VmOperand],
        draft: &mut Draft,
    ) -> Option<Operand> {
        let written = || &pieces[0];
        Some(match kind {
            OperandKind::Constant => self.operand_constant(written())?.into(),
            OperandKind::Variable => {
                Variable::Local(self.operand_variable(mnemonic, written(), draft)?).into()
            }
            OperandKind::Local => self.operand_variable(mnemonic, written(), draft)?.into(),
            OperandKind::Label => self.label(written(), draft)?.into(),
            OperandKind::Type => self.operand_type(written())?.into(),
            OperandKind::Field if written().text.parse::<u32>().is_ok() => {
                Operand::Field(written().text.as_str().into())
            }
            OperandKind::Field => self.word(written(), "a name")?.text.into(),
            OperandKind::Fields => {
                let names = pieces.iter().map(|piece| Some(self.word(piece, "the name of a field")?.text));
                Operand::Fields(names.collect::<Option<_>>()?)
            }
            OperandKind::Count => match written().text.replace('_', "").parse() {
                Ok(count) => Operand::Count(count),
                Err(_) => {
                    return self.refuse(Diagnostic::new(
                        Kind::InvalidBytecode,
                        written().span,
                        "expected a count, such as `2`",
                    ));
                }
            },
            OperandKind::Operator => {
                self.one_of(written(), "operator", &Operator::ALL, |it| it.instruction().mnemonic())?.into()
            }
            OperandKind::Builtin => self.one_of(written(), "built-in", Builtin::ALL, Builtin::name)?.into(),
            OperandKind::Callee => self.operand_callee(mnemonic, written())?.into(),
            OperandKind::Format => self.operand_format(written())?.into(),
        })
    }

    pub(super) fn word(&mut self, written: &VmOperand, wanted: &str) -> Option<ast::Name> {
        written.as_name().or_else(|| {
            self.refuse(Diagnostic::new(Kind::InvalidBytecode, written.span, format!("expected {wanted}")))
        })
    }

    fn one_of<T: Copy>(
        &mut self,
        written: &VmOperand,
        noun: &str,
        all: &[T],
        name: fn(T) -> &'static str,
    ) -> Option<T> {
        all.iter().copied().find(|&it| name(it) == written.text).or_else(|| {
            let names: Vec<_> = all.iter().copied().map(name).collect();
            let error = Diagnostic::new(
                Kind::InvalidBytecode,
                written.span,
                format!("unknown {noun} `{}`", self.excerpt(written.span)),
            );
            self.refuse(
                error.note(format!("there are {}", names.join(", "))).did_you_mean(&written.text, names),
            )
        })
    }

    fn parsed<T>(
        &mut self,
        parse: fn(&Source, Span) -> (T, Vec<Diagnostic>),
        written: &VmOperand,
    ) -> Option<T> {
        let (tree, diagnostics) = parse(self.source(), written.span);
        let is_valid = !diagnostics.iter().any(Diagnostic::is_error);
        self.out.diagnostics.extend(diagnostics);
        is_valid.then_some(tree)
    }

    /// Source has no need to write the type of `type(x)`, or that of a call of a `fun!`.
    pub(super) fn operand_type(&mut self, written: &VmOperand) -> Option<TypeId> {
        let ty = match written.text.as_str() {
            "!" => self.catalog.types.fallible(TypeId::VOID),
            "type" if self.lookup("type", Sought::Type).is_none() => TypeId::TYPE,
            _ => {
                let written = self.parsed(parse_type, written)?;
                self.resolve_type(&written)
            }
        };
        (ty != TypeId::UNKNOWN).then_some(ty)
    }

    fn operand_constant(&mut self, written: &VmOperand) -> Option<ConstantId> {
        let span = written.span;
        let reported = self.out.diagnostics.len();
        let value = match written.split_at_word("as") {
            Some((value, ty))
                if value.text == "default" && self.lookup("default", Sought::Anything).is_none() =>
            {
                let ty = self.operand_type(&ty)?;
                if !self.has_default(ty) {
                    return self.refuse(Diagnostic::new(
                        Kind::InvalidBytecode,
                        span,
                        format!("{} has no default", self.show(ty)),
                    ));
                }
                self.default_of(ty, span).into()
            }
            Some((value, ty)) => {
                let (value, ty) = (self.parsed(parse_expression, &value)?, self.parsed(parse_type, &ty)?);
                self.cast(&value, &ty, span)
            }
            None => {
                let value = self.parsed(parse_expression, written)?;
                self.check(&value, Hint::NONE)
            }
        };
        let value = self.settle_declared(value);
        if value.ty == TypeId::UNKNOWN || self.has_failed_since(reported) {
            return None;
        }
        self.constant_of(&value).or_else(|| {
            let error = Diagnostic::new(
                Kind::InvalidBytecode,
                span,
                "`push` needs a value that is known before the program runs",
            );
            self.refuse(match value.kind {
                ExprKind::Variable(_) => error.help("read a variable with `load`"),
                ExprKind::Closure(_) => error.help("make a function value with `closure`"),
                _ => error.note("it takes literals, compile-time constants and named functions"),
            })
        })
    }

    fn operand_callee(&mut self, mnemonic: &str, written: &VmOperand) -> Option<Callee> {
        let span = written.span;
        if mnemonic == "closure" && written.after_word("fun").is_some() {
            let literal = self.parsed(parse_expression, written)?;
            let value = self.check(&literal, Hint::NONE);
            if value.is_broken() {
                return None;
            } else if let ExprKind::Closure(callee) = value.expr.kind {
                return Some(callee);
            }
        }
        let error = Diagnostic::new(Kind::InvalidBytecode, span, "expected the name of a function");
        let (written, mistakes) = parse_type(self.source(), span);
        let (ast::TypeKind::Named { path, arguments }, []) = (&written.kind, &mistakes[..]) else {
            return self.refuse(error.note("its arguments go on the stack before it, the first one deepest"));
        };
        match self.resolve_path(path, Sought::Anything) {
            (Def::Function(id), taken) if taken == path.names.len() => self.instance(id, path, arguments),
            (Def::Broken, _) => None,
            (Def::Variable(_), _) => {
                self.refuse(error.help(
                    "for a function value: `load` it, push its arguments, and `invoke` with their count",
                ))
            }
            (Def::Intrinsic(_), _) => {
                self.refuse(error.label("this is built in, and has no code of its own"))
            }
            (def, _) => self.refuse(error.label(format!("this is a {}", def.noun()))),
        }
    }

    /// A nested function's type arguments may leave out those that it takes from the functions around it.
    fn instance(
        &mut self,
        function: dgm_format::FunctionId,
        path: &ast::Path,
        written: &[ast::Type],
    ) -> Option<Callee> {
        if !self.need_signature(function, path.span) {
            return None;
        }
        let params = self.catalog.functions[function].type_params.clone();
        let (mut type_args, inherited) = self.inherited_arguments(function);
        let given = if written.len() == params.len() { 0 } else { inherited };
        let args = self.type_arguments(&path.to_string(), &params[given..], written, path.span)?;
        type_args[given..].copy_from_slice(&args);
        let callee = Callee { function, type_args: type_args.into() };
        self.note_instantiation(&callee, path.span);
        let signature = dgm_format::Type::Fun(self.catalog.signature(&callee));
        (!signature.parts().contains(&TypeId::UNKNOWN)).then_some(callee)
    }

    fn operand_format(&mut self, written: &VmOperand) -> Option<FormatSpec> {
        let spec = match &self.parsed(parse_expression, written)?.kind {
            ast::ExprKind::Str(parts) if parts.is_empty() => Some(FormatSpec::default()),
            ast::ExprKind::Str(parts) if let [ast::StrPart::Text(text)] = &parts[..] => {
                match text.strip_suffix('?') {
                    Some(rest) => parse_format(rest, written.span, Vec::new())
                        .filter(|format| format.notation.is_none())
                        .map(|format| FormatSpec { style: Style::Quoted, ..format_spec(&format) }),
                    None => parse_format(text, written.span, Vec::new()).as_ref().map(format_spec),
                }
            }
            _ => None,
        };
        spec.or_else(|| {
            let error = Diagnostic::new(
                Kind::InvalidBytecode,
                written.span,
                "expected a format in quotes, such as `\">8.2\"`",
            );
            self.refuse(error.note("a format is `[[fill]<^>][+][0][width][.precision][x|X|b|o|e|?]`"))
        })
    }
}
