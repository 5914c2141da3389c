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
