//! A collection that is read, changed and assigned back in a loop, where the VM cannot do without a copy.
//!
//! This asks the analysis that the VM goes by, so it needs the bytecode.

use dgm_format::{
    Body, Catalog, Code, FunctionId, Instruction, Moves, Obstacle, Recipient, RoundTrip, Type, TypeId,
    loop_depths,
};
use foldhash::{HashMap, HashSet};

use crate::diagnostic::{Diagnostic, Kind};
use crate::emit::emit;
use crate::source::{FileId, Location, Source, Span};
use crate::typed::{self, Expr, ExprKind, Node, Place, Program, Stmt, StmtKind};

pub(super) fn repeated_copies(
    program: &Program,
    catalog: &Catalog,
    sources: &HashMap<FileId, &Source>,
) -> Vec<Diagnostic> {
    let suspects = program.bodies.iter().map(|body| (body, assigned_back(body, catalog)));
    let suspects: Vec<_> = suspects.filter(|(_, places)| !places.is_empty()).collect();
    if suspects.is_empty() {
        return Vec::new();
    }
    let catalog = &mut catalog.clone();
    emit(program, catalog, |file| sources[&file]);
    let (repeated, mut moves, mut found) = (called_in_loops(program, catalog), Moves::default(), Vec::new());
    moves.close_world([]);
    for (body, places) in suspects {
        for function in &body.functions {
            let Body::Code(code) = catalog.functions[function.id].body.clone() else { continue };
            let (depths, source) = (loop_depths(&code), sources[&function.span.file]);
            for trip in &moves.plan(catalog, function.id).copies {
                let report = Report { catalog, code: &code, source, trip };
                if depths[trip.handover] > 0 || repeated.contains(&function.id) {
                    found.extend(
                        places.get(&report.offset(trip.assignment)).map(|place| report.warning(place)),
                    );
                }
            }
        }
    }
    found
}

/// The places that may be assigned a changed copy of themselves, by where their instruction says it is.
fn assigned_back<'t>(body: &'t typed::Body, catalog: &Catalog) -> HashMap<u32, &'t Place> {
    let is_simple = |ty: TypeId| {
        matches!(catalog.types[ty], Type::Bool | Type::Char | Type::Int(_) | Type::Real(_) | Type::Enum(_))
    };
    let is_indirect = |part: &Expr| match part.kind {
        ExprKind::Variable(id) => {
            body.variables[id].kind != typed::VariableKind::Const && !is_simple(part.ty)
        }
        _ => false,
    };
    let places = body.nodes().filter_map(|node| match node {
        Node::Stmt(Stmt { kind: StmtKind::Assign(place, value), .. }) if !is_simple(place.ty) => {
            let is_suspect = matches!(value.kind, ExprKind::Variable(_)) || value.has_part(is_indirect);
            is_suspect.then(|| (place.steps.last().map_or(place.span, |step| step.span).start, place))
        }
        _ => None,
    });
    places.collect()
}

/// The functions that a loop calls, directly or not.
fn called_in_loops(program: &Program, catalog: &Catalog) -> HashSet<FunctionId> {
    let (mut found, mut pending) =
        (HashSet::default(), Vec::from_iter(program.functions().map(|it| (it.id, false))));
    while let Some((function, is_repeated)) = pending.pop() {
        let Body::Code(code) = &catalog.functions[function].body else { continue };
        for (instruction, depth) in code.instructions.iter().zip(loop_depths(code)) {
            if let Instruction::Call(callee) = instruction
                && (is_repeated || depth > 0)
                && found.insert(callee.function)
            {
                pending.push((callee.function, true));
            }
        }
    }
    found
}

struct Report<'a> {
    catalog: &'a Catalog,
    code: &'a Code,
    source: &'a Source,
    trip: &'a RoundTrip,
}

impl Report<'_> {
    fn offset(&self, pc: usize) -> u32 {
        let position = self.code.positions[pc];
        self.source.offset(Location { line: position.line, column: position.column })
    }

    /// The word at which an instruction is, or else its first character.
    fn span(&self, pc: usize) -> Span {
        let start = self.offset(pc) as usize;
        let rest = &self.source.text()[start..];
        let word = rest.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(rest.len());
        self.source.span(start..start + word.max(rest.chars().next().map_or(0, char::len_utf8)))
    }

    fn warning(&self, place: &Place) -> Diagnostic {
        let name = self.source.slice(place.span);
        let warning =
            Diagnostic::new(Kind::HiddenCopy, place.span, format!("each pass of a loop copies `{name}`"))
                .label("this is assigned a changed copy of itself");
        let warning = match self.trip.obstacle {
            Obstacle::Use(pc) => warning.also(self.span(pc), "this could look at the old value"),
            Obstacle::Call(pc) => warning.also(self.span(pc), "this call could look at the old value"),
            Obstacle::Reread(pc) => {
                warning.also(self.span(pc), "this uses its parameter after it has changed a copy")
            }
            Obstacle::Error(pc) => warning.also(self.span(pc), "the old value must outlast a failure here"),
            Obstacle::Deferred => warning.note("deferred code could look at the old value after a fault"),
            Obstacle::Key | Obstacle::Unknown => {
                warning.note("the index is worked out twice, and could differ")
            }
        };
        warning.help(self.in_place_form(place, name))
    }

    fn in_place_form(&self, place: &Place, name: &str) -> String {
        match (self.trip.recipient, &self.code.instructions[self.trip.handover]) {
            (Recipient::Variable(local), _)
                if let local = &self.code.locals[local]
                    && !local.name.is_empty()
                    && local.ty == place.ty =>
            {
                format!(
                    "change it where it is, with `ref var {} = {name};`, and do not assign it back",
                    local.name
                )
            }
            (Recipient::Argument(index), Instruction::Call(callee)) => {
                let function = &self.catalog.functions[callee.function];
                let (param, function) = (&function.params[index], &function.header.symbol.name);
                let ty = self.catalog.type_text(param.ty);
                format!(
                    "let `{function}` change it where it is, through a parameter `ref var {ty} {}`",
                    param.name
                )
            }
            _ => "change it where it is, through a `ref var` parameter or local".into(),
        }
    }
}
