//! Builds declarations and code by hand.

use std::sync::Arc;

pub use dgm_format::Instruction::*;
use dgm_format::*;

pub const INT: TypeId = TypeId::INT;
pub const STR: TypeId = TypeId::STR;
pub const BOOL: TypeId = TypeId::BOOL;

/// A catalog, and a function in it that is being written.
#[derive(Clone)]
pub struct Fixture {
    pub catalog: Catalog,
    pub package: Name,
    pub function: Function,
    pub code: Code,
    /// Where the package's declarations start.
    pub mark: Mark,
}

impl Fixture {
    pub fn new() -> Self {
        Self::in_package("app", Catalog::default())
    }

    pub fn in_package(package: &str, mut catalog: Catalog) -> Self {
        let mark = catalog.mark();
        let file =
            catalog.files.push(File { package: package.into(), path: "main.dg".into(), doc: String::new() });
        let header = Header {
            symbol: Symbol { package: package.into(), ..Symbol::default() },
            visibility: Visibility::Exported,
            file,
            position: Position::default(),
            doc: String::new(),
        };
        let function = blank(header);
        Self { catalog, package: package.into(), function, code: Code::default(), mark }
    }

    pub fn header(&self, name: &str) -> Header {
        let mut header = self.function.header.clone();
        header.symbol.name = name.into();
        header
    }

    pub fn move_to_another_file(&mut self) {
        let file = File { package: self.package.clone(), path: "other.dg".into(), doc: String::new() };
        self.function.header.file = self.catalog.files.push(file);
    }

    pub fn ty(&mut self, ty: Type) -> TypeId {
        self.catalog.types.intern(ty)
    }

    pub fn list(&mut self, element: TypeId) -> TypeId {
        self.catalog.types.array(element, Length::Resizable)
    }

    pub fn type_param(&mut self, constraint: Constraint) -> TypeId {
        self.function.type_params.push(TypeParam { name: "T".into(), constraint });
        self.ty(Type::Param(self.function.type_params.len() as u32 - 1, "T".into()))
    }

    pub fn push(&mut self, ty: TypeId, literal: Literal) -> Instruction {
        Push(self.catalog.intern_constant(ty, literal))
    }

    pub fn default(&mut self, ty: TypeId) -> Instruction {
        self.push(ty, Literal::Default)
    }

    pub fn record(&mut self, name: &str, fields: Vec<dgm_format::Field>) -> TypeId {
        let header = self.header(name);
        let id = self.catalog.records.push(dgm_format::Record { header, type_params: Vec::new(), fields });
        self.ty(Type::Record(id, [].into()))
    }

    pub fn global(&mut self, name: &str, ty: TypeId, kind: GlobalKind) -> Variable {
        let header = self.header(name);
        Variable::Global(self.catalog.globals.push(Global { header, ty, kind }))
    }

    pub fn local(&mut self, kind: LocalKind, ty: TypeId) -> Variable {
        let name = char::from(b'a' + (self.code.locals.len() % 26) as u8).to_string().into();
        Variable::Local(self.code.locals.push(Local { name, ty, kind, key: None }))
    }

    pub fn param(&mut self, kind: LocalKind, ty: TypeId) -> Variable {
        let variable = self.local(kind, ty);
        let name = self.code.locals[id(variable)].name.clone();
        let passing = if kind.is_reference() { Passing::Reference } else { Passing::Value };
        self.function.params.push(Param { name, ty, passing, plain_var: false, default: None });
        variable
    }

    pub fn keyed(&mut self, kind: LocalKind, ty: TypeId, key: u32) -> Variable {
        let variable = self.local(kind, ty);
        self.code.locals[id(variable)].key = Some(key);
        variable
    }

    pub fn cleanup(&mut self, handler: std::ops::Range<u32>, covers: std::ops::Range<u32>) {
        let [handler, covers] = [handler, covers].map(|range| Label(range.start)..Label(range.end));
        self.code.cleanups.push(Cleanup { covers, handler });
    }

    /// Declares the function with this code, and starts a new one.
    pub fn finish(&mut self, name: &str, instructions: &[Instruction]) -> Callee {
        let positions = vec![Position::default(); instructions.len()];
        let code = Code { instructions: instructions.into(), positions, ..std::mem::take(&mut self.code) };
        let header = self.header(name);
        let function = std::mem::replace(&mut self.function, blank(header.clone()));
        let function =
            self.catalog.functions.push(Function { header, body: Body::Code(Arc::new(code)), ..function });
        Callee { function, type_args: [].into() }
    }

    pub fn verify(&self, instructions: &[Instruction]) -> Result<Flow, VerifyError> {
        let mut copy = self.clone();
        let callee = copy.finish("tested", instructions);
        verify_function(&mut copy.catalog, callee.function)
    }

    #[track_caller]
    pub fn accepts(&self, instructions: &[Instruction]) -> Flow {
        self.verify(instructions).unwrap_or_else(|error| panic!("refused: {error}"))
    }

    #[track_caller]
    pub fn refuses(&self, instructions: &[Instruction], reason: &str) {
        assert_mentions(self.verify(instructions).expect_err("the code was accepted"), reason);
    }

    pub fn module(&self) -> Module {
        self.module_with(&Starts::default())
    }

    pub fn module_with(&self, starts: &Starts) -> Module {
        let package =
            Package { name: self.package.clone(), version: "1.0.0".into(), dependencies: Vec::new() };
        Module::extract(&self.catalog, package, &self.catalog.declared_since(self.mark, |_| true), starts)
    }

    #[track_caller]
    pub fn links(&self) {
        Catalog::default().link(&self.module()).unwrap_or_else(|error| panic!("refused: {error}"));
    }

    #[track_caller]
    pub fn does_not_link(&self, reason: &str) {
        assert_mentions(Catalog::default().link(&self.module()).expect_err("the module was linked"), reason);
    }
}

fn blank(header: Header) -> Function {
    let (type_params, params) = (Vec::new(), Vec::new());
    Function { header, role: Role::Named, type_params, params, result: TypeId::VOID, body: Body::Absent }
}

pub fn field(name: &str, ty: TypeId) -> dgm_format::Field {
    let (name, doc) = (name.into(), String::new());
    dgm_format::Field { name, ty, access: Access::Public, constant: false, default: None, doc }
}

pub fn id(variable: Variable) -> LocalId {
    match variable {
        Variable::Local(local) => local,
        Variable::Global(_) => panic!("not a local"),
    }
}

#[track_caller]
pub fn assert_mentions(error: impl ToString, reason: &str) {
    let message = error.to_string();
    assert!(message.contains(reason), "expected {reason:?} in {message:?}");
}

/// A slice of clones, so that instructions in variables can be used again.
macro_rules! code {
    ($($instruction:expr),* $(,)?) => { &[$(dgm_format::Instruction::clone(&$instruction)),*] };
}
pub(crate) use code;
