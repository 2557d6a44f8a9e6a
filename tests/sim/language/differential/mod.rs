//! Random queries and updates give the same answers as Oxigraph, while random vertices move, replicas come and go, and
//! the number of shards changes. Some updates overlap queries.
//!
//! Set `SHOAL_SIM_SEED` to try other cases.

mod compare;
mod data;
mod filters;
mod operators;
mod oracle;
mod overlap;
mod quad_index;
mod queries;

use std::time::Duration;

use rand::prelude::*;

use self::{data::Data, operators::Generator, oracle::Oracle, overlap::Overlaps};
use crate::harness::{Cluster, Mover, SEED_VARIABLE, eventually, setting};

struct Trial {
    seed: u64,
    shards: usize,
    hub_threshold: u32,
    server: &'static str,
    vertices: usize,
    quads: usize,
    /// The length of a few in-lists and out-lists that are added to the random quads.
    long_lists: usize,
    steps: usize,
    most_rows: usize,
    /// The queries nest every operator, in place of being one large pattern.
    nests: bool,
}

const SMALL: Trial = Trial {
    seed: 1,
    shards: 4,
    hub_threshold: 4,
    server: "",
    vertices: 40,
    quads: 500,
    long_lists: 0,
    steps: 2000,
    most_rows: 2000,
    nests: false,
};

#[tokio::test(start_paused = true)]
async fn a_small_dense_graph_full_of_hubs_answers_as_oxigraph_does() {
    run(SMALL).await;
}

#[tokio::test(start_paused = true)]
async fn shards_whose_cache_holds_almost_nothing_answer_as_oxigraph_does() {
    let server = "cacheSize: 1Ki";
    run(Trial {
        seed: 2,
        shards: 3,
        hub_threshold: 12,
        server,
        vertices: 150,
        quads: 1500,
        steps: 1000,
        ..SMALL
    })
    .await;
}

#[tokio::test(start_paused = true)]
async fn one_shard_answers_as_oxigraph_does() {
    run(Trial { seed: 3, shards: 1, hub_threshold: 1000, steps: 1000, ..SMALL }).await;
}

#[tokio::test(start_paused = true)]
async fn nested_operators_answer_as_oxigraph_does() {
    run(Trial { seed: 6, steps: 1500, most_rows: 1200, nests: true, ..SMALL }).await;
}

#[tokio::test(start_paused = true)]
async fn nested_operators_on_one_shard_answer_as_oxigraph_does() {
    run(Trial { seed: 7, shards: 1, steps: 800, most_rows: 1200, nests: true, ..SMALL }).await;
}

#[tokio::test(start_paused = true)]
async fn a_fresh_seed_answers_as_oxigraph_does() {
    run(Trial { seed: rand::random(), steps: 600, ..SMALL }).await;
}

const LARGE: Trial =
    Trial { vertices: 12_000, quads: 40_000, long_lists: 11_000, steps: 150, most_rows: 25_000, ..SMALL };

#[tokio::test(start_paused = true)]
async fn large_frontiers_and_split_hubs_answer_as_oxigraph_does() {
    run(Trial { seed: 4, hub_threshold: 50, ..LARGE }).await;
}

#[tokio::test(start_paused = true)]
async fn long_lists_that_are_not_split_answer_as_oxigraph_does() {
    run(Trial { seed: 5, shards: 2, hub_threshold: 100_000, ..LARGE }).await;
}

