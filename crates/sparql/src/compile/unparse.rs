//! Writes a pattern as SPARQL text, for `SERVICE`. The parser's own printer leaves out brackets and braces
//! that matter, so here every part gets its own.

use spargebra::{
    algebra::{AggregateExpression, AggregateFunction, Expression, GraphPattern, OrderExpression},
    term::{TermPattern, Variable},
};

use super::in_scope;

/// Writes the pattern with its braces. Each of its leaves gets a `VALUES` placeholder for each of the `outer`
/// variables.
pub fn group(pattern: &GraphPattern, outer: &[&str]) -> String {
    use GraphPattern::*;
    let part = |inner| group(inner, outer);
    let only = |inner, is_kept: &dyn Fn(&str) -> bool| {
        group(inner, &outer.iter().copied().filter(|name| is_kept(name)).collect::<Vec<_>>())
    };
    let inside = match pattern {
        Bgp { patterns } => list(patterns, " ", |triple| {
            format!("{} {} {} .", term(&triple.subject), triple.predicate, term(&triple.object))
        }),
        Path { subject, path, object } => format!("{} {path} {}", term(subject), term(object)),
        Join { left, right } => format!("{} {}", part(left), part(right)),
        Union { left, right } => format!("{} UNION {}", part(left), part(right)),
        // The outer values must not give the two sides a variable in common.
        Minus { left, right } if !outer.is_empty() && are_disjoint(left, right) => part(left),
        Minus { left, right } => format!("{} MINUS {}", part(left), part(right)),
        LeftJoin { left, right, expression: condition } => {
            let filter = condition.as_ref().map_or("true".into(), expression);
            format!("{} OPTIONAL {{ {} FILTER({filter}) }}", part(left), part(right))
        }
        Filter { expr, inner } => format!("{} FILTER({})", part(inner), expression(expr)),
        Extend { inner, variable, expression: value } => {
            format!(
                "{} BIND({} AS {variable})",
                only(inner, &|name| name != variable.as_str()),
                expression(value)
            )
        }
        Graph { name, inner } => format!("GRAPH {name} {}", part(inner)),
        Service { name, inner, silent } => {
            format!("SERVICE {}{name} {}", if *silent { "SILENT " } else { "" }, part(inner))
        }
        Group { inner, variables, aggregates } => {
            let keys = list(variables, " ", ToString::to_string);
            let values = list(aggregates, " ", |(into, value)| format!("({} AS {into})", aggregate(value)));
            let grouping = if keys.is_empty() { "" } else { "GROUP BY" };
            format!("SELECT {keys} {values} {} {grouping} {keys}", only(inner, &|name| has(variables, name)))
        }
        Slice { .. } | Distinct { .. } | Reduced { .. } | Project { .. } => select(pattern, outer),
        values => values.to_string(),
    };
    let has_values = matches!(
        pattern,
        Join { .. } | Union { .. } | Minus { .. } | LeftJoin { .. } | Filter { .. } | Graph { .. }
    );
    if outer.is_empty() || has_values {
        return format!("{{ {inside} }}");
    }
    let mark = shoal_algebra::Service::PLACEHOLDER_MARK;
    let values = list(outer, " ", |name| format!("VALUES ?{name} {{ {mark}{name}{mark} }}"));
    format!("{{ {values} {{ {inside} }} }}")
}

fn has(variables: &[Variable], name: &str) -> bool {
    variables.iter().any(|variable| variable.as_str() == name)
}

fn are_disjoint(left: &GraphPattern, right: &GraphPattern) -> bool {
    let right = in_scope(right);
    !in_scope(left).iter().any(|variable| right.contains(variable))
}

