//! A parsed file, with names resolved against its namespace and imports.

use std::ops::Range;
use std::path::PathBuf;
use std::rc::Rc;

use super::Value;
use crate::base::diagnostic::{Place, Source};

pub(super) type Name = Rc<str>;
pub(super) type Block = Vec<Stmt>;

pub(super) struct File {
    pub source: Source,
    pub path: PathBuf,
}

pub(super) struct Script {
    pub file: Rc<File>,
    pub body: Block,
    /// Every function that the file declares, under a condition too.
    pub functions: Vec<Name>,
}

pub(super) struct Function {
    pub file: Rc<File>,
    pub name: Name,
    pub parameters: Vec<Parameter>,
    pub body: Block,
    pub is_public: bool,
    pub span: Range<usize>,
}

pub(super) struct Parameter {
    pub name: Name,
    pub default: Option<Expr>,
    pub by_reference: bool,
    pub variadic: bool,
    pub promoted: bool,
}

/// A class or trait.
pub struct Class {
    /// With its namespace.
    pub name: Rc<str>,
    pub parent: Option<Rc<str>>,
    pub traits: Vec<Rc<str>>,
    pub is_abstract: bool,
    pub place: Place,
    /// A member that does not parse.
    pub broken: Option<Place>,
    pub(super) file: Rc<File>,
    pub(super) constants: Vec<(Name, Expr)>,
    pub(super) properties: Vec<(Name, Expr)>,
    pub(super) statics: Vec<(Name, Expr)>,
    pub(super) methods: Vec<Rc<Function>>,
}

impl Class {
    /// The name of each method that it declares itself, whether that is public, and its place.
    pub fn methods(&self) -> impl Iterator<Item = (&str, bool, Place)> {
        self.methods.iter().map(|method| (&*method.name, method.is_public, self.file.source.place(method.span.clone())))
    }
}

pub(super) enum Stmt {
    Expr(Expr),
    Block(Block),
    If(Vec<(Expr, Block)>, Block),
    Switch(Expr, Vec<(Option<Expr>, Block)>),
    Loop(Box<Loop>),
    Foreach(Box<Foreach>),
    Break(usize),
    Continue(usize),
    Return(Expr),
    Try { body: Block, caught: Option<(Option<Name>, Block)>, finally: Block },
    Unset(Vec<Expr>),
    Global(Vec<Name>),
    Static(Vec<(Name, Expr)>),
    Const(Vec<(Name, Expr)>),
    Function(Rc<Function>),
    Class(Rc<Class>),
    Unreadable(&'static str, Range<usize>),
}

/// `while`, `do` and `for`.
pub(super) struct Loop {
    pub condition: Expr,
    pub tests_first: bool,
    pub step: Option<Expr>,
    pub body: Block,
}

pub(super) struct Foreach {
    pub subject: Expr,
    pub key: Option<Expr>,
    pub value: Expr,
    pub body: Block,
}

pub(super) struct Expr {
    pub form: Form,
    pub span: Range<usize>,
}

pub(super) enum Form {
    Literal(Value),
    Interpolated(Vec<Expr>),
    /// Also a `list()` to assign to.
    Array(Vec<Item>),
    Variable(Box<Expr>),
    Constant(Name),
    ClassConstant(Box<Expr>, Name),
    StaticProperty(Box<Expr>, Name),
    Index(Box<Expr>, Option<Box<Expr>>),
    Property(Box<Expr>, Box<Expr>),
    Reference(Box<Expr>),
    Assign(Box<Expr>, Box<Expr>),
    Update {
        target: Box<Expr>,
        operator: &'static str,
        operand: Box<Expr>,
        gives_old: bool,
    },
    /// Also a cast, named by its type.
    Unary(&'static str, Box<Expr>),
    /// Operators applied from left to right. Kept flat, so that a long chain is not deep.
    Binary(Box<Expr>, Vec<(&'static str, Expr)>),
    Ternary(Box<Expr>, Option<Box<Expr>>, Box<Expr>),
    /// The default arm has no conditions, and comes last.
    Match(Box<Expr>, Vec<(Vec<Expr>, Expr)>),
    Sequence(Vec<Expr>),
    Call(Box<Callee>, Vec<Item>),
    /// With no list of names it is an arrow function, which copies every variable.
    Closure(Rc<Function>, Option<Vec<(Name, bool)>>),
    Include {
        path: Box<Expr>,
        once: bool,
        required: bool,
    },
    Throw,
    Exit,
    Unreadable(&'static str),
}

pub(super) enum Callee {
    Function(Name),
    Value(Expr),
    Static(Expr, Expr),
    Method(Expr, Expr),
    New(Expr),
    Anonymous(Rc<Class>),
}

/// An element of an array, or an argument, whose name is then the key.
pub(super) struct Item {
    pub key: Option<Expr>,
    pub value: Expr,
    pub spread: bool,
}
