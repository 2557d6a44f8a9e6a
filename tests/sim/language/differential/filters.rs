//! Random `FILTER` conditions.

use rand::prelude::*;

use super::data::Data;

pub fn condition(variables: &[String], data: &Data, rng: &mut StdRng) -> String {
    let mut variable = || match variables.choose(rng) {
        Some(variable) if rng.random_bool(0.97) => variable.clone(),
        _ => "?unbound".to_owned(),
    };
    let (a, b) = (variable(), variable());
    let (constant, other) = (data.constant(rng), data.constant(rng));
    let comparison = ["=", "!=", "!=", "<", "<=", ">", ">="].choose(rng).unwrap();
    let equality = ["=", "!="].choose(rng).unwrap();
    let number = rng.random_range(-1..9);
    match rng.random_range(0..22) {
        0 | 1 => format!("({} || {})", condition(variables, data, rng), condition(variables, data, rng)),
        2 => format!("({} && {})", condition(variables, data, rng), condition(variables, data, rng)),
        3 | 4 => format!("!({})", condition(variables, data, rng)),
        // Oxigraph puts an IRI or a blank node level with itself, where SPARQL has a type error.
        5 | 6 if constant.starts_with('<') => format!("{a} {equality} {constant}"),
        5 | 6 => format!("{a} {comparison} {constant}"),
        7 => format!("(isLiteral({a}) && {a} {comparison} {b})"),
        8 => format!("{a} {equality} {b}"),
        9 => format!("{number} {comparison} {a}"),
        10 => format!("{a} * 2 - 1 {comparison} {number}"),
        11 => format!("sameTerm({a}, {})", [b, constant].choose(rng).unwrap()),
        12 | 13 => {
            let test = ["isIRI", "isIRI", "isBlank", "isLiteral", "isNumeric", "BOUND"].choose(rng).unwrap();
            format!("{test}({a})")
        }
        14 => format!("STR({a}) {comparison} \"urn:v2\""),
        15 => format!("REGEX(STR({a}), \"[1-4B]$\", \"i\")"),
        16 => format!("STRLEN(STR({a})) {comparison} {number}"),
        17 => format!("LANG({a}) = \"{}\"", ["", "en"].choose(rng).unwrap()),
        18 => format!("DATATYPE({a}) != <http://www.w3.org/2001/XMLSchema#string>"),
        19 => format!("{a} {} ({constant}, {other}, {b})", ["IN", "NOT IN"].choose(rng).unwrap()),
        20 => format!("IF(isLiteral({a}), {a} {comparison} {number}, COALESCE(?unbound, {b}) != {constant})"),
        _ => a,
    }
}
