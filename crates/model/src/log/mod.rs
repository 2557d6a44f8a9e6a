//! Log entries: how they are built from writes, and how they are cut into frames.

pub(crate) mod builder;
pub(crate) mod entry;
pub(crate) mod frame;
pub(crate) mod graph_edit;
