//! Inference: finding the types that are not written, in one pass.
//!
//! Types flow down as a [`Hint`](super::value::Hint), and up with each value. An expression that neither
//! settles, such as `[]`, `1 << n` or `if(c) 1 else 2`, is checked at once but left [`Open`](open::Open): it
//! tells what its type must be able to hold, as a [`Bound`](bound::Bound), and its code is built later, when
//! the expressions around it have decided. A bound is a set, so the order of operands makes no difference.
//!
//! Each type parameter of a call, and each output that is not written, is an inference
//! [variable](variables::Var) that collects bounds. Most are solved when their call ends. The `0` in
//! `fold(prices, 0, fun(sum, p) = sum + p)` is harder, since `sum` is used before anything shows that it is a
//! real. Such a variable is *live* while the function literal is checked. Code that depends on it is
//! [deferred](deferred), and written back into the tree at the end of the body. An operation that needs
//! the type right away, such as taking a field, solves the variable with what is known by then.

pub(super) mod arguments;
pub(super) mod bound;
pub(super) mod callbacks;
mod decide;
pub(super) mod deferred;
mod meet;
pub(super) mod open;
pub(super) mod unify;
pub(super) mod variables;
