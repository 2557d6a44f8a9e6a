//! Summarises what the parser would have accepted where it stopped.

use super::keywords::is_keyword;

/// The parser's list of expected tokens. It includes every function's name, and what only SPARQL 1.2 allows.
pub struct Expected(pub Vec<&'static str>);

impl Expected {
    /// Whether the parser expected this keyword, or the kind of token that it calls `item`.
    pub fn has(&self, item: &str) -> bool {
        self.0.contains(&item)
    }

    pub fn has_symbol(&self, symbol: &str) -> bool {
        self.0
            .iter()
            .any(|item| item.strip_prefix('"').and_then(|item| item.strip_suffix('"')) == Some(symbol))
    }

    pub fn has_operator(&self) -> bool {
        self.has_symbol("&&")
    }

    /// The parser lists a sentence among the tokens when it has read a feature that is switched off.
    pub fn missing_feature(&self) -> Option<&'static str> {
        self.0.iter().copied().find(|item| item.starts_with(char::is_uppercase) && item.contains(' '))
    }

    pub fn summary(&self) -> String {
        let (has_term, has_call) = (self.has("a number"), self.has("STRLEN"));
        let has_expression = has_term && has_call;
        let has_predicate = self.has_symbol("a");
        let symbols = [".", ";", ",", "(", ")", "]", "{", "}", "*", "="].into_iter().filter(|symbol| {
            let is_implied = match *symbol {
                "(" => has_term || has_predicate,
                "*" | "=" => self.has_operator() || self.has_symbol("|"),
                _ => false,
            };
            self.has_symbol(symbol) && !is_implied
        });
        let is_named = has_term || has_predicate;
        let kinds = [
            ("an expression", has_expression),
            ("a term", has_term && !has_call),
            ("a predicate", has_predicate),
            ("a variable", self.has("a variable") && !is_named),
            ("an IRI", self.has("an IRI") && !is_named),
            ("a prefix with its colon", self.has("a prefix") && !self.has("an IRI")),
            ("a function call", has_call && !has_expression),
            ("a string", self.has_symbol("'") && !has_term),
            ("a whole number", self.has("['0'..='9']")),
            ("an operator", self.has_operator()),
            ("the end", self.has("EOF")),
        ];
        let kinds = kinds.into_iter().filter(|(_, is_expected)| *is_expected).map(|(kind, _)| kind);
        let keywords = self.0.iter().copied().filter(|item| match *item {
            "EXISTS" => !has_call,
            "IN" => !self.has_operator(),
            item => is_keyword(item) && item.starts_with(char::is_uppercase),
        });
        let mut items: Vec<_> = symbols.map(|symbol| format!("\"{symbol}\"")).collect();
        items.extend(kinds.chain(keywords).map(String::from));
        match items.split_last() {
            Some((last, [])) => last.clone(),
            Some((last, others)) => format!("{} or {last}", others.join(", ")),
            None => "something else".into(),
        }
    }
}
