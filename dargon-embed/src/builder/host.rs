//! The module `host`: its declarations, and the closures and Rust types behind them.

use std::any::{Any, TypeId};
use std::cell::RefCell;
use std::rc::Rc;

use dargon_compiler::source::{FileId, Source};
use dargon_vm::{Call, Natives, Trap, Value};
use dgm_format::{Access, Body, Catalog, Module, Visibility};
use serde::Serialize;

use super::HOST;
use crate::closure::{sealed, without_panic};
use crate::convert::{Problem, to_dargon};
use crate::object::{self, ObjectTypes};
use crate::suspended::{Answer, Pending, Request};
use crate::version::Context;
use crate::{Builder, Error, ErrorKind, HostClosure, HostFunction, ReentrantFunction};

#[derive(Default)]
pub(super) struct Host {
    file: Option<String>,
    declarations: String,
    functions: Vec<Unbound>,
    pub objects: ObjectTypes,
}

/// A closure whose declaration has yet to be found.
struct Unbound {
    /// Without one, it has the next declaration that no closure names.
    name: Option<String>,
    arity: Option<usize>,
    register: Register,
}

/// Adds the closure under a package and a dotted name.
type Register = Box<dyn Fn(&mut Natives, &str, Rc<str>)>;

pub(super) struct Bound {
    /// Such as `host.wait`.
    pub name: Rc<str>,
    pub arity: usize,
    pub is_exported: bool,
    pub register: Register,
}

impl Builder {
    /// Adds a function to the module `host`. `signature` is its Dargon declaration without a body, which a doc comment
    /// may precede; or just its name, if it is declared [elsewhere](Self::declarations).
    ///
    /// If `body` returns `Err(message)`, that is thrown where the result is a `T!`, and is otherwise a
    /// fault. So is a panic. It may call back into the script, and pass on the [`Error`] of that.
    pub fn function<Arguments, F: HostFunction<Arguments>>(self, signature: &str, body: F) -> Self {
        let body = RefCell::new(body);
        self.returning(signature, F::ARITY, move |call| {
            to_dargon(&exclusively(&body, call)?, call.result_type())
        })
    }

    /// Like [`function`](Self::function), for one that its own callbacks may call again.
    pub fn reentrant_function<Arguments, F: ReentrantFunction<Arguments>>(
        self,
        signature: &str,
        body: F,
    ) -> Self {
        self.returning(signature, F::ARITY, move |call| {
            to_dargon(&body.run_shared(call)?, call.result_type())
        })
    }

    /// Adds a function that suspends the script's call. What `body` returns is the call's
    /// [request](crate::Suspended::request), and the function's result is what the host resumes it with.
    ///
    /// Where the call cannot be suspended, the script faults and `body` does not run.
    pub fn suspending_function<Arguments, F>(mut self, signature: &str, body: F) -> Self
    where
        F: HostClosure<Arguments, Output: Any>,
    {
        let body = RefCell::new(body);
        self.host.add_suspending(signature, F::ARITY, move |call| Ok(Box::new(exclusively(&body, call)?)));
        self
    }

    /// Adds a function whose result is that of the future that `body` returns, for calls that are made with
    /// [`call_async`](crate::Function::call_async). Any executor will do that lets a future stay on its thread.
    pub fn async_function<Arguments, F>(mut self, signature: &str, body: F) -> Self
    where
        F: HostClosure<Arguments, Output: Future<Output: Serialize + 'static> + 'static>,
    {
        let body = RefCell::new(body);
        self.host.add_suspending(signature, F::ARITY, move |call| {
            let future = exclusively(&body, call)?;
            Ok(Box::new(Pending(Box::pin(async move { answer_of(future.await) }))))
        });
        self
    }

    /// Declares a type of this name in the module `host`, whose values are [`Object<T>`](crate::Object)s.
    pub fn object<T: Any>(mut self, name: &str) -> Self {
        self.host.objects.push((TypeId::of::<T>(), name.into()));
        self
    }

    /// Adds Dargon source to the module `host`, such as the records that its functions take. Scripts
    /// see what it marks `export`.
    pub fn declare(mut self, source: &str) -> Self {
        self.host.declarations += &format!("{source}\n");
        self
    }

    /// Takes the module `host` from the text of a `host.dg`. Each function and each [object](Self::object) in it
    /// is then added by its name alone.
    pub fn declarations(mut self, file: &str) -> Self {
        self.host.file = Some(file.into());
        self
    }

    /// The module `host` as the text of a `host.dg`. With that file beside them, `dargon check`, `test`, `doc` and
    /// the language server understand this host's scripts.
    pub fn declarations_file(&self) -> Result<String, Error> {
        self.host_module()?;
        let text = self.host.source();
        Ok(dargon_compiler::format::format(&Source::new(FileId(0), "host.dg", &*text)).unwrap_or(text))
    }

    fn returning(
        mut self,
        signature: &str,
        arity: Option<usize>,
        body: impl for<'vm> Fn(&Call<'vm>) -> Result<Value<'vm>, Problem> + 'static,
    ) -> Self {
        let body = Rc::new(body);
        let register = move |natives: &mut Natives, package: &str, name: Rc<str>| {
            let (body, shown) = (body.clone(), name.clone());
            // Whatever the closure reaches, the host has granted by adding it.
            natives.add_calling_back(package, &name, &[], move |call| guarded(&shown, || body(call)));
        };
        self.host.add(signature, arity, Box::new(register));
        self
    }
}

