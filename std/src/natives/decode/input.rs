//! What the decoder asks of a format.

use std::borrow::Cow;

use dargon_vm::Value;
use serde::de;

use super::{Shape, Wanted};

/// A value that has been kept unread, and can be read any number of times.
pub trait Piece: Copy {
    type Error: de::Error;

    fn read<'vm>(self, wanted: Wanted<'_, 'vm>) -> Result<Value<'vm>, Self::Error>;

    /// For a union's member, whose value is wrapped afterwards; or the union itself, to go by shape alone.
    fn read_by_shape<'vm>(self, wanted: Wanted<'_, 'vm>) -> Result<Value<'vm>, Self::Error>;

    /// As a `json.Raw`.
    fn read_raw<'vm>(self, wanted: Wanted<'_, 'vm>) -> Result<Value<'vm>, Self::Error>;

    /// `None` unless it is an array or an object.
    fn container(self) -> Option<Shape>;

    /// Those of an object, each once.
    fn keys(&self) -> Result<Vec<Cow<'_, str>>, Self::Error>;

    /// About how many bytes reading it goes over.
    fn size(self) -> usize;
}

/// An array that is being read.
pub trait Elements {
    type Error: de::Error;

    fn next<'vm>(&mut self, wanted: Wanted<'_, 'vm>) -> Result<Option<Value<'vm>>, Self::Error>;

    /// False at the end.
    fn skip(&mut self) -> Result<bool, Self::Error>;
}

/// An object that is being read. Each `next_name` is followed by one `value` or `pass`.
pub trait Entries<'t> {
    type Error: de::Error;
    type Piece: Piece;

    /// Whether the later of a map's two equal keys counts. Otherwise they are an error.
    const MAY_REPEAT: bool;

    fn next_name(&mut self) -> Result<Option<Cow<'t, str>>, Self::Error>;

    /// The latest name, as a map's key of a type that is not text.
    fn key<'vm>(&self, name: &str, wanted: Wanted<'_, 'vm>) -> Result<Value<'vm>, Self::Error>;

    /// Where the latest name is in the text, if the format tells.
    fn offset(&self) -> Option<usize>;

    fn value<'vm>(&mut self, wanted: Wanted<'_, 'vm>) -> Result<Value<'vm>, Self::Error>;

    fn pass(&mut self) -> Result<Self::Piece, Self::Error>;
}
