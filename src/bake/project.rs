//! The files of a new app.

use super::model::snake;
use crate::embed;

/// Each file's path in the app, and its text.
pub fn project(name: &str) -> Vec<(&'static str, String)> {
    let files: super::Embedded =
        embed!("project": "cake.yml", "env", "gitignore", "migrations/001_create_users.yml", "routes.yml");
    let file = |(path, text): &(&'static str, &str)| {
        // Under their real names, git would act on these two in this repository.
        let path = match *path {
            "env" => ".env",
            "gitignore" => ".gitignore",
            path => path,
        };
        (path, text.replace("NAME", &snake(name)))
    };
    files.iter().map(file).collect()
}
