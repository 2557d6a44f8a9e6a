//! Evaluates expressions, with SPARQL's rules for types and errors.

mod cast;
mod compare;
mod datatypes;
mod decimal;
mod evaluate;
mod exact;
mod functions;
mod library;
mod number;
mod operand;
mod order;
mod regexes;

pub use cast::is_cast_target;
pub use evaluate::{Environment, Evaluator};
pub use number::Number;
pub use operand::{ExpressionResult, Operand};
pub use order::OrderKey;
