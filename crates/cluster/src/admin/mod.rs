//! What operators and the adaptation loop ask of a pod, apart from commands.

mod activity;
mod check;
mod copy_set_sizes;
mod gauges;
mod plans;
mod recovery;
mod status;
mod topology;

pub use self::{
    activity::{ActivityReporter, ClusterFigures},
    check::Checker,
    copy_set_sizes::CopySetSizes,
    gauges::Gauges,
    plans::Plans,
    recovery::LogRecovery,
    status::{PodMeasurement, StatusReporter},
    topology::{Coarsener, outline_vertices},
};
pub(crate) use self::{
    activity::{GetTimeline, GetWorkload},
    check::{CountQuads, InspectRecords, ReopenStore},
    recovery::{GetKeptFrames, GetRecoveryState},
    status::GetPodStatus,
};
