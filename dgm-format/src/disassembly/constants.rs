//! Constants and formats in source syntax.

use std::fmt::{self, Write};

use crate::{Align, Catalog, Constant, ConstantId, FormatSpec, Length, Literal, Packed, Style, Type, TypeId};

/// Constants share their parts, so a small file can hold one that is too long or too deep to write out.
const LONGEST: usize = 1 << 20;
const DEEPEST: usize = 200;

impl Catalog {
    /// In source syntax. A long array, map or record is cut short with `…`.
    pub fn constant_text(&self, id: ConstantId) -> String {
        Writer { catalog: self, type_text: Self::type_text, longest: 200 }.text(id)
    }

    /// As `push` takes it: with its type, unless the literal alone would have that type.
    pub(super) fn operand_constant_text(&self, id: ConstantId) -> String {
        let text = Writer { catalog: self, type_text: Self::qualified_type_text, longest: LONGEST }.text(id);
        let constant = self.constant(id);
        match constant.literal {
            Literal::Member(_) | Literal::Function(_) => text,
            Literal::Bool(_) | Literal::Char(_) | Literal::Str(_) => text,
            Literal::Int(_) | Literal::Real(_) if matches!(constant.ty, TypeId::INT | TypeId::REAL64) => text,
            _ => format!("{text} as {}", self.qualified_type_text(constant.ty)),
        }
    }
}

struct Writer<'a> {
    catalog: &'a Catalog,
    type_text: fn(&Catalog, TypeId) -> String,
    longest: usize,
}

impl Writer<'_> {
    fn text(&self, id: ConstantId) -> String {
        let mut text = String::new();
        self.write(&mut text, id, 0, false).expect("writing to a string cannot fail");
        text
    }

    /// What is wrapped converts by itself, but may have to say which member or case it is. A tuple says
    /// that through its parts.
    fn write(
        &self,
        out: &mut String,
        mut id: ConstantId,
        depth: usize,
        mut is_one_of_several: bool,
    ) -> fmt::Result {
        let mut is_in_maybe = false;
        while let Literal::Wrapped(inner) = self.catalog.constant(id).literal {
            is_in_maybe |= matches!(self.catalog.types[self.catalog.constant(id).ty], Type::Maybe(_));
            is_one_of_several |= matches!(self.catalog.types[self.catalog.constant(id).ty], Type::Union(_));
            id = inner;
            is_one_of_several |= self.catalog.constant(id).ty == TypeId::ERROR;
        }
        let ty = self.catalog.constant(id).ty;
        let name = || (self.type_text)(self.catalog, ty);
        if is_one_of_several && matches!(self.catalog.types[ty], Type::Record(..) | Type::Error) {
            write!(out, "{} ", name())?;
        }
        self.write_literal(
            out,
            self.catalog.constant(id),
            depth,
            is_one_of_several && matches!(self.catalog.types[ty], Type::Tuple(_)),
        )?;
        let is_number = matches!(self.catalog.types[ty], Type::Int(_) | Type::Real(_));
        // A bare `none` would be that of the outer maybe.
        let is_inner_none = is_in_maybe && matches!(self.catalog.types[ty], Type::Maybe(_));
        if is_inner_none || is_one_of_several && is_number && !matches!(ty, TypeId::INT | TypeId::REAL64) {
            write!(out, " as {}", name())?;
        }
        Ok(())
    }

    fn write_literal(
        &self,
        out: &mut String,
        constant: &Constant,
        depth: usize,
        has_typed_parts: bool,
    ) -> fmt::Result {
        let brackets = match &constant.literal {
            Literal::Default => return out.write_str(self.default_text(constant.ty)),
            Literal::Bool(value) => return write!(out, "{value}"),
            Literal::Char(value) => return write!(out, "'{}'", escaped(&value.to_string(), '\'')),
            Literal::Int(value) => return write!(out, "{value}"),
            Literal::Real(bits) => return write_real(out, f64::from_bits(*bits), constant.ty),
            Literal::Str(text) => return out.write_str(&quoted(text)),
            Literal::Member(name) => {
                return write!(out, "{}.{name}", (self.type_text)(self.catalog, constant.ty));
            }
            Literal::Function(id) => return out.write_str(&self.catalog.function_text(*id)),
            Literal::Type(ty) => return write!(out, "type({})", (self.type_text)(self.catalog, *ty)),
            Literal::Pending(..) => return out.write_str("$(…)"),
            Literal::Packed(elements) => return self.write_packed(out, elements, constant.ty),
            Literal::Map(entries) if entries.is_empty() => return out.write_str("[:]"),
            Literal::Record(_) => ['{', '}'],
            Literal::Tuple(_) => ['(', ')'],
            Literal::Array(_) | Literal::Map(_) | Literal::Wrapped(_) => ['[', ']'],
        };
        out.push(brackets[0]);
        for (index, part) in constant.literal.parts().into_iter().enumerate() {
            match constant.literal {
                Literal::Map(_) if index % 2 == 1 => out.push_str(": "),
                _ if index > 0 => out.push_str(", "),
                _ => {}
            }
            if out.len() > self.longest || depth > DEEPEST {
                out.push('…');
                break;
            }
            if let Literal::Record(fields) = &constant.literal {
                write!(out, "{} = ", fields[index].0)?;
            }
            self.write(out, part, depth + 1, has_typed_parts)?;
        }
        out.write_char(brackets[1])
    }

    fn write_packed(&self, out: &mut String, elements: &Packed, array: TypeId) -> fmt::Result {
        let Type::Array(ty, _) = self.catalog.types[array] else { return out.write_str("[…]") };
        out.push('[');
        for (index, literal) in elements.elements(&self.catalog.types[ty]).enumerate() {
            out.push_str(if index > 0 { ", " } else { "" });
            if out.len() > self.longest {
                out.push('…');
                break;
            }
            self.write_literal(out, &Constant { ty, literal }, 0, false)?;
        }
        out.write_char(']')
    }

    fn default_text(&self, ty: TypeId) -> &'static str {
        match self.catalog.types[ty] {
            Type::Maybe(_) | Type::Fun(_) => "none",
            Type::Map(..) => "[:]",
            Type::Array(_, Length::Any | Length::Resizable | Length::Fixed(0)) => "[]",
            Type::Record(..) | Type::Error => "{}",
            Type::Bool => "false",
            Type::Char => "''",
            Type::Str => "\"\"",
            _ => "default",
        }
    }
}

