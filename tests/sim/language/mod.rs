//! What queries, updates and traversals answer.

mod differential;
mod queries;
mod terms;
mod traversals;
mod updates;
