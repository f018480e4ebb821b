//! The table of native functions that a host gives a VM.

use std::any::Any;
use std::cell::OnceCell;
use std::rc::Rc;
use std::sync::Arc;

use dgm_format::{Name, Symbol};
use foldhash::HashMap;

use super::{Call, Value};
use crate::base::grants::Capability;
use crate::base::stop::Trap;
use crate::code::intrinsic::Intrinsic;
use crate::execution::native::{Native, NativeFunction};

/// Native functions, by package and dotted name.
#[derive(Clone, Default)]
pub struct Natives {
    by_name: HashMap<(Name, Name), Native>,
    lazy_modules: Vec<LazyModule>,
    reaching_by_argument: Vec<(&'static str, &'static [Capability])>,
    flushes: Vec<Hook>,
    pub(super) shared: Vec<Rc<dyn Any>>,
    resets: Vec<Rc<dyn Fn()>>,
    clean_ups: Vec<Hook>,
    pub(super) for_tasks: Option<Supplier>,
    excuse: Option<&'static str>,
}

pub(super) type Supplier = Arc<dyn Fn() -> Natives + Send + Sync>;

type Hook = Rc<dyn Fn() -> Result<(), Trap>>;

#[derive(Clone)]
struct LazyModule {
    package: &'static str,
    name: &'static str,
    register: fn(&mut Natives),
    added: OnceCell<HashMap<(Name, Name), Native>>,
}

impl LazyModule {
    fn functions(&self) -> &HashMap<(Name, Name), Native> {
        self.added.get_or_init(|| {
            let mut natives = Natives::default();
            (self.register)(&mut natives);
            let Natives {
                by_name,
                lazy_modules: _,
                reaching_by_argument,
                flushes,
                shared,
                resets,
                clean_ups,
                for_tasks: _,
                excuse: _,
            } = natives;
            debug_assert_eq!(flushes.len() + shared.len() + resets.len() + clean_ups.len(), 0);
            debug_assert!(reaching_by_argument.is_empty());
            by_name
        })
    }
}

impl Natives {
    /// Calls `register` only once a program needs one of this module's functions, so that other programs start
    /// sooner. It must add those functions and nothing else.
    pub fn add_lazily(&mut self, package: &'static str, module: &'static str, register: fn(&mut Self)) {
        self.lazy_modules.push(LazyModule { package, name: module, register, added: OnceCell::new() });
    }