fn write_real(out: &mut String, value: f64, ty: TypeId) -> fmt::Result {
    match value {
        _ if value.is_nan() => out.write_str("(0.0 / 0.0)"),
        _ if value.is_infinite() => write!(out, "({:?} / 0.0)", value.signum()),
        _ if ty == TypeId::REAL32 => write!(out, "{:?}", value as f32),
        _ => write!(out, "{value:?}"),
    }
}

/// As it is written after the `:` of an interpolation.
impl fmt::Display for FormatSpec {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(align) = self.align {
            if self.fill != ' ' {
                out.write_char(self.fill)?;
            }
            out.write_char(match align {
                Align::Left => '<',
                Align::Centre => '^',
                Align::Right => '>',
            })?;
        }
        write!(out, "{}{}", if self.plus { "+" } else { "" }, if self.zero { "0" } else { "" })?;
        if self.width > 0 {
            write!(out, "{}", self.width)?;
        }
        if let Some(precision) = self.precision {
            write!(out, ".{precision}")?;
        }
        out.write_str(match self.style {
            Style::Plain => "",
            Style::LowerHex => "x",
            Style::UpperHex => "X",
            Style::Binary => "b",
            Style::Octal => "o",
            Style::Exponent => "e",
            Style::Quoted => "?",
        })
    }
}

pub(super) fn quoted(text: &str) -> String {
    format!("\"{}\"", escaped(text, '"'))
}

fn escaped(text: &str, quote: char) -> String {
    let escape = |c: char| match c {
        _ if c == quote || c == '\\' || (c == '{' && quote == '"') => format!("\\{c}"),
        _ if c.is_control() => c.escape_debug().to_string(),
        _ => c.to_string(),
    };
    text.chars().map(escape).collect()
}