fn select(mut pattern: &GraphPattern, outer: &[&str]) -> String {
    let mut outer = outer.to_vec();
    let (mut distinct, mut projection, mut order, mut slice) =
        ("", String::new(), String::new(), String::new());
    if let GraphPattern::Slice { inner, start, length } = pattern {
        slice =
            format!("OFFSET {start}{}", length.map(|length| format!(" LIMIT {length}")).unwrap_or_default());
        pattern = inner;
    }
    if let GraphPattern::Distinct { inner } | GraphPattern::Reduced { inner } = pattern {
        (distinct, pattern) = ("DISTINCT", inner);
    }
    if let GraphPattern::Project { inner, variables } = pattern {
        outer.retain(|name| has(variables, name));
        (projection, pattern) = (list(variables, " ", ToString::to_string), inner);
    }
    if let GraphPattern::OrderBy { inner, expression: keys } = pattern {
        let key = |key: &OrderExpression| match key {
            OrderExpression::Asc(key) => format!("ASC({})", expression(key)),
            OrderExpression::Desc(key) => format!("DESC({})", expression(key)),
        };
        (order, pattern) = (format!("ORDER BY {}", list(keys, " ", key)), inner);
    }
    let projection = if projection.is_empty() { "*" } else { &projection };
    format!("SELECT {distinct} {projection} {} {order} {slice}", group(pattern, &outer))
}

/// Writes a blank node as a variable. A blank node may not appear in two groups, and the parts of a path
/// would have it so.
fn term(term: &TermPattern) -> String {
    match term {
        TermPattern::BlankNode(node) => {
            format!("?blank_{}", node.as_str().bytes().map(|byte| format!("{byte:02x}")).collect::<String>())
        }
        other => other.to_string(),
    }
}

fn expression(whole: &Expression) -> String {
    use Expression::*;
    let infix = |a, operator, b| format!("({} {operator} {})", expression(a), expression(b));
    let call = |name: &dyn std::fmt::Display, arguments: &[&Expression]| {
        format!("{name}({})", list(arguments, ", ", |argument| expression(argument)))
    };
    match whole {
        NamedNode(_) | Literal(_) | Variable(_) | Bound(_) => whole.to_string(),
        Or(a, b) => infix(a, "||", b),
        And(a, b) => infix(a, "&&", b),
        Equal(a, b) => infix(a, "=", b),
        Greater(a, b) => infix(a, ">", b),
        GreaterOrEqual(a, b) => infix(a, ">=", b),
        Less(a, b) => infix(a, "<", b),
        LessOrEqual(a, b) => infix(a, "<=", b),
        Add(a, b) => infix(a, "+", b),
        Subtract(a, b) => infix(a, "-", b),
        Multiply(a, b) => infix(a, "*", b),
        Divide(a, b) => infix(a, "/", b),
        UnaryPlus(a) => format!("(+{})", expression(a)),
        UnaryMinus(a) => format!("(-{})", expression(a)),
        Not(a) => format!("(!{})", expression(a)),
        In(a, among) => format!("({} IN ({}))", expression(a), list(among, ", ", expression)),
        Exists(pattern) => format!("EXISTS {}", group(pattern, &[])),
        SameTerm(a, b) => call(&"sameTerm", &[a, b]),
        If(a, b, c) => call(&"IF", &[a, b, c]),
        Coalesce(arguments) => call(&"COALESCE", &arguments.iter().collect::<Vec<_>>()),
        FunctionCall(function, arguments) => call(function, &arguments.iter().collect::<Vec<_>>()),
    }
}

fn aggregate(aggregate: &AggregateExpression) -> String {
    let AggregateExpression::FunctionCall { name, expr, distinct } = aggregate else {
        return aggregate.to_string();
    };
    let separator = match name {
        AggregateFunction::GroupConcat { separator: Some(text) } => {
            format!("; SEPARATOR = {}", oxrdf::LiteralRef::new_simple_literal(text))
        }
        _ => String::new(),
    };
    format!("{name}({}{}{separator})", if *distinct { "DISTINCT " } else { "" }, expression(expr))
}

fn list<T>(items: &[T], separator: &str, write: impl FnMut(&T) -> String) -> String {
    items.iter().map(write).collect::<Vec<_>>().join(separator)
}
