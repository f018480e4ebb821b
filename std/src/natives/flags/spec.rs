//! What a type and its doc comments say about a command line.

use std::fmt::Display;

use dargon_compiler::doc_comment::Comment;
use dargon_vm::{Field, Trap, Type, TypeKind, Value, ValueRef};
use dgm_format::Length;
use heck::ToKebabCase;

use super::scalar::Scalar;
use crate::natives::calendar::Calendar;

/// The most commands and records that can be inside one another.
const MAX_DEPTH: usize = 32;

/// The program, or a subcommand.
pub struct Command<'vm> {
    pub name: String,
    pub about: String,
    pub body: Part<'vm>,
}

/// Where a field's value comes from.
pub enum Part<'vm> {
    Flag(Box<Flag<'vm>>),
    Record(Type<'vm>, Vec<Part<'vm>>),
    Choice(Choice<'vm>),
    /// A private field.
    Fixed(Value<'vm>),
}

/// One of some subcommands.
pub struct Choice<'vm> {
    pub ty: Type<'vm>,
    pub commands: Vec<Command<'vm>>,
    pub default: Option<Value<'vm>>,
}

/// An option or a positional argument.
pub struct Flag<'vm> {
    /// Unique in a command and all those around it.
    pub id: String,
    /// As in `Options.dryRun`, for messages.
    pub field: String,
    pub ty: Type<'vm>,
    pub form: Form<'vm>,
    /// `None` for a positional argument.
    pub long: Option<String>,
    pub short: Option<char>,
    pub value_name: String,
    pub help: String,
    /// `None` if it is required.
    pub default: Option<Value<'vm>>,
    /// It is the field `args`.
    pub takes_rest: bool,
}

pub enum Form<'vm> {
    Switch,
    Counter,
    One(Scalar<'vm>),
    Many(Scalar<'vm>),
    Pairs(Scalar<'vm>, Scalar<'vm>),
}

pub fn unfit(subject: &str, cause: impl Display) -> Trap {
    Trap::fault(format!("`flags` cannot use `{subject}`: {cause}"))
}

impl<'vm> Command<'vm> {
    /// `within` holds the records around it.
    pub fn of(ty: Type<'vm>, name: String, within: &mut Vec<Type<'vm>>) -> Result<Self, Trap> {
        let body = match is_record(ty) {
            true => record(ty, None, within)?,
            false => choice(ty, None, within)?
                .ok_or_else(|| unfit(&ty.name(), "it is not a record or a union of records"))?,
        };
        Ok(Self { name, about: Comment::parse(&ty.doc()).text.trim().into(), body })
    }

    /// Its options, positional arguments and subcommands, in the order of their fields.
    pub fn leaves(&self) -> Vec<&Part<'vm>> {
        let (mut leaves, mut pending) = (Vec::new(), vec![&self.body]);
        while let Some(part) = pending.pop() {
            match part {
                Part::Record(_, parts) => pending.extend(parts.iter().rev()),
                leaf => leaves.push(leaf),
            }
        }
        leaves
    }
}

fn is_record(ty: Type) -> bool {
    matches!(ty.kind(), TypeKind::Record) && Calendar::of(ty).is_none()
}

pub fn without_maybe(ty: Type) -> Type {
    if let TypeKind::Maybe(inner) = ty.kind() { inner } else { ty }
}

/// `defaults` is the written default of the field that holds the record.
fn record<'vm>(
    ty: Type<'vm>,
    defaults: Option<Value<'vm>>,
    within: &mut Vec<Type<'vm>>,
) -> Result<Part<'vm>, Trap> {
    if within.contains(&ty) || within.len() == MAX_DEPTH {
        return Err(unfit(&ty.name(), format!("it is inside itself, or inside {MAX_DEPTH} other records")));
    }
    within.push(ty);
    let (described, mut parts) = (Comment::parse(&ty.doc()).parameters, Vec::new());
    for (index, field) in ty.fields().enumerate() {
        ty.budget().work(100)?;
        let default = match &defaults {
            Some(whole) => Some(field_of(whole, index, field.ty())?),
            None => field.written_default()?,
        };
        let mut comment = Comment::parse(&field.doc());
        comment
            .text
            .extend(described.iter().filter(|(name, _)| name == field.name()).map(|(_, text)| &**text));
        parts.push(part(field, format!("{}.{}", ty.name(), field.name()), &comment, default, within)?);
    }
    within.pop();
    Ok(Part::Record(ty, parts))
}

fn field_of<'vm>(record: &Value<'vm>, index: usize, ty: Type<'vm>) -> Result<Value<'vm>, Trap> {
    let field = record.as_ref().fields().nth(index).map(|(_, value)| value);
    ty.make(&ValueRef::to_value(field.ok_or_else(crate::natives::misdeclared)?)?.keep())
}

