//! A finished run of `cake`.

use std::os::unix::process::ExitStatusExt;
use std::path::Path;
use std::process::Output;

pub struct Run {
    /// As a shell reports it: 128 and the signal's number if one ended the process.
    pub code: i32,
    pub stdout: String,
    pub stderr: String,
    folder: String,
}

impl Run {
    pub(super) fn new(output: Output, folder: &Path) -> Self {
        Self {
            code: output.status.code().or(output.status.signal().map(|signal| 128 + signal)).unwrap(),
            stdout: String::from_utf8(output.stdout).unwrap(),
            stderr: String::from_utf8(output.stderr).unwrap(),
            folder: folder.display().to_string(),
        }
    }

    #[track_caller]
    pub fn success(self) -> Self {
        self.exits(0)
    }

    #[track_caller]
    pub fn exits(self, code: i32) -> Self {
        assert_eq!(self.code, code, "\n{}", self.transcript());
        self
    }

    /// Checks that stdout or stderr holds `text`.
    #[track_caller]
    pub fn says(self, text: &str) -> Self {
        assert!(self.stdout.contains(text) || self.stderr.contains(text), "no {text:?} in:\n{}", self.transcript());
        self
    }

    #[track_caller]
    pub fn never_says(self, text: &str) -> Self {
        assert!(!self.stdout.contains(text) && !self.stderr.contains(text), "{text:?} in:\n{}", self.transcript());
        self
    }

    #[track_caller]
    pub fn json(&self) -> serde_json::Value {
        serde_json::from_str(&self.stdout).unwrap_or_else(|error| panic!("{error} in:\n{}", self.transcript()))
    }

    /// What a person sees, for a snapshot. The app's folder reads `[APP]`.
    pub fn transcript(&self) -> String {
        format!("exit {}\n--- stdout\n{}--- stderr\n{}", self.code, self.stdout, self.stderr)
            .replace(&self.folder, "[APP]")
    }
}
