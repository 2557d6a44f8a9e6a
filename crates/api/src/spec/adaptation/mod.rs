//! The `adaptation` block of a cluster's manifest.

mod budget;
mod planners;
mod rate;
mod windows;

use std::{fmt, ops::RangeInclusive, time::Duration};

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use self::windows::MAX_WINDOWS;
pub use self::{
    budget::{ByteLimit, CopyBudget},
    planners::{AwapartSpec, BorderSpec, Linkage, MetisSpec, TaperSpec, WaspSpec},
    rate::ByteRate,
    windows::{Day, OutsideWindows, Window, WindowSchedule},
};

const INTERVALS: RangeInclusive<Duration> = Duration::from_millis(50)..=Duration::from_secs(3600);
const LONG_DURATIONS: RangeInclusive<Duration> = Duration::from_secs(1)..=Duration::from_secs(7 * 24 * 3600);
/// The upper bound limits the loop's memory.
const EDGE_LOG_SIZES: RangeInclusive<u32> = 1..=1_000_000;
const POSITIVE: RangeInclusive<u32> = 1..=i32::MAX as u32;
const SHARES: RangeInclusive<f64> = 0.0..=1.0;

/// How the cluster follows its workload.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields, rename_all = "camelCase")]
// Kubernetes forbids `additionalProperties` beside `properties`, and refuses unknown fields itself.
#[schemars(!deny_unknown_fields)]
pub struct AdaptationSpec {
    /// Auto carries plans out. Recommend proposes them and waits for approval. Disabled only measures,
    /// and keeps to the copy budget.
    pub mode: Mode,
    /// The time between two cycles of the loop, such as 5s or 500ms.
    pub interval: String,
    /// The planners that may run: some of wasp, sedge, taper, awapart, metis and border. By default, all.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub planners: Option<Vec<Planner>>,
    /// No move takes a shard's owned bytes or its load past this multiple of the mean. From 1 to 2.
    pub max_imbalance: f64,
    /// The most vertices that the loop moves in a second.
    pub moves_per_second: u32,
    /// The most bytes that moves, copies and scaling send in a second, such as 10Mi. At least 1k. By default, no limit.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(with = "ByteRate")]
    pub max_bytes_per_second: Option<ByteRate>,
    /// The times at which plans are proposed and carried out. Outside them, a plan that is under way waits.
    /// Scaling goes on, and copyBudget is kept. By default, any time.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[schemars(length(max = MAX_WINDOWS))]
    pub windows: Vec<Window>,
    /// The most that a shard may spend on copies: a share of the bytes it owns (20%) or a quantity (512Mi).
    pub copy_budget: CopyBudget,
    /// The most pods that the loop may add to hot shards.
    pub extra_replicas: u16,
    /// How long a proposed plan waits for approval before it expires.
    pub proposal_lifetime: String,
    /// With false, every proposal is carried out and none is reverted. That is for comparing planners, not for production.
    pub judge: bool,
    /// The parameters of the WASP planner.
    pub wasp: WaspSpec,
    /// The parameters of the METIS planner, and of its complementary partitionings.
    pub metis: MetisSpec,
    /// The parameters of border replication.
    pub border: BorderSpec,
    /// The parameters of the TAPER planner.
    pub taper: TaperSpec,
    /// The parameters of the AWAPart planner.
    pub awapart: AwapartSpec,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub enum Mode {
    Disabled,
    Recommend,
    #[default]
    Auto,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Planner {
    Wasp,
    Sedge,
    Taper,
    Awapart,
    Metis,
    Border,
}

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum AdaptationError {
    #[error("adaptation.{field}: expected {expected}, found {found}")]
    Invalid { field: &'static str, expected: String, found: String },
}

impl AdaptationSpec {
    pub fn validate(&self) -> Result<(), AdaptationError> {
        self.interval()?;
        self.half_life()?;
        self.proposal_lifetime()?;
        self.copy_budget.limit()?;
        self.bytes_per_second()?;
        self.window_schedule()?;
        within("maxImbalance", self.max_imbalance, 1.0..=2.0)?;
        within("movesPerSecond", self.moves_per_second, POSITIVE)?;
        within("wasp.threshold", self.wasp.threshold, POSITIVE)?;
        within("wasp.edgeLogSize", self.wasp.edge_log_size, EDGE_LOG_SIZES)?;
        within("wasp.hubThreshold", self.wasp.hub_threshold, POSITIVE)?;
        within("metis.groups", self.metis.groups, 1000..=500_000)?;
        within("metis.commonShare", self.metis.common_share, SHARES)?;
        within("metis.partitionings", self.metis.partitionings, 1..=16)?;
        within("border.reluctance", self.border.reluctance, 0.01..=100.0)?;
        within("taper.safeIntroversion", self.taper.safe_introversion, SHARES)?;
        within("taper.maxFamily", self.taper.max_family, 1..=100_000)?;
        within("taper.minGain", self.taper.min_gain, SHARES)?;
        within("awapart.cutDistance", self.awapart.cut_distance, SHARES)
    }

    /// The shards are given this setting, because they split hubs themselves, in every mode.
    pub fn hub_threshold(&self) -> u32 {
        self.wasp.hub_threshold
    }

    pub fn interval(&self) -> Result<Duration, AdaptationError> {
        duration("interval", &self.interval, INTERVALS)
    }

    pub fn half_life(&self) -> Result<Duration, AdaptationError> {
        duration("wasp.halfLife", &self.wasp.half_life, LONG_DURATIONS)
    }

    pub fn runs(&self, planner: Planner) -> bool {
        self.mode != Mode::Disabled && self.planners.as_ref().is_none_or(|named| named.contains(&planner))
    }

    pub fn proposal_lifetime(&self) -> Result<Duration, AdaptationError> {
        duration("proposalLifetime", &self.proposal_lifetime, LONG_DURATIONS)
    }

    pub fn window_schedule(&self) -> Result<WindowSchedule, AdaptationError> {
        WindowSchedule::new(&self.windows)
    }

    pub fn bytes_per_second(&self) -> Result<Option<u64>, AdaptationError> {
        self.max_bytes_per_second.as_ref().map(ByteRate::per_second).transpose()
    }
}

impl Default for AdaptationSpec {
    fn default() -> Self {
        Self {
            mode: Mode::Auto,
            interval: "5s".into(),
            planners: None,
            max_imbalance: 1.25,
            moves_per_second: 10_000,
            max_bytes_per_second: None,
            windows: Vec::new(),
            copy_budget: CopyBudget::default(),
            extra_replicas: 0,
            proposal_lifetime: "15m".into(),
            judge: true,
            wasp: WaspSpec::default(),
            metis: MetisSpec::default(),
            border: BorderSpec::default(),
            taper: TaperSpec::default(),
            awapart: AwapartSpec::default(),
        }
    }
}

impl Planner {
    pub fn reads_the_graph(self) -> bool {
        match self {
            Self::Wasp | Self::Sedge => false,
            Self::Taper | Self::Awapart | Self::Metis | Self::Border => true,
        }
    }
}

impl fmt::Display for Planner {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&format!("{self:?}").to_lowercase())
    }
}

fn within<T: PartialOrd + fmt::Display>(
    field: &'static str,
    value: T,
    range: RangeInclusive<T>,
) -> Result<(), AdaptationError> {
    if range.contains(&value) {
        return Ok(());
    }
    let expected = format!("a number from {} to {}", range.start(), range.end());
    Err(AdaptationError::Invalid { field, expected, found: value.to_string() })
}

fn duration(
    field: &'static str,
    text: &str,
    range: RangeInclusive<Duration>,
) -> Result<Duration, AdaptationError> {
    humantime::parse_duration(text).ok().filter(|duration| range.contains(duration)).ok_or_else(|| {
        let [shortest, longest] = [*range.start(), *range.end()].map(humantime::format_duration);
        let expected = format!("a duration from {shortest} to {longest}");
        AdaptationError::Invalid { field, expected, found: format!("{text:?}") }
    })
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;

    fn check(block: Value) -> Result<(), String> {
        let spec: AdaptationSpec = serde_json::from_value(block).map_err(|error| error.to_string())?;
        spec.validate().map_err(|error| error.to_string())
    }

    #[test]
    fn every_field_is_optional() {
        assert_eq!(serde_json::from_value::<AdaptationSpec>(json!({})).unwrap(), AdaptationSpec::default());
        assert_eq!(check(json!({"wasp": {"threshold": 3}})), Ok(()));
    }

    #[test]
    fn every_planner_runs_unless_some_are_named() {
        let named = AdaptationSpec { planners: Some(vec![Planner::Sedge]), ..AdaptationSpec::default() };
        assert_eq!(named.validate(), Ok(()));
        assert!(named.runs(Planner::Sedge) && !named.runs(Planner::Wasp));
        assert!(
            [Planner::Wasp, Planner::Border].iter().all(|planner| AdaptationSpec::default().runs(*planner))
        );
    }

    #[test]
    fn a_copy_budget_is_a_share_a_quantity_or_a_number_of_bytes() {
        for budget in [json!("20%"), json!("12.5%"), json!("512Mi"), json!("1.5G"), json!("0"), json!(0)] {
            assert_eq!(check(json!({"copyBudget": budget})), Ok(()));
        }
    }

    #[test]
    fn a_refusal_names_what_is_wrong() {
        for (block, named) in [
            (json!({"proposalLifetime": "0s"}), "proposalLifetime"),
            (json!({"metis": {"partitionings": 0}}), "metis.partitionings"),
            (json!({"taper": {"minGain": 2}}), "taper.minGain"),
            (json!({"awapart": {"linkage": "Ward"}}), "Ward"),
            (json!({"planners": ["hornet"]}), "hornet"),
            (json!({"intervall": "5s"}), "intervall"),
            (json!({"interval": "0s"}), "adaptation.interval: expected a duration from 50ms to 1h"),
            (json!({"interval": "soon"}), "\"soon\""),
            (json!({"maxImbalance": 0.9}), "maxImbalance"),
            (json!({"movesPerSecond": 0}), "movesPerSecond"),
            (json!({"maxBytesPerSecond": 0}), "maxBytesPerSecond"),
            (json!({"maxBytesPerSecond": "5000%"}), "maxBytesPerSecond"),
            (json!({"windows": [{"start": "24:00", "end": "06:00"}]}), "windows.start"),
            (json!({"windows": [{"start": "+1:00", "end": "06:00"}]}), "windows.start"),
            (json!({"windows": [{"start": "06:00", "end": "06:00"}]}), "windows.end"),
            (json!({"windows": [{"start": "06:00", "end": "24:01"}]}), "windows.end"),
            (json!({"windows": [{"start": "01:00", "end": "06:00", "timeZone": "Mars/Gale"}]}), "Mars/Gale"),
            (json!({"windows": [{"start": "01:00", "end": "06:00", "days": ["Someday"]}]}), "Someday"),
            (json!({"copyBudget": "-5%"}), "copyBudget"),
            (json!({"copyBudget": "5 bananas"}), "copyBudget"),
            (json!({"copyBudget": -1}), "copyBudget"),
            (json!({"wasp": {"threshold": 0}}), "wasp.threshold"),
            (json!({"wasp": {"edgeLogSize": 5_000_000}}), "wasp.edgeLogSize"),
            (json!({"wasp": {"halfLife": "1"}}), "wasp.halfLife"),
            (json!({"wasp": {"hubThreshold": 0}}), "wasp.hubThreshold"),
        ] {
            let error = check(block).unwrap_err();
            assert!(error.contains(named), "{error:?} should mention {named:?}");
        }
    }

    #[test]
    fn the_schema_pins_no_list_of_planners_and_suits_kubernetes() {
        let schema = schemars::schema_for!(AdaptationSpec).to_value();
        assert_eq!(schema["properties"]["planners"].get("default"), None);
        assert!(!schema.to_string().contains("additionalProperties"));
    }
}
