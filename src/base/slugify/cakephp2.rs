//! The letters that CakePHP 2's `Inflector::slug` spells in ASCII. It keeps all others.

use unicode_normalization::char::decompose_canonical;

/// The letters that lose their accent. CakePHP lists them one by one, so Vietnamese, for one, keeps most.
const ACCENTED: &str = "ÀÁÂÃÅÇÈÉÊËÌÍÎÏÑÒÓÔÕÙÚÛÝàáâãåçèéêëìíîïñòóôõùúûýÿĀāĂăĄąĆćĈĉĊċČčĎďĒēĔĕĖėĘęĚěĜĝĞğĠġĢģĤĥĨĩĪīĬĭĮįİ\
    ĴĵĶķĹĺĻļĽľŃńŅņŇňŌōŎŏŐőŔŕŖŗŘřŚśŜŝŞşŠšŢţŤťŨũŪūŬŭŮůŰűŲųŴŵŶŷŸŹźŻżŽžƠơƯưǍǎǏǐǑǒǓǔǕǖǗǘǙǚǛǜǺǻȘșȚț";

#[rustfmt::skip]
const SPELT: &[(char, &str)] = &[
    ('ª', "a"), ('º', "o"), ('Ä', "Ae"), ('Æ', "AE"), ('Ð', "D"), ('Ö', "Oe"), ('Ø', "O"), ('Ü', "Ue"), ('Þ', "TH"),
    ('ß', "ss"), ('ä', "ae"), ('æ', "ae"), ('ð', "d"), ('ö', "oe"), ('ø', "o"), ('ü', "ue"), ('þ', "th"), ('Đ', "D"),
    ('đ', "d"), ('Ħ', "H"), ('ħ', "h"), ('ı', "i"), ('Ĳ', "IJ"), ('ĳ', "ij"), ('Ŀ', "L"), ('ŀ', "l"), ('Ł', "L"),
    ('ł', "l"), ('ŉ', "n"), ('Œ', "OE"), ('œ', "oe"), ('Ŧ', "T"), ('ŧ', "t"), ('ſ', "s"), ('ƒ', "f"), ('Ǽ', "AE"),
    ('ǽ', "ae"), ('Ǿ', "O"), ('ǿ', "o"), ('Є', "Ye"), ('І', "I"), ('Ї', "Yi"), ('є', "ye"), ('і', "i"), ('ї', "yi"),
    ('Ґ', "G"), ('ґ', "g"), ('ẞ', "SS"),
];

pub(super) fn transliterate(text: &str) -> String {
    let mut latin = String::with_capacity(text.len());
    for letter in text.chars() {
        if letter.is_ascii() {
            latin.push(letter);
        } else if let Some((_, spelling)) = SPELT.iter().find(|(known, _)| *known == letter) {
            latin.push_str(spelling);
        } else if ACCENTED.contains(letter) {
            decompose_canonical(letter, |part| latin.extend(part.is_ascii().then_some(part)));
        } else {
            latin.push(letter);
        }
    }
    latin
}
