//! A directed graph with power-law degrees and planted communities, written one vertex at a time.

use std::{
    collections::BTreeSet,
    io::{self, Write},
    path::PathBuf,
};

use anyhow::{Result, ensure};
use rand::{RngExt, SeedableRng};
use shoal_client::{
    output,
    output::{count, counted},
};
use shoal_commands::traverse::parse_probability;

use super::{files::write_file, random::Random};

/// How many times a duplicate edge is drawn again before it is left out.
const ATTEMPTS: usize = 16;

#[derive(clap::Args)]
pub struct Args {
    /// The number of vertices, which are numbered from 0
    #[arg(long, value_name = "N", default_value_t = 100_000, value_parser = clap::value_parser!(u32).range(2..))]
    vertices: u32,

    /// About how many out-edges a vertex has on average
    #[arg(long, value_name = "N", default_value_t = 8, value_parser = clap::value_parser!(u16).range(1..))]
    degree: u16,

    /// The number of communities [default: one for every 100 vertices]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    communities: Option<u32>,

    /// The share of edges that may lead anywhere; the others stay in their community
    #[arg(long, value_name = "P", default_value_t = 0.1, value_parser = parse_probability)]
    mixing: f64,

    /// The same seed gives the same file
    #[arg(long, value_name = "S", default_value_t = 0)]
    seed: u64,

    /// The folder for edges.txt
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
}

pub fn run(args: &Args) -> Result<()> {
    let Args { vertices, degree, mixing, seed, .. } = *args;
    let communities = args.communities.unwrap_or(vertices.div_ceil(100));
    ensure!(
        communities <= vertices / 2,
        "--communities can be at most half of --vertices, since a community needs two members"
    );
    let path = args.out.join("edges.txt");
    let graph = PowerLaw { vertices, communities, degree, mixing };
    let edges = write_file(&path, |file| graph.write(seed, file))?;
    let (vertices, edges) = (count(vertices.into()), counted(edges, "edge"));
    output::note(format_args!("Wrote {}: {vertices} vertices, {edges}", path.display()));
    Ok(())
}

/// The graph's parameters. Vertex `v` is in community `v % communities`. Vertices with lower numbers get more
/// in-edges, both from within their community and from outside it.
struct PowerLaw {
    vertices: u32,
    communities: u32,
    degree: u16,
    mixing: f64,
}

impl PowerLaw {
    /// Writes every edge once, and returns their number.
    fn write(&self, seed: u64, out: &mut impl Write) -> io::Result<u64> {
        writeln!(out, "# A power-law graph. Vertex v is in community v mod {}.", self.communities)?;
        let random = &mut Random::seed_from_u64(seed);
        let mut rows = csv::WriterBuilder::new().delimiter(b'\t').has_headers(false).from_writer(out);
        let mut edges = 0;
        for source in 0..self.vertices {
            for target in self.targets(source, random) {
                rows.serialize((source, target))?;
                edges += 1;
            }
        }
        rows.flush()?;
        Ok(edges)
    }

    /// Draws the targets of a vertex's edges. There is at least one, so that the edge list has every vertex.
    fn targets(&self, source: u32, random: &mut Random) -> BTreeSet<u32> {
        let community = source % self.communities;
        let members = (self.vertices - community).div_ceil(self.communities);
        let mut targets = BTreeSet::new();
        let mut wanted = self.out_degree(random);
        while wanted > 0 || targets.is_empty() {
            let anywhere = random.random_bool(self.mixing);
            let draws = std::iter::repeat_with(|| {
                if anywhere {
                    popular(self.vertices, random)
                } else {
                    community + popular(members, random) * self.communities
                }
            });
            let target = draws.take(ATTEMPTS).find(|target| *target != source && !targets.contains(target));
            targets.extend(target);
            wanted = wanted.saturating_sub(1);
        }
        targets
    }

    /// Draws from a Pareto distribution with exponent 3.
    fn out_degree(&self, random: &mut Random) -> u32 {
        let degree = f64::from(self.degree) / 2.0 / (1.0 - random.random::<f64>()).sqrt();
        (degree.round() as u32).min(self.vertices - 1)
    }
}

/// A rank below `length`, with a chance that falls as rank^(-2/3). In-degrees then have exponent 2.5.
fn popular(length: u32, random: &mut Random) -> u32 {
    let uniform: f64 = random.random();
    (uniform * uniform * uniform * f64::from(length)) as u32
}

#[cfg(test)]
mod tests {
    use super::*;

    const GRAPH: PowerLaw = PowerLaw { vertices: 20_011, communities: 200, degree: 8, mixing: 0.1 };

    fn edges(graph: &PowerLaw, seed: u64) -> Vec<(u32, u32)> {
        let mut text = Vec::new();
        let stated = graph.write(seed, &mut text).unwrap();
        let text = String::from_utf8(text).unwrap();
        let pairs = text.lines().skip(1).map(|line| line.split_once('\t').unwrap());
        let edges: Vec<_> = pairs.map(|(from, to)| (from.parse().unwrap(), to.parse().unwrap())).collect();
        assert_eq!(edges.len() as u64, stated);
        edges
    }

    #[test]
    fn the_seed_alone_decides_the_graph() {
        assert!(edges(&GRAPH, 1) == edges(&GRAPH, 1) && edges(&GRAPH, 1) != edges(&GRAPH, 2));
    }

    #[test]
    fn the_graph_has_its_size_its_communities_and_a_heavy_tail() {
        let edges = edges(&GRAPH, 1);
        assert!((7.5..8.5).contains(&(edges.len() as f64 / f64::from(GRAPH.vertices))));
        let crossing = edges.iter().filter(|(from, to)| from % 200 != to % 200).count();
        assert!((0.09..0.11).contains(&(crossing as f64 / edges.len() as f64)));

        let mut in_degrees = vec![0; GRAPH.vertices as usize];
        edges.iter().for_each(|(_, to)| in_degrees[*to as usize] += 1);
        in_degrees.sort_unstable();
        assert!(in_degrees[in_degrees.len() - 1] > 50 * in_degrees[in_degrees.len() / 2]);
    }

    #[test]
    fn the_smallest_graph_has_no_loop_and_no_repeated_edge() {
        assert_eq!(edges(&PowerLaw { vertices: 2, communities: 1, ..GRAPH }, 0), [(0, 1), (1, 0)]);
    }
}
