//! Small programs, each with the value that it must give.

use std::collections::BTreeMap;

use super::*;

/// Records `note(…)` calls, with a `?` for one under an unknown condition.
#[derive(Default)]
struct Notes(Vec<String>);

impl Framework for () {}

impl<F: Framework> Host<F> for Notes {
    fn call(&mut self, php: &mut Php<F>, call: &Call) -> Option<Value> {
        match &*call.name {
            "note" => self.0.push(format!("{}{}", shown(&call.args[0]), if php.doubt().is_some() { "?" } else { "" })),
            "scope" => return Some(php.call(self, &call.args[0], vec!["inner".into()], &call.place)),
            _ => return None,
        }
        Some(Value::Null)
    }
}

fn shown(value: &Value) -> String {
    match value {
        Value::Array(array) => {
            let entry = |(key, value)| if array.is_list() { shown(value) } else { format!("{key}:{}", shown(value)) };
            format!("[{}]", array.iter().map(entry).collect::<Vec<_>>().join(","))
        }
        Value::Unknown(_) => "UNKNOWN".to_owned(),
        Value::Null => "null".to_owned(),
        Value::Bool(value) => value.to_string(),
        other => other.text().unwrap().to_string(),
    }
}

fn run(code: &str) -> (Php<()>, Value, Vec<String>) {
    run_in(|_| (), code)
}

fn run_in<F: Framework>(framework: fn(&Path) -> F, code: &str) -> (Php<F>, Value, Vec<String>) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.php");
    std::fs::write(&path, format!("<?php {code}")).unwrap();
    std::fs::write(folder.path().join("b.php"), "<?php $from_b = 'b'; return ['k' => 1];").unwrap();
    std::fs::create_dir(folder.path().join("config")).unwrap();
    let env = BTreeMap::from([("SET".to_owned(), "yes".to_owned())]);
    let (mut php, mut notes) = (Php::new(folder.path(), env, framework(folder.path())), Notes::default());
    let value = php.include(&mut notes, &path, &[]);
    (php, value, notes.0)
}

fn check(cases: &[(&str, &str)]) {
    check_in(|_| (), cases);
}

pub(crate) fn check_in<F: Framework>(framework: fn(&Path) -> F, cases: &[(&str, &str)]) {
    let wrong = cases.iter().filter_map(|(code, expected)| {
        let (php, value, _) = run_in(framework, code);
        let got = php.finish().map_or_else(|error| error.message(), |()| shown(&value));
        (got != *expected).then(|| format!("{code}\n  gave {got}, not {expected}"))
    });
    assert_eq!(wrong.collect::<Vec<_>>().join("\n"), "");
}

