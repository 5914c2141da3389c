//! Words that the rules by ending do not cover.

use super::{Number, RuleSet};

/// Words that only add `s`, though a rule would treat them otherwise one way or the other.
const ADD_S: &str = "beef/beefs brief/briefs brother/brothers cafe/cafes cookie/cookies cow/cows ganglion/ganglions \
    genie/genies hoof/hoofs mongoose/mongooses move/moves niche/niches occiput/occiputs sieve/sieves trilby/trilbys \
    turf/turfs foe/foes";
const ADD_ES: &str = "atlas/atlases corpus/corpuses hero/heroes octopus/octopuses opus/opuses penis/penises \
    potato/potatoes sex/sexes";
const CHANGE: &str = "child/children criterion/criteria foot/feet genus/genera goose/geese graffito/graffiti \
    loaf/loaves man/men money/monies mythos/mythoi numen/numina ox/oxen person/people soliloquy/soliloquies \
    testis/testes tooth/teeth";
const IRREGULAR_IN_5: &str = "cache/caches";

const UNCOUNTABLE_ENDINGS: &str = "data deer fish lese measles media mese nese ois pox rese sheep";
const UNCOUNTABLE: &str = "chassis clippers debris diabetes equipment feedback gallows graffiti headquarters \
    information innings news nexus proceedings research sea-bass series species";
const UNCOUNTABLE_IN_5: &str = "people pokemon stadia weather";
const UNCOUNTABLE_IN_2: &str = "bison bream buffalo carp cod eland elk flounder mackerel moose rhinoceros salmon \
    swine trout tuna whiting wildebeest \
    breeches britches cantus coitus contretemps corps djinn herpes hijinks jackanapes mews mumps pincers pliers \
    rabies rice scissors shears siemens testes trousers \
    amoyese borghese congoese faroese foochowese genevese genoese gilbertese hottentotese kiplingese kongoese \
    lucchese maltese nankingese niasese pekingese piedmontese pistoiese portuguese sarawakese shavese vermontese \
    wenchowese yengeese";

/// Each irregular word, and its form in the wanted number.
pub(super) fn irregular(rule_set: RuleSet, wanted: Number) -> impl Iterator<Item = (&'static str, &'static str)> {
    let own = if rule_set == RuleSet::Modern { IRREGULAR_IN_5 } else { "" };
    let pairs = [ADD_S, ADD_ES, CHANGE, own].into_iter().flat_map(str::split_whitespace);
    pairs.filter_map(|pair| pair.split_once('/')).map(move |(singular, plural)| match wanted {
        Number::Plural => (singular, plural),
        Number::Singular => (plural, singular),
    })
}

pub(super) fn is_uncountable(word: &str, rule_set: RuleSet, wanted: Number) -> bool {
    let word = word.to_ascii_lowercase().replace(' ', "-");
    let listed = |list: &str| list.split_whitespace().any(|listed| listed == word);
    listed(UNCOUNTABLE)
        || UNCOUNTABLE_ENDINGS.split_whitespace().any(|ending| word.ends_with(ending))
        || match (rule_set, wanted) {
            (RuleSet::Modern, _) => listed(UNCOUNTABLE_IN_5),
            (RuleSet::Classic, Number::Plural) => listed(UNCOUNTABLE_IN_2) || listed("people stadia"),
            (RuleSet::Classic, Number::Singular) => listed(UNCOUNTABLE_IN_2) || word.ends_with("ss"),
        }
}
