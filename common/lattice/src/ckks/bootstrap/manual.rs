//! Holds the tables of `docs/bootstrapping.md` to the keys that really travel.

use super::key_list::{KeyFormat, KeySpec, KeyUse};
use super::moduli::TOP;
use super::parameters::Parameters;

fn page() -> String {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../../docs/bootstrapping.md");
    std::fs::read_to_string(path).unwrap().replace("\r\n", "\n")
}

#[track_caller]
fn assert_stated(rows: impl Iterator<Item = String>) {
    let table: String = rows.map(|row| format!("| {row} |\n")).collect();
    assert!(page().contains(&table), "the manual must have:\n{table}");
}

#[test]
fn the_manual_states_every_prime_and_root() {
    let chain = Parameters::new(4).unwrap().chain().unwrap();
    let primes = chain.ring().primes().into_iter().zip(chain.ring().roots()).enumerate();
    assert_stated(primes.map(|(index, (prime, root))| {
        let name = match index.checked_sub(TOP.limbs) {
            Some(special) => format!("p{special}"),
            None => format!("q{index}"),
        };
        format!("{index} | `{name}` | {prime} | {root}")
    }));
}

/// The exponents of some keys, with those of spare ones in brackets.
fn exponents(keys: &[KeySpec]) -> String {
    let exponent = |key: &KeySpec| match (key.shape.automorphism.exponent(), key.used_for) {
        (exponent, KeyUse::Spare) => format!("({exponent})"),
        (exponent, _) => exponent.to_string(),
    };
    Vec::from_iter(keys.iter().map(exponent)).join(" ")
}

#[test]
fn the_manual_states_every_exponent_and_size() {
    let mut sizes = Vec::new();
    assert_stated([4, 8, 16, 32, 64].into_iter().map(|slots| {
        let lean = Parameters::new(slots).unwrap();
        let full = lean.with_key_format(KeyFormat::Full).unwrap();
        let size = |it: &Parameters| format!("{} | {}", it.key_parts(), it.key_bytes());
        sizes.push(format!("{slots} | {} | {}", size(&lean), size(&full)));

        let keys = Vec::from_iter(full.keys().copied());
        let used = keys.iter().filter(|key| key.used_for != KeyUse::Spare);
        assert!(used.map(|key| key.shape).eq(lean.keys().map(|key| key.shape)));
        let first = |wanted| keys.iter().position(|key| key.used_for == wanted).unwrap();
        let (back, entering) = (first(KeyUse::FromSparse), first(KeyUse::ToSlots));
        let (trace, conjugation) = (first(KeyUse::Trace), first(KeyUse::Conjugate));
        for same_for_all in [&keys[back..trace], &keys[conjugation..=conjugation]] {
            assert!(page().contains(&format!("| {} |", exponents(same_for_all))));
        }
        assert_eq!(exponents(&keys[..back]), "1 1");
        let runs = [&keys[trace..entering], &keys[entering..conjugation], &keys[conjugation + 1..]];
        format!("{slots} | {}", runs.map(exponents).join(" | "))
    }));
    assert_stated(sizes.into_iter());
}
