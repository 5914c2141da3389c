//! `--help`, completions and man pages.

use std::process::Command;

use crate::support::{Engine, TestApp, program};

/// Every command, as the words after `cake`, with its `--help`.
pub fn all_commands(app: &TestApp) -> Vec<(String, String)> {
    let (mut waiting, mut found) = (vec![String::new()], Vec::new());
    while let Some(command) = waiting.pop() {
        let help = app.cake(&format!("{command} --help")).success().stdout;
        let listed = help.lines().skip_while(|line| *line != "Commands:").skip(1).take_while(|line| !line.is_empty());
        let names = listed.filter_map(|line| line.split_whitespace().next()).filter(|name| *name != "help");
        waiting.extend(names.map(|name| format!("{command} {name}").trim().to_owned()));
        found.push((command, help));
    }
    found.sort();
    found
}

/// What is wrong with the arguments of a shell line that starts with `cake`. The command does not
/// run: it stops at the clock, which is read right after them.
fn mistake(line: &str) -> Option<String> {
    let app = TestApp::empty(Engine::Sqlite).now("never");
    let call = line.trim().strip_prefix("cake")?.split("  ").next().unwrap().trim_end_matches('\\');
    let words = shlex::split(call)?;
    let words = words.iter().take_while(|word| !word.starts_with(['<', '>', '|', '&', ';']) && !word.starts_with("2>"));
    let run = app.cake(&format!(
        "--dry-run {}",
        shlex::try_join(words.map(String::as_str).filter(|word| *word != "--dry-run")).unwrap()
    ));
    (run.code != 0 && !run.stderr.contains("CAKE_NOW")).then(|| format!("{line}\n{}", run.stderr))
}

#[test]
fn every_command_has_an_example_that_it_accepts() {
    let commands = all_commands(&TestApp::empty(Engine::Sqlite));
    assert!(commands.iter().any(|(command, _)| command == "slugs rebuild"));
    let mut faults = Vec::new();
    for (command, help) in commands {
        let examples: Vec<&str> = help.lines().skip_while(|line| !line.starts_with("Example")).collect();
        if !examples.iter().any(|line| line.contains(format!("cake {command}").trim())) {
            faults.push(format!("`cake {command} --help` has no example"));
        }
        faults.extend(examples.into_iter().filter_map(mistake));
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
    assert!(mistake("cake prune --no-such-flag").is_some());
}

#[test]
fn bash_completes_commands_and_flags_beside_a_broken_cake_yml() {
    let Some(bash) = program("bash") else { return };
    let app = TestApp::empty(Engine::Sqlite);
    app.write("cake.yml", "[");
    let script = app.cake("completions bash").success().stdout;
    let ask = "COMP_WORDS=(cake slugs reb); COMP_CWORD=2; _cake cake reb slugs; echo $COMPREPLY
               COMP_WORDS=(cake prune --older); _cake cake --older prune; echo $COMPREPLY";
    app.write("complete.bash", format!("{script}\n{ask}"));
    let output = Command::new(bash).arg(app.path("complete.bash")).output().unwrap();
    assert_eq!(app.outcome(output).success().stdout, "rebuild\n--older-than\n");
    for shell in ["zsh", "fish", "elvish", "powershell"] {
        app.cake(&format!("completions {shell}")).success().says("older-than");
    }
}

#[test]
fn every_command_has_a_man_page_with_its_example() {
    let app = TestApp::empty(Engine::Sqlite);
    app.cake("man pages --dry-run").success();
    assert!(!app.path("pages").exists());
    app.cake("man pages").success();
    for (command, _) in all_commands(&app) {
        let page = app.read(&format!("pages/{}.1", format!("cake {command}").trim().replace(' ', "-")));
        assert!(page.contains(".SH SYNOPSIS") && page.contains("Example"), "{page}");
    }
}