    /// `needs` is all that the function reaches outside the VM. It is called only if that is granted.
    pub fn add(
        &mut self,
        package: &str,
        name: &str,
        needs: &'static [Capability],
        function: impl for<'vm> Fn(&Call<'vm>) -> Result<Value<'vm>, Trap> + 'static,
    ) {
        self.insert::<false>(package, name, needs, function);
    }

    /// Declares all that a function can reach, where that depends on its arguments. It is called without these
    /// grants, and must check them itself.
    pub fn declare_by_argument(&mut self, name: &'static str, reach: &'static [Capability]) {
        self.reaching_by_argument.push((name, reach));
    }

    /// Like `add`, for a function that uses [`Call::invoke`]. Calling it costs a little more, since the
    /// caller must allow for any variable to change.
    pub fn add_calling_back(
        &mut self,
        package: &str,
        name: &str,
        needs: &'static [Capability],
        function: impl for<'vm> Fn(&Call<'vm>) -> Result<Value<'vm>, Trap> + 'static,
    ) {
        self.insert::<true>(package, name, needs, function);
    }

    /// Adds a function that suspends its call once `ask` has returned. Its result is the answer that
    /// [`Vm::resume`](super::Vm::resume) brings. Where the call cannot be suspended, it faults without asking.
    pub fn add_suspending(
        &mut self,
        package: &str,
        name: &str,
        ask: impl Fn(&Call) -> Result<(), Trap> + 'static,
    ) {
        let function = NativeFunction::suspending(name.into(), move |frame| ask(&Call(*frame)));
        self.by_name
            .insert((package.into(), name.into()), Native { intrinsic: None, function: Some(function) });
    }

    fn insert<const CALLS_BACK: bool>(
        &mut self,
        package: &str,
        name: &str,
        needs: &'static [Capability],
        function: impl for<'vm> Fn(&Call<'vm>) -> Result<Value<'vm>, Trap> + 'static,
    ) {
        let function = NativeFunction::new::<CALLS_BACK>(name.into(), needs, move |frame| {
            function(&Call(*frame)).map(|result| result.owned)
        });
        self.by_name
            .insert((package.into(), name.into()), Native { intrinsic: None, function: Some(function) });
    }

    /// A function that was added under this name stays, for the types that the intrinsic does not suit.
    pub fn add_intrinsic(&mut self, package: &str, name: &str, intrinsic: Intrinsic) {
        self.by_name.entry((package.into(), name.into())).or_default().intrinsic = Some(intrinsic);
    }

    /// A module may then declare functions that are not here. To call one is a fault, with `excuse` after its name.
    pub fn excuse_missing(&mut self, excuse: &'static str) {
        self.excuse = Some(excuse);
    }

    /// What takes the place of a function that is not here, if that is excused.
    pub(super) fn stand_in(&self, symbol: &Symbol) -> Option<Native> {
        let refusal = format!("`{symbol}` {}", self.excuse?);
        let function =
            NativeFunction::new::<false>(symbol.name.clone(), &[], move |_| Err(Trap::fault(&refusal)));
        Some(Native { intrinsic: None, function: Some(function) })
    }

    /// For what many natives use, and find by its type with [`Call::shared`].
    pub fn share(&mut self, state: Rc<dyn Any>) {
        self.shared.push(state);
    }

    /// For natives that buffer what they write: `flush` is called whenever a call from the host ends,
    /// however it does.
    pub fn add_flush(&mut self, flush: impl Fn() -> Result<(), Trap> + 'static) {
        self.flushes.push(Rc::new(flush));
    }

    /// Each thread that runs tasks gets its natives from `supplier`. One that it lacks is a fault there.
    pub fn supply_tasks(&mut self, supplier: impl Fn() -> Self + Send + Sync + 'static) {
        self.for_tasks = Some(Arc::new(supplier));
    }

    /// For natives with a state that one task must not leave to the next: `reset` is called before and after each.
    pub fn add_reset(&mut self, reset: impl Fn() + 'static) {
        self.resets.push(Rc::new(reset));
    }

    /// For natives with a state that a worker must not carry from one request or element to the next: `clean_up` is
    /// called whenever the function of a task ends, however it does. If it fails, so has that call.
    pub fn add_clean_up(&mut self, clean_up: impl Fn() -> Result<(), Trap> + 'static) {
        self.clean_ups.push(Rc::new(clean_up));
    }

    pub(super) fn clean_up(&self) -> Result<(), Trap> {
        call_all(&self.clean_ups)
    }

    pub(super) fn reset(&self) {
        self.resets.iter().for_each(|reset| reset());
    }

    /// Each function's dotted name, and what it has declared that it reaches.
    pub fn declared(&self) -> impl Iterator<Item = (&str, &'static [Capability])> {
        (self.by_name.iter().chain(self.lazy_modules.iter().flat_map(LazyModule::functions)))
            .filter_map(|((_, name), native)| Some((name.as_str(), native.function.as_ref()?.needs)))
            .map(|(name, needs)| {
                let by_argument = self.reaching_by_argument.iter().find(|(it, _)| *it == name);
                (name, by_argument.map_or(needs, |&(_, reach)| reach))
            })
    }

    #[inline]
    pub(super) fn flush(&self) -> Result<(), Trap> {
        call_all(&self.flushes)
    }

    pub(super) fn get(&self, symbol: &Symbol) -> Option<&Native> {
        let key = (symbol.package.clone(), symbol.to_string().into());
        let is_its_own = |lazy: &&LazyModule| symbol.package == lazy.package && symbol.module == lazy.name;
        self.by_name.get(&key).or_else(|| self.lazy_modules.iter().find(is_its_own)?.functions().get(&key))
    }
}

/// Gives the first failure.
#[inline]
fn call_all(hooks: &[Hook]) -> Result<(), Trap> {
    let mut first = Ok(());
    for hook in hooks {
        first = first.and(hook());
    }
    first
}