#[test]
fn known_code_gives_what_php_gives() {
    check(&[
        (r#"$a = ['k' => 'v']; $n = 'x'; return "$a[k]-{$a['k']}-${n}\t\x41\101\u{e9}\$\q";"#, "v-v-x\tAAé$\\q"),
        (r"return 'it\'s\n\\';", r"it's\n\"),
        ("$n = 1; return <<<T\n  a $n\n   \"b\"\n  T;\n", "a 1\n \"b\""),
        ("return <<<'T'\n$n\\t\nT;\n", "$n\\t"),
        (
            "return [1 + 2 * 3, 7 / 2, 7 % 4, 2 ** 3, 0x1F, 010, -1.5, 1 <=> 2, 'a' . 1 + 1];",
            "[7,3.5,3,8,31,8,-1.5,-1,a2]",
        ),
        (
            "return ['1' == '01', 'a' == 0, null == false, [1] === [1], '1' === 1, !empty('0')];",
            "[true,false,true,true,false,false]",
        ),
        ("$a = Array('5' => 'a', 'b'); $a['x']['y'][] = 1; unset($a[5]); return $a;", "[6:b,x:[y:[1]]]"),
        ("list($a, , $b) = [1, 2, 3]; ['k' => $c] = ['k' => 4]; [$a, $b] = [$b, $a]; return [$a, $b, $c];", "[3,1,4]"),
        ("$a = [1, 2]; foreach ($a as &$v) { $v *= 2; } unset($v); $b = &$a[0]; $b++; return [...$a, 5];", "[3,4,5]"),
        (
            "$s = ''; for ($i = 0; $i < 9; $i++): if ($i == 1) continue; \
             if ($i > 3) break; $s .= $i; endfor; return $s;",
            "023",
        ),
        (
            "switch ('b') { case 'a': $s = 1; default: $s = 2; case 'b': $s = 3; case 'c': $s++; break; } return $s;",
            "4",
        ),
        ("if (0): return 1; elseif (0): return 2; else: return 3; endif;", "3"),
        ("if (0) return 1; else if (1) return 2; else return 3;", "2"),
        (
            "$n = 1; $f = function ($a = 2) use (&$n) { $n += $a; }; $f(); $g = fn ($x) => $x + $n; return $g(x: 1);",
            "4",
        ),
        ("return f(3); function f($n) { static $calls = 0; $calls++; return $n ? f($n - 1) : $calls; }", "4"),
        (
            "class A { const C = 'c'; static $s = 1; var $p = [self::C]; function A($x) { $this->p[] = $x; } }
          class B extends A { function m() { return [$this->p, static::C, ++self::$s]; } }
          $a =& new A('x'); return [$a->p, (new B)->m()];",
            "[[c,x],[[c],c,2]]",
        ),
        (r"namespace N; use A\{B, C as D}; return [B::class, D\E::class, F::class, \G::class];", r"[A\B,A\C\E,N\F,G]"),
        ("try { throw new Exception('x'); return 1; } catch (Exception $e) { return 2; }", "2"),
        (
            "$v = require __DIR__ . '/b.php'; return [$v, $from_b, @include 'none.php', $unset ?? 'd'];",
            "[[k:1],b,false,d]",
        ),
        (
            "return [env('SET'), env('UNSET', 'd'), getenv('UNSET'), isset($_ENV['UNSET']), $_SERVER['SET']];",
            "[yes,d,false,false,yes]",
        ),
        (
            "return [sprintf('%2$s-%1$03d%%', 7, 'a'), substr('hello', -3, 2), \
             explode(',', 'a,b,c', 2), dirname('/a/b/c', 2)];",
            "[a-007%,ll,[a,b,c],/a]",
        ),
        ("preg_match('/(?<n>\\d+)/', 'a12', $m); return [$m['n'], preg_replace('#(a)#i', '[$1]', 'Ab')];", "[12,[A]b]"),
        ("return [preg_match_all('/(?<n>a)(b)?/', 'ab a', $m), $m];", "[2,[0:[ab,a],n:[a,a],1:[a,a],2:[b,]]]"),
        (
            "$a = ['x' => 1, 'y' => 2, 'z' => 3]; $seen = [key($a), end($a), key($a), prev($a)]; unset($a['x']);
             return [$seen, current($a), next($a), next($a), key($a), prev($a), reset($a), end(explode('.', 'a.b'))];",
            "[[x,3,z,2],2,3,false,null,false,2,b]",
        ),
        (
            r#"return [sprintf('%03d|%3d', -5, -5), ucwords("a\tb"), ucwords('a-b c', '-'), strstr('a@b', '@', true),
               mb_strtolower('É', 'UTF-8'), pathinfo('/a/b.c.php', PATHINFO_FILENAME), str_replace('a', 'b', ['ca'])];"#,
            "[-05| -5,A\tB,A-B c,a,é,b.c,[cb]]",
        ),
        (
            "return array_map(fn ($v) => filter_var($v, FILTER_VALIDATE_BOOL, FILTER_NULL_ON_FAILURE), ['On', '', 'x']);",
            "[true,false,null]",
        ),
        (
            "$a = ['x' => '1', 'y' => 1]; return [array_filter($a, fn ($k) => $k == 'y', ARRAY_FILTER_USE_KEY),
             array_reduce($a, fn ($sum, $n) => $sum + $n, 5), array_search(1, $a, true), array_column([$a], 'y', 'x'),
             preg_grep('/b/', ['a', 'b'])];",
            "[[y:1],7,y,[1:1],[1:b]]",
        ),
        ("return parse_url('mysql://u:p@h:1/d?x=1');", "[scheme:mysql,host:h,port:1,user:u,pass:p,path:/d,query:x=1]"),
        (
            "$a = ['b', 'a']; sort($a); return array_map('strtoupper', array_merge($a, array_filter([0, 'c'])));",
            "[A,B,C]",
        ),
        ("if (!function_exists('mine')) { function mine() { return 1; } } ?> <p> <?php return mine();", "1"),
    ]);
}

#[test]
fn patterns_give_what_php_gives_or_are_unknown() {
    check(&[
        ("return [preg_replace('/x*/', '-', 'axb'), preg_split('//u', 'aéb')];", "[-a--b-,[,a,é,b,]]"),
        ("return preg_replace('/^a|b$/m', '-', \"ab\\nab\");", "--\n--"),
        ("return preg_replace('/(?<=a)b # c/x', '-', 'abb');", "a-b"),
        ("preg_match('/<(.*?)>/', str_repeat('x', 30000) . '<y>', $m); return $m;", "[<y>,y]"),
        ("return preg_match('/(a+)+$/', str_repeat('a', 60) . 'b');", "UNKNOWN"),
        ("return preg_match('/1+[xy]/', str_repeat('1', 7000));", "UNKNOWN"),
        ("return preg_match('/\\\\((?R)?\\\\)/', '(())');", "UNKNOWN"),
    ]);
}

