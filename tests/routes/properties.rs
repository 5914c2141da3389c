//! What must hold for any table, tried on seeded random ones.

use cake_console::route_table::template::Template;
use cake_console::route_table::{Dispatch, Matcher, Params, Request, Route, Rules, Table, UrlTarget};
use cake_console::routes::lint::{Kind, lint};
use fastrand::Rng;

const SEGMENTS: [&str; 9] = ["a", "a", "b", "1", "{one}", "{one}", "{two}", "a{two}", "a.json"];
const PATTERNS: [&str; 5] = ["[0-9]+", "[ab]+", "a|1", "[^/]+", ".+"];
const VALUES: [&str; 9] = ["a", "b", "1", "ab", "a1", "Z", "a.json", "a%2Ejson", ""];

fn all_rules() -> impl Iterator<Item = Rules> {
    ["1.2", "1.3", "2", "3", "4.2", "4.5", "5"]
        .into_iter()
        .map(|version| Rules::CakePhp(version.parse().unwrap()))
        .chain([Rules::Plain])
}

fn pick<'a>(rng: &mut Rng, choices: &[&'a str]) -> &'a str {
    choices[rng.usize(..choices.len())]
}

fn random_table(rng: &mut Rng, rules: Rules) -> Table {
    let mut table = Table::new(rules);
    for index in 0..6 {
        let mut segments: Vec<&str> = (0..rng.usize(2..6) / 2).map(|_| pick(rng, &SEGMENTS)).collect();
        segments.dedup_by_key(|segment| segment.rsplit('{').next().map(str::to_owned));
        let path = format!("/{}{}", segments.join("/"), pick(rng, &["", "", "", "/*"]));
        let mut route = Route::new(&Template::parse(&path, Rules::Plain).respell(rules), &format!("things::do{index}"));
        for key in ["one", "two"].into_iter().filter(|key| path.contains(key)) {
            route.patterns.extend(rng.bool().then(|| (key.to_owned(), pick(rng, &PATTERNS).to_owned())));
            route.defaults.extend((rng.u8(..6) == 0).then(|| (key.to_owned(), "a".into())));
        }
        route.methods = pick(rng, &["", "", "GET", "POST", "GET POST"]).split_whitespace().map(str::to_owned).collect();
        if !rules.is_classic() {
            route.host = (rng.u8(..5) == 0).then(|| pick(rng, &["a.test", "*.test"]).to_owned());
            route.extensions.extend((rng.u8(..4) == 0).then(|| "json".to_owned()));
        }
        route.add_implied_defaults(rules);
        table.routes.push(route);
    }
    table.extensions = (rules.is_classic() && rng.bool()).then(|| vec!["json".to_owned()]);
    table
}

#[test]
fn no_url_matches_a_route_that_is_called_dead() {
    let mut rng = Rng::with_seed(6);
    for rules in all_rules() {
        let mut dead_in_all = 0;
        for _ in 0..80 {
            let table = random_table(&mut rng, rules);
            let matcher = Matcher::new(&table);
            for finding in lint(&table, None).findings.iter().filter(|finding| finding.kind != Kind::Extension) {
                dead_in_all += 1;
                let template = Template::parse(&table.routes[finding.route.unwrap()].template, rules);
                for _ in 0..150 {
                    let values = [pick(&mut rng, &VALUES), pick(&mut rng, &VALUES)];
                    let path = template.fill(str::to_owned, |key| values[usize::from(key == "two")].to_owned());
                    let request = Request::get(
                        &(path + pick(&mut rng, &["", "", "/", "//", "/a", "/1/b", ".json", "%2Ejson", "/.json"])),
                    )
                    .with_method(pick(&mut rng, &["GET", "POST", "PUT", "HEAD"]))
                    .on_host(pick(&mut rng, &["a.test", "b.test", "other"]));
                    let found = matcher.find(&request).unwrap().map(|found| found.index);
                    assert_ne!(found, finding.route, "{request:?} in {table:#?}");
                }
            }
        }
        assert!(dead_in_all >= 5, "{rules}: the tables have too few dead routes to show anything");
    }
}

#[test]
fn check_gives_back_what_generate_was_given() {
    let mut rng = Rng::with_seed(7);
    for rules in all_rules() {
        // CakePHP does not encode the values of placeholders, so only these survive it.
        let letters: Vec<char> = if rules == Rules::Plain { "ab1 /%+?#.:é&" } else { "abZ19_" }.chars().collect();
        for _ in 0..150 {
            let mut table = Table::new(rules);
            for index in 0..4 {
                let shape = pick(&mut rng, &["{one}/{two}", "{one}-{two}", "{one}:{two}", "{one}/x/{two}/*"]);
                let template = Template::parse(&format!("/r{index}/{shape}"), Rules::Plain).respell(rules);
                let mut route = Route::new(&template, &format!("things::do{index}"));
                route.patterns.insert("one".to_owned(), "[0-9]+".to_owned());
                route.add_implied_defaults(rules);
                table.routes.push(route);
            }
            let index = rng.usize(..4);
            let number = rng.u32(1..9999).to_string();
            let mut word = || (0..rng.usize(1..6)).map(|_| letters[rng.usize(..letters.len())]).collect::<String>();
            let values = [
                ("controller", "things".to_owned()),
                ("action", format!("do{index}")),
                ("one", number),
                ("two", word()),
            ];
            let link = UrlTarget {
                params: values.into_iter().map(|(key, value)| (key.to_owned(), value.into())).collect(),
                pass: table.routes[index].template.ends_with('*').then(|| word().into()).into_iter().collect(),
                ..UrlTarget::default()
            };
            let url = table.generate(&link, &Params::new()).unwrap().unwrap();
            let found = Matcher::new(&table).find(&Request::get(&url)).unwrap().unwrap();
            let Dispatch::Action(action) = found.outcome else { panic!("{url} redirects") };
            assert_eq!((found.index, action.params, action.pass), (index, link.params, link.pass), "{url} by {rules}");
        }
    }
}
