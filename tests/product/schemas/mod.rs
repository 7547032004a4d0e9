//! DTDs, XML Schemas and RELAX NG: what they are imported as, and that xmllint agrees with all that is made from them.

mod edits;
mod importers;
mod markup;
mod messages;
mod random;
mod spelling;
mod subset;
mod validate;
mod xmllint;