fn answer_of(result: impl Serialize + 'static) -> Box<Answer> {
    Box::new(move |ty| to_dargon(&result, ty))
}

#[inline(always)]
fn exclusively<A, F: sealed::Body<A>>(body: &RefCell<F>, call: &Call) -> Result<F::Output, Problem> {
    let refusal = "it was called from its own callback, which only a `reentrant_function` may be";
    body.try_borrow_mut().map_err(|_| Problem::Mismatch(refusal.into()))?.run(call)
}

#[inline(always)]
fn guarded<T>(name: &str, run: impl FnOnce() -> Result<T, Problem>) -> Result<T, Trap> {
    without_panic(run)
        .unwrap_or_else(|panic| Err(Problem::Mismatch(panic)))
        .map_err(|it| it.in_host_function(name))
}

impl Host {
    fn add(&mut self, signature: &str, arity: Option<usize>, register: Register) {
        let signature = signature.trim();
        let is_name = signature.chars().all(|it| it.is_alphanumeric() || it == '_');
        match signature.rsplit_once("#)").filter(|_| signature.starts_with("(#")) {
            _ if is_name => {}
            Some((doc, rest)) => self.declarations += &format!("{doc}#)\nexport {};\n", rest.trim()),
            None => self.declarations += &format!("export {signature};\n"),
        }
        self.functions.push(Unbound { name: is_name.then(|| signature.into()), arity, register });
    }

    fn add_suspending(
        &mut self,
        signature: &str,
        arity: Option<usize>,
        ask: impl Fn(&Call) -> Result<Box<dyn Any>, Problem> + 'static,
    ) {
        let ask = Rc::new(ask);
        let register = move |natives: &mut Natives, package: &str, name: Rc<str>| {
            let (ask, function) = (ask.clone(), name.clone());
            natives.add_suspending(package, &name, move |call| {
                let request =
                    Request { value: guarded(&function, || ask(call))?, function: function.clone() };
                Context::of(call.result_type()).map(|context| context.request.set(Some(request)))
            });
        };
        self.add(signature, arity, Box::new(register));
    }

    pub fn source(&self) -> String {
        let objects =
            || String::from_iter(self.objects.iter().map(|(_, name)| object::declaration(name) + "\n"));
        match &self.file {
            Some(file) => format!("{file}\n{}", self.declarations),
            None => format!("module {HOST};\n{}{}", self.declarations, objects()),
        }
    }

    /// Finds each closure's declaration in the compiled module, and each object's.
    pub fn bind(&mut self, module: &Module) -> Result<Vec<Bound>, Error> {
        let mismatch = |message: String| Error::new(ErrorKind::Mismatch, message);
        let mut catalog = Catalog::default();
        let mut linked = dargon_std::load([module], |module| catalog.link_declarations(module))
            .map_err(|error| Error::new(ErrorKind::Load, error))?;
        let own = linked.pop().map(|own| own.declared).unwrap_or_default();
        for (_, name) in &self.objects {
            let record =
                own.records.iter().map(|&id| &catalog.records[id]).find(|it| it.header.symbol.name == name);
            if !record.is_some_and(|it| {
                matches!(&it.fields[..], [only] if only.ty == dgm_format::TypeId::HANDLE && only.access == Access::Private)
            }) {
                return Err(mismatch(format!("the declarations need `{}`", object::declaration(name))));
            }
        }

        let mut declared = Vec::from_iter(own.functions.iter().map(|&id| &catalog.functions[id]));
        declared.retain(|function| function.body == Body::Native);
        declared.sort_by_key(|function| function.header.position.line);
        let (mut closures, mut bound) = (std::mem::take(&mut self.functions), Vec::new());
        // Signatures come last in the source, and so do their closures here.
        closures.sort_by_key(|closure| closure.name.is_none());
        for Unbound { name, arity, register } in closures.into_iter().rev() {
            let position = declared
                .iter()
                .rposition(|it| name.as_ref().is_none_or(|name| it.header.symbol.name == name));
            let declaration = declared.remove(position.ok_or_else(|| {
                mismatch(match &name {
                    Some(name) => {
                        format!("`{HOST}.{name}` is not declared without a body, or has two closures")
                    }
                    None => "each host function needs one signature with no body, and one closure".into(),
                })
            })?);
            let (name, count) = (declaration.header.symbol.to_string(), declaration.params.len());
            if declaration.header.symbol.module != HOST {
                return Err(mismatch(format!("the declarations need the line `module {HOST};`")));
            }
            if let Some(arity) = arity.filter(|&arity| arity != count) {
                return Err(mismatch(format!(
                    "`{name}` has {count} parameters, but its closure has {arity}"
                )));
            }
            let is_exported = declaration.header.visibility == Visibility::Exported;
            bound.push(Bound { name: name.into(), arity: count, is_exported, register });
        }
        match declared.first() {
            Some(left) => Err(mismatch(format!("`{}` has neither a body nor a closure", left.header.symbol))),
            None => Ok(bound),
        }
    }
}
