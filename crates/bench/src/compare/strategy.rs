//! How one run places vertices: by hash, by some planners, or by all of them.

use std::{fmt, str::FromStr};

use shoal_adapt::Planner;

pub const DEFAULT_STRATEGIES: &str = "hash,wasp,sedge,metis,border,taper,awapart,all";

#[derive(Clone, Debug, PartialEq)]
pub enum Strategy {
    Hash,
    Planners(Vec<Planner>),
    All,
}

impl FromStr for Strategy {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let planner = |name: &str| {
            serde_json::from_value(name.trim().into())
                .map_err(|_| format!("expected some of {DEFAULT_STRATEGIES}, or planners joined by +"))
        };
        Ok(match text.trim().to_ascii_lowercase().as_str() {
            "hash" => Self::Hash,
            "all" => Self::All,
            names => Self::Planners(names.split('+').map(planner).collect::<Result<_, _>>()?),
        })
    }
}

impl fmt::Display for Strategy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Hash => f.write_str("hash"),
            Self::All => f.write_str("all"),
            Self::Planners(planners) => {
                f.write_str(&planners.iter().map(Planner::to_string).collect::<Vec<_>>().join("+"))
            }
        }
    }
}
