//! Hierarchical agglomerative clustering of templates.

use kodama::Method;

use super::{Linkage, features::Template};

/// Each template's cluster, which is named by its first template.
pub fn cluster(templates: &[Template<'_>], linkage: Linkage, cut_distance: f64) -> Vec<usize> {
    let pairs =
        templates.iter().enumerate().flat_map(|(at, a)| templates[at + 1..].iter().map(move |b| (a, b)));
    let mut distances: Vec<_> = pairs.map(|(a, b)| a.distance(b)).collect();
    let method = match linkage {
        Linkage::Single => Method::Single,
        Linkage::Complete => Method::Complete,
        Linkage::Average => Method::Average,
    };
    let dendrogram = kodama::linkage(&mut distances, templates.len(), method);

    let mut clusters: Vec<_> = (0..templates.len()).collect();
    // The cluster of each node of the dendrogram: first the templates, then one node for each merge.
    let mut names = clusters.clone();
    for merge in dendrogram.steps().iter().take_while(|merge| merge.dissimilarity <= cut_distance) {
        let (a, b) = (names[merge.cluster1], names[merge.cluster2]);
        clusters.iter_mut().filter(|cluster| **cluster == a.max(b)).for_each(|cluster| *cluster = a.min(b));
        names.push(a.min(b));
    }
    clusters
}
