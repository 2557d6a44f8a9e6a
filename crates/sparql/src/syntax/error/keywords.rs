//! The words that SPARQL 1.1 has.

use crate::syntax::tokens::{Token, TokenKind};

const KEYWORDS: &str = "ADD ALL AS ASC ASK BASE BIND BY CLEAR CONSTRUCT COPY CREATE DATA DEFAULT DELETE DESC \
    DESCRIBE DISTINCT DROP FILTER FROM GRAPH GROUP HAVING IN INSERT INTO LIMIT LOAD MINUS MOVE NAMED OFFSET \
    OPTIONAL ORDER PREFIX REDUCED SELECT SEPARATOR SERVICE SILENT TO UNDEF UNION USING VALUES WHERE WITH";

/// The words that start an expression or a term.
const OPERANDS: &str = "A ABS AVG BNODE BOUND CEIL COALESCE CONCAT CONTAINS COUNT DATATYPE DAY ENCODE_FOR_URI \
    EXISTS FALSE FLOOR GROUP_CONCAT HOURS IF IRI ISBLANK ISIRI ISLITERAL ISNUMERIC ISURI LANG LANGMATCHES LCASE \
    MAX MD5 MIN MINUTES MONTH NOT NOW RAND REGEX REPLACE ROUND SAMETERM SAMPLE SECONDS SHA1 SHA256 SHA384 \
    SHA512 STR STRAFTER STRBEFORE STRDT STRENDS STRLANG STRLEN STRSTARTS STRUUID SUBSTR SUM TIMEZONE TRUE TZ \
    UCASE URI UUID YEAR";

/// Whether the word is a keyword. The names of functions are not.
pub fn is_keyword(word: &str) -> bool {
    KEYWORDS.split(' ').any(|keyword| word.eq_ignore_ascii_case(keyword))
}

pub fn is_unknown_word(token: &Token<'_>) -> bool {
    token.kind == TokenKind::Word
        && !is_keyword(token.text)
        && !OPERANDS.split(' ').any(|word| token.is(word))
}
