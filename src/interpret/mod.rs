//! interpret

mod text;
mod value;

pub use text::Text;
pub use value::Value;
