//! Code that waits for an inference variable, and the writeback that puts it into the tree.

use dgm_format::{FunctionId, Role, TypeId, TypeParam};

use super::open::Open;
use crate::check::body::BodyChecker;
use crate::check::body::flow::Flow;
use crate::check::body::functions::Frame;
use crate::check::body::value::retype_jump;
use crate::check::relations::NEVER;
use crate::source::Span;
use crate::typed::{Expr, ExprKind, visit_mut};

type Build = Box<dyn FnOnce(&mut BodyChecker) -> Expr>;

/// Building looks up no name and follows no flow, so this is all that it needs of where it was.
pub(in crate::check::body) struct Deferred {
    function: Option<FunctionId>,
    role: Role,
    type_params: Vec<TypeParam>,
    build: Build,
}

impl BodyChecker<'_, '_> {
    /// An expression of type `ty` whose code is built at the end of the body.
    pub(in crate::check::body) fn defer(
        &mut self,
        ty: TypeId,
        span: Span,
        build: impl FnOnce(&mut BodyChecker) -> Expr + 'static,
    ) -> Expr {
        let (function, role, type_params) =
            (Some(self.current_function()), self.frame.role, self.type_params.clone());
        self.deferred.push(Deferred { function, role, type_params, build: Box::new(build) });
        Expr { kind: ExprKind::Deferred(self.deferred.len() - 1), ty, span }
    }

    /// Builds something of type `ty` from an open expression: now, or later if that has to wait.
    pub(in crate::check::body) fn now_or_later(
        &mut self,
        open: Open,
        ty: TypeId,
        span: Span,
        build: impl FnOnce(&mut BodyChecker, Open) -> Expr + 'static,
    ) -> Expr {
        match self.can_wait(&open) {
            true => self.defer(ty, span, move |checker| build(checker, open)),
            false => build(self, open),
        }
    }

    /// Builds all deferred code, now that no variable is live, and puts it in its places.
    pub(in crate::check::body) fn write_back(&mut self) {
        if self.deferred.is_empty() {
            return;
        }
        let mut built = Vec::new();
        for Deferred { function, role, type_params, build } in std::mem::take(&mut self.deferred) {
            (self.frame, self.type_params) = (Frame::new(function, role, TypeId::UNKNOWN), type_params);
            self.flow = Flow::default();
            built.push(build(self));
        }
        debug_assert!(self.deferred.is_empty(), "nothing is live any more, so nothing waits");
        let mut replace = |expr: &mut Expr| {
            while let ExprKind::Deferred(index) = expr.kind {
                let (ty, mut code) = (expr.ty, built[index].clone());
                if code.ty == NEVER {
                    retype_jump(&mut code, ty);
                }
                *expr = code;
            }
        };
        self.out.code.functions.iter_mut().for_each(|function| visit_mut(&mut function.body, &mut replace));
    }
}