async fn run(trial: Trial) {
    let Trial { shards, hub_threshold, server, .. } = trial;
    let seed = setting(SEED_VARIABLE).unwrap_or(trial.seed);
    let (rng, overlap_rng) = (&mut StdRng::seed_from_u64(seed), &mut StdRng::seed_from_u64(!seed));
    let settings = format!(
        "server: {{{server}}}, adaptation: {{mode: Disabled, wasp: {{hubThreshold: {hub_threshold}}}}}"
    );
    let cluster = Cluster::seeded(seed, shards, &settings, &[]).await;

    let mut data = Data::generate(trial.vertices, trial.quads, trial.long_lists, rng);
    let mut oracle = Oracle::load(&data.to_nquads());
    cluster.pods[0].load(&data.to_nquads()).await;
    // The order of joins depends on statistics, which travel with the heartbeats.
    tokio::time::sleep(Duration::from_secs(2)).await;
    let mover = Mover::start(&cluster, seed).with_replicas(&cluster, seed);

    let (mut answered, mut largest, mut overlaps) = (0, 0, Overlaps::default());
    let generate = if trial.nests { queries::generate_nested } else { queries::generate };
    let mut unmet = if trial.nests { operators::FEATURES.to_vec() } else { Vec::new() };
    for step in 0..trial.steps {
        if step == trial.steps / 2 {
            eventually("a replica has joined", async || (mover.replicas_made() > 0).then_some(())).await;
        }
        // A shard joins, and later leaves again.
        if let Some(extra) = [(trial.steps / 4, 1), (trial.steps * 3 / 4, 0)]
            .into_iter()
            .find_map(|(at, extra)| (at == step).then_some(extra))
            && shards > 1
        {
            cluster.scaling_has_ended().await;
            cluster.supervisor.scale_to(shards as u16 + extra);
        }
        let pod = cluster.pods.choose(rng).unwrap();
        if rng.random_bool(0.2) {
            let overlapping =
                overlap_rng.random_bool(0.25).then(|| generate(&data, &oracle, trial.most_rows, overlap_rng));
            let mut update = data.update(rng);
            if trial.nests && rng.random() {
                // It has to see what the operations before it have done.
                let mut generator =
                    Generator { data: &data, oracle: &oracle, most_rows: trial.most_rows, rng, made: 0 };
                update += &format!(" ; {}", generator.update());
            }
            let outcome = if let Some(query) = overlapping {
                overlaps.update_and_query(&cluster, &mut oracle, &update, query).await
            } else {
                oracle.update(&update);
                pod.update(&update).await.map_err(|refusal| format!("{refusal:?}"))
            };
            outcome.unwrap_or_else(|difference| panic!("step {step}: {difference}\nduring {update}"));
            continue;
        }
        if trial.nests && rng.random_bool(0.05) {
            let query = Generator { data: &data, oracle: &oracle, most_rows: trial.most_rows, rng, made: 0 }
                .construct();
            let same = compare::same_lines(&oracle.triples(&query), &pod.triples(&query).await);
            same.unwrap_or_else(|difference| panic!("step {step}: {difference}\n{query}"));
            continue;
        }
        let query = generate(&data, &oracle, trial.most_rows, rng);
        let expected = oracle.rows(&query.for_oracle());
        if let Err(difference) = compare::check(&query, &expected, &pod.rows(&query.text()).await) {
            panic!("step {step}: {difference}\n{}", query.text());
        }
        answered += usize::from(!expected.is_empty());
        largest = largest.max(expected.len());
        unmet.retain(|feature| expected.is_empty() || !query.for_oracle().contains(feature));
    }

    cluster.scaling_has_ended().await;
    let whole = compare::same_lines(&oracle.dump(), &cluster.pods[shards - 1].dump().await);
    whole.unwrap_or_else(|difference| panic!("the dump differs: {difference}"));
    // The trial means little unless it met what it is meant to.
    assert!(answered > trial.steps / 3, "only {answered} queries had an answer");
    assert!(overlaps.saw_old > 0 && overlaps.saw_new > 0, "{overlaps:?}");
    assert!(unmet.is_empty(), "no query with an answer had {unmet:?}");
    assert!(largest > trial.long_lists * 9 / 10, "the largest answer had {largest} rows");
    assert!(shards == 1 || mover.copied_bytes() > 0, "nothing was copied");
    assert!(shards == 1 || mover.moved() > 100, "only {} vertices moved", mover.moved());
}