#[test]
fn what_is_unknown_spreads_and_no_further() {
    check(&[
        (
            "return [x() ?: 'd', x() ?? 'd', 'a' . x(), NOPE, $nope, $_SERVER['HTTP_HOST']];",
            "[UNKNOWN,UNKNOWN,UNKNOWN,UNKNOWN,UNKNOWN,UNKNOWN]",
        ),
        ("return [x() && false, x() || true, x() ? 1 : 1];", "[false,true,1]"),
        (
            "$a = ['h' => 1, 'd' => 2]; if (x()) { $a['d'] = 3; $a['n'] = 4; } return [$a, isset($a['z']), count($a)];",
            "[[h:1,d:UNKNOWN,n:UNKNOWN],false,UNKNOWN]",
        ),
        ("$a = 1; if (x()) { $a = 2; } else { $b = $a; } $c = 3; return [$a, $b, $c];", "[UNKNOWN,UNKNOWN,3]"),
        ("function f() { if (x()) { return [1, 2]; } return [1, 3]; } return f();", "[1,UNKNOWN]"),
        ("$a = 1; if (x()) { $a = 2; exit; } return $a;", "1"),
        ("$a = 1; try { if (x()) throw new E; } catch (E $e) { $a = 2; } return $a;", "UNKNOWN"),
        ("$a = 1; switch (x()) { case 1: $b = 2; break; default: $b = 2; $a = 5; } return [$a, $b];", "[UNKNOWN,2]"),
        ("$a = 0; while (x()) { $a++; } $b = 0; foreach (x() as $v) { $b = 1; } return [$a, $b];", "[UNKNOWN,UNKNOWN]"),
        (
            "$m = array_merge(['a' => 1], x(), ['b' => 2]); return [$m['a'], $m['b'], $m['c'] ?? 3];",
            "[UNKNOWN,2,UNKNOWN]",
        ),
        ("$a = ['k' => 1]; $b = $a; $a[x()] = 2; tweak($b); return [$a['k'], $b['k']];", "[UNKNOWN,UNKNOWN]"),
        ("$a = [1, 2]; if (x()) { end($a); } return [key($a), $a, reset($a), key($a)];", "[UNKNOWN,[1,2],1,0]"),
        ("return require '../outside.php';", "UNKNOWN"),
        ("return ['a' => 1 'b' => 2];", "UNKNOWN"),
    ]);
}

#[test]
fn a_host_knows_when_it_runs_under_doubt() {
    let (php, _, notes) = run("note(1); if (x()) { note(2); } else { note(3); } note(4);
        foreach ([5, 6] as $n) { if ($n == 5 && x()) continue; note($n); }
        scope(function ($name) { note($name); if (x()) return; note(7); }); note(8); lost(fn () => 1); idle();");
    assert_eq!(notes, ["1", "2?", "3?", "4", "5?", "6", "inner", "7?", "8"]);
    assert_eq!(php.gaps().iter().map(|gap| gap.kind).collect::<Vec<_>>(), [GapKind::Escape, GapKind::Call]);
}

#[test]
fn a_pattern_pays_for_what_it_reads_without_backtracking() {
    let searches = |pattern: &str| {
        let code =
            format!("$s = str_repeat('1', 7000); for ($i = 0; $i < 100; $i++) preg_match('/{pattern}[xy]/', $s);");
        run(&code).0.finish().map_err(|error| error.message().contains("steps"))
    };
    assert_eq!(searches("1{3}"), Ok(()));
    for pattern in ["1++", "(?>1+)", "(?=1+)", "1{6000}", "(?:1{80}){80}", "(1{100})\\1", &"1".repeat(6000)] {
        assert_eq!(searches(pattern), Err(true), "{pattern:.20}");
    }
}

#[test]
fn every_runaway_ends_with_a_message() {
    let nested = format!("return {}1{};", "[".repeat(5000), "]".repeat(5000));
    for (code, expected) in [
        ("while (true) {}", "steps"),
        ("for (;;) { $a[] = 1; }", "steps"),
        ("while (true) { if (x()) break; }", "steps"),
        ("while (true) { preg_match('/(a+)+$/', str_repeat('a', 60) . 'b'); }", "steps"),
        // No one position of the subject backtracks much.
        ("$s = str_repeat('aaaaaaaaaaaab', 3000); while (true) { preg_match_all('/(a+)+$/', $s); }", "steps"),
        ("function f() { return f(); } f();", "nested more than 250"),
        ("$f = function () use (&$f) { scope($f); }; $f();", "nested more than 250"),
        ("class A { const B = self::B; } return A::B;", "nested more than 250"),
        ("require __FILE__;", "a.php -> a.php"),
        ("$s = 'x'; while (true) { $s .= $s; }", "too large"),
        ("$a = [1]; while (true) { $a = [$a, $a]; }", "too large"),
        ("return str_repeat('x', 1 << 40) . range(0, PHP_INT_MAX);", "too large"),
        ("$a = 1; while (true) { $a = [$a]; }", "nested more than 100"),
        ("$f = 1; while (true) { $f = fn () => $f; }", "nested more than 100"),
        (&nested, "nested more than 100"),
    ] {
        let message = run(code).0.finish().expect_err(code).message();
        assert!(message.contains(expected), "{code:.60}: {message}");
    }
}
