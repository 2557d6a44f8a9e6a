//! Splits a match into components that share no variable. Each is matched once and the results are
//! multiplied, whereas a single pipeline would match one component again for every row of the others.

use shoal_algebra::{Column, Expression, Pattern, PatternTerm};

#[derive(Default)]
pub struct Component<'a> {
    pub patterns: Vec<&'a Pattern>,
    pub conditions: Vec<&'a Expression>,
    connections: Vec<Connection>,
}

/// Patterns and conditions that have one of these in common belong to the same component.
#[derive(PartialEq)]
enum Connection {
    Variable(Column),
    /// Patterns with a constant subject are cheap to repeat, and together their records come in one round.
    ConstantSubject,
    /// Patterns that start from the same input bindings stay together. Matched apart, the results for one
    /// input row would be multiplied with those for another.
    InputBindings,
}

/// A condition connects the components that it reads, so that it can drop rows before they multiply.
/// `input_columns` are the columns of the input bindings, if there are any.
pub fn connected_components<'a>(
    patterns: &'a [Pattern],
    conditions: &'a [Expression],
    input_columns: &[Column],
) -> Vec<Component<'a>> {
    let patterns = patterns.iter().map(|pattern| {
        let mut connections: Vec<_> = pattern.variables().map(Connection::Variable).collect();
        if matches!(pattern.subject, PatternTerm::Iri(_)) {
            connections.push(Connection::ConstantSubject);
        }
        if pattern.variables().any(|column| input_columns.contains(&column)) {
            connections.push(Connection::InputBindings);
        }
        Component { patterns: vec![pattern], conditions: Vec::new(), connections }
    });
    let conditions = conditions.iter().map(|condition| {
        let connections = condition.columns().into_iter().map(Connection::Variable).collect();
        Component { patterns: Vec::new(), conditions: vec![condition], connections }
    });
    let mut components: Vec<Component<'_>> = Vec::new();
    for next in patterns.chain(conditions) {
        let connected = components.extract_if(.., |other| {
            next.connections.iter().any(|connection| other.connections.contains(connection))
        });
        let merged = connected.reduce(Component::merge).unwrap_or_default().merge(next);
        components.push(merged);
    }
    components
}

impl Component<'_> {
    fn merge(mut self, other: Self) -> Self {
        self.patterns.extend(other.patterns);
        self.conditions.extend(other.conditions);
        self.connections.extend(other.connections);
        self
    }
}