fn part<'vm>(
    field: Field<'vm>,
    path: String,
    comment: &Comment,
    default: Option<Value<'vm>>,
    within: &mut Vec<Type<'vm>>,
) -> Result<Part<'vm>, Trap> {
    let ty = field.ty();
    if field.is_private() {
        let value = default.or(ty.default()?);
        return value.map(Part::Fixed).ok_or_else(|| unfit(&path, "it is private, and has no default"));
    }
    if is_record(ty) {
        return record(ty, default, within);
    }
    match form(ty, comment).map_err(|cause| unfit(&path, cause))? {
        Some(form) => Ok(Part::Flag(flag(field, path, comment, form, default, within.len())?.into())),
        None => choice(ty, default, within)?
            .ok_or_else(|| unfit(&path, format!("an option cannot be of type `{}`", ty.name()))),
    }
}

/// `None` if the type is not a union of records, or a maybe of one.
fn choice<'vm>(
    ty: Type<'vm>,
    default: Option<Value<'vm>>,
    within: &mut Vec<Type<'vm>>,
) -> Result<Option<Part<'vm>>, Trap> {
    let mut members = Vec::from_iter(without_maybe(ty).members());
    if members.is_empty() || !members.iter().all(|&member| is_record(member)) {
        return Ok(None);
    }
    members.sort_by_key(|member| (member.declared_line(), member.name()));
    let mut commands = Vec::new();
    for member in members {
        let key = Comment::parse(&member.doc()).setting("key").map(String::from);
        let name = key.unwrap_or_else(|| member.declared_name().unwrap_or_default().to_kebab_case());
        commands.push(Command::of(member, name, within)?);
    }
    Ok(Some(Part::Choice(Choice { ty, commands, default: default.or(ty.none().ok()) })))
}

/// `None` if no option has this type.
fn form<'vm>(ty: Type<'vm>, comment: &Comment) -> Result<Option<Form<'vm>>, String> {
    let scalar = |ty| Scalar::of(ty, comment.setting("range"));
    let is_option = comment.setting("positional").is_none();
    if comment.setting("count").is_some() {
        let can_count =
            matches!(ty.kind(), TypeKind::Int(_)) && is_option && comment.setting("range").is_none();
        return if can_count {
            Ok(Some(Form::Counter))
        } else {
            Err("`$count:` is for an integer option with no range".into())
        };
    }
    Ok(match without_maybe(ty).kind() {
        TypeKind::Bool if is_option => Some(Form::Switch),
        TypeKind::Array(element, Length::Resizable) => scalar(element)?.map(Form::Many),
        TypeKind::Map(key, value) => {
            Scalar::of(key, None)?.zip(scalar(value)?).map(|(key, value)| Form::Pairs(key, value))
        }
        _ => scalar(without_maybe(ty))?.map(Form::One),
    })
}

fn flag<'vm>(
    field: Field<'vm>,
    path: String,
    comment: &Comment,
    form: Form<'vm>,
    default: Option<Value<'vm>>,
    depth: usize,
) -> Result<Flag<'vm>, Trap> {
    let name = if field.has_own_key() { field.key().into() } else { field.name().to_kebab_case() };
    let has_value = !matches!(form, Form::Switch | Form::Counter);
    let takes_rest = field.name() == "args" && has_value;
    let is_positional = takes_rest || comment.setting("positional").is_some();
    let short = match comment.setting("short").map(|letter| letter.trim_start_matches('-').parse::<char>()) {
        Some(_) if is_positional => return Err(unfit(&path, "a positional argument has no `$short:`")),
        Some(Err(_)) => return Err(unfit(&path, "`$short:` takes one letter, as in `$short: v`")),
        letter => letter.and_then(Result::ok),
    };
    let written =
        ["value", "positional"].iter().find_map(|tag| comment.setting(tag).filter(|it| !it.is_empty()));
    let value_name = match (written, &form) {
        (Some(written), _) => written.into(),
        (None, Form::Pairs(..)) => "KEY=VALUE".into(),
        (None, _) => name.to_uppercase().replace('-', "_"),
    };
    let ty = field.ty();
    let is_required = matches!(form, Form::One(_)) && without_maybe(ty) == ty;
    Ok(Flag {
        id: format!("{depth} {path}"),
        field: path,
        ty,
        form,
        long: (!is_positional).then_some(name),
        short,
        value_name,
        help: comment.text.trim().into(),
        default: if is_required { default } else { default.or(ty.default()?) },
        takes_rest,
    })
}

impl Flag<'_> {
    /// The option that turns a switch off, if it is not off by default.
    pub fn negation(&self) -> Option<String> {
        let is_off =
            self.default.as_ref().is_some_and(|it| it.as_ref().get::<bool>().is_ok_and(|is_on| !is_on));
        self.long
            .as_ref()
            .filter(|_| matches!(self.form, Form::Switch) && !is_off)
            .map(|long| format!("no-{long}"))
    }

    pub fn is_repeated(&self) -> bool {
        matches!(self.form, Form::Many(_) | Form::Pairs(..))
    }
}

/// As clap's messages show it.
impl Display for Flag<'_> {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match (&self.long, &self.form) {
            (Some(long), Form::Switch | Form::Counter) => write!(out, "--{long}"),
            (Some(long), _) => write!(out, "--{long} <{}>", self.value_name),
            (None, _) => write!(out, "<{}>", self.value_name),
        }
    }
}
