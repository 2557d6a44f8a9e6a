//! The cluster spec that all runs start from.

use std::{fs, path::Path, time::Duration};

use anyhow::{Context, Result};
use shoal_adapt::Mode;
use shoal_api::spec::GraphClusterSpec;
use shoal_local::up::DEFAULT_SHARDS;
use shoal_sparql::ParseOptions;

use super::strategy::Strategy;
use crate::workload::Destination;

/// The adaptation interval. It is shorter than a cluster's default, so that a comparison takes only minutes.
const DEFAULT_INTERVAL: &str = "1s";

pub struct BaseSpec {
    spec: GraphClusterSpec,
    pub interval: Duration,
}

impl BaseSpec {
    pub fn new(manifest: Option<&Path>, shards: Option<u16>, no_judge: bool) -> Result<Self> {
        let (mut spec, sets_interval) = match manifest {
            Some(path) => read(path).with_context(|| format!("cannot read {}", path.display()))?,
            None => (GraphClusterSpec::with_shards(DEFAULT_SHARDS), false),
        };
        spec.shards = shards.unwrap_or(spec.shards);
        if !sets_interval {
            spec.adaptation.interval = DEFAULT_INTERVAL.into();
        }
        spec.adaptation.judge &= !no_judge;
        spec.validate()?;
        Ok(Self { interval: humantime::parse_duration(&spec.adaptation.interval)?, spec })
    }

    pub fn shards(&self) -> u16 {
        self.spec.shards
    }

    pub fn destination(&self) -> Destination {
        Destination::OwnCluster(ParseOptions {
            prefixes: self.spec.server.prefixes.clone().into(),
            dataset: None,
        })
    }

    pub fn spec_for(&self, strategy: &Strategy) -> Result<GraphClusterSpec> {
        let mut spec = self.spec.clone();
        (spec.adaptation.mode, spec.adaptation.planners) = match strategy {
            Strategy::Hash => (Mode::Disabled, None),
            Strategy::Planners(planners) => (Mode::Auto, Some(planners.clone())),
            Strategy::All => (Mode::Auto, None),
        };
        spec.validate()?;
        Ok(spec)
    }
}

/// Returns the manifest's spec, and whether the manifest sets an interval.
fn read(manifest: &Path) -> Result<(GraphClusterSpec, bool)> {
    let text = fs::read_to_string(manifest)?;
    let spec = shoal_api::spec::parse_manifest(&text)?;
    let written: serde_yaml::Value = serde_yaml::from_str(text.trim_start_matches('\u{FEFF}'))?;
    Ok((spec, !written["spec"]["adaptation"]["interval"].is_null()))
}
