//! What every other module may use. It knows nothing of databases or of CakePHP apps.

pub mod diagnostic;
pub mod dotenv;
pub mod expand;
pub mod files;
pub mod inflect;
pub mod slugify;
pub mod stop;
pub mod time;
pub mod wildcard;
pub mod yaml;

/// `from_variants!(Value: i64 => Int, &str => Text)` implements `From` for each type, by that variant.
#[macro_export]
macro_rules! from_variants {
    ($name:ty: $($from:ty => $variant:ident),*) => {$(
        impl From<$from> for $name {
            fn from(value: $from) -> Self {
                Self::$variant(value.into())
            }
        }
    )*};
}
