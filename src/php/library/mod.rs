//! PHP's built-in functions. `None` is a function, or a use of one, that is not evaluated.

mod arrays;
mod formats;
mod patterns;
mod reflection;
mod regex;
mod system;
mod text;
mod urls;

pub(crate) use formats::parse_ini;
pub use urls::parse_query;

use super::eval::Run;
use super::{Call, Framework, Value};

/// The argument that a function takes by reference.
pub(crate) fn changed_argument(name: &str) -> Option<usize> {
    match name {
        "array_push" | "array_pop" | "array_shift" | "array_unshift" | "array_splice" | "array_walk" => Some(0),
        "array_walk_recursive" | "array_multisort" | "shuffle" | "settype" | "natsort" | "natcasesort" => Some(0),
        "sort" | "rsort" | "asort" | "arsort" | "ksort" | "krsort" | "usort" | "uasort" | "uksort" => Some(0),
        "reset" | "end" | "next" | "prev" => Some(0),
        "parse_str" | "exec" | "system" | "passthru" => Some(1),
        "preg_match" | "preg_match_all" => Some(2),
        _ => None,
    }
}

impl<F: Framework> Run<'_, F> {
    pub(crate) fn library_function(&mut self, call: &Call) -> Option<Value> {
        if let Some(value) =
            self.class_function(call).or_else(|| self.system_function(call)).or_else(|| self.array_function(call))
        {
            return Some(value);
        }
        if !call.named.is_empty() {
            return None;
        }
        let name = &*call.name;
        if let Some(unknown) = call.args.iter().find_map(Value::unknown) {
            // Only what is plainly free of effects may be skipped without recording a gap.
            let is_pure = ["str", "array_", "preg_", "mb_", "is_"].iter().any(|start| name.starts_with(start));
            return (is_pure || text::OTHER_NAMES.contains(&name)).then(|| unknown.clone().into());
        }
        if !self.php.check_weight(text::weight_of_result(name, &call.args)) {
            return Some(Value::Null);
        }
        text::function(name, &call.args)
            .or_else(|| arrays::of_known(name, &call.args))
            .or_else(|| self.pattern_function(call))
    }

    /// The result, and the new value of the argument that [`changed_argument`] names.
    pub(super) fn changing_function(&mut self, call: &Call) -> Option<(Value, Value)> {
        match &*call.name {
            "preg_match" => self.preg_match(call),
            "preg_match_all" => self.preg_match_all(call),
            "reset" | "end" | "next" | "prev" => arrays::move_pointer(call),
            "parse_str" => Some((Value::Null, parse_query(call.args.first()?.as_str()?)?.into())),
            name => arrays::change(name, &call.args),
        }
    }
}
