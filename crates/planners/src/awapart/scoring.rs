//! Gives each feature to one cluster, and each vertex to one feature.

use std::collections::BTreeMap;

use super::{
    features::{Feature, Role, RoleIndex, Template, are_joined},
    traffic::ExpectedTraffic,
};
use crate::excerpt::Index;

/// The vertices of each cluster. A vertex that no query is expected to read is in none.
pub fn groups(
    templates: &[Template<'_>],
    clusters: &[usize],
    role_index: &RoleIndex,
    traffic: &ExpectedTraffic,
) -> Vec<Vec<Index>> {
    let mut ranking: Vec<_> = scores(templates, clusters).into_iter().collect();
    ranking.sort_by(|a, b| b.1.total_cmp(&a.1));
    let mut groups = vec![Vec::new(); templates.len()];
    let mut is_taken = vec![false; traffic.loads.len()];
    for ((role, cluster), _) in ranking {
        for vertex in role_index.get(role).filter(|vertex| traffic.is_queried(*vertex)) {
            if !std::mem::replace(&mut is_taken[vertex], true) {
                groups[cluster].push(vertex);
            }
        }
    }
    groups.retain(|group| !group.is_empty());
    groups
}

/// A feature scores in a cluster for each query that has it, and again for each join that would be
/// distributed if it were elsewhere. A start scores as the feature that leads from or to it.
fn scores(templates: &[Template<'_>], clusters: &[usize]) -> BTreeMap<(Role, usize), f64> {
    let mut scores = BTreeMap::new();
    for (template, &cluster) in templates.iter().zip(clusters) {
        let (patterns, start) = (&template.example.patterns, template.start_role());
        for pattern in patterns {
            let Some(feature) = Feature::of(pattern) else { continue };
            let itself_and_joins = patterns.iter().filter(|peer| are_joined(pattern, peer)).count();
            let as_object = start.filter(|role| *role == Role::Object(feature));
            for role in [Role::Subject(feature)].into_iter().chain(as_object) {
                *scores.entry((role, cluster)).or_default() += template.frequency * itself_and_joins as f64;
            }
        }
    }
    scores
}
