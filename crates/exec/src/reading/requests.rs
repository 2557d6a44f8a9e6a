//! What one shard asks of another during a query.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use shoal_algebra::QueryError;
use shoal_model::{Id, Record};

use crate::{
    QueryContext, QueryLimits, RecordProjection, Source, pipeline,
    pipeline::{Pipeline, PipelineOutput, StepInput},
    reading::{CountRequest, QuadCount, RecordReader},
};

#[derive(Debug, Serialize, Deserialize)]
pub enum ShardRequest {
    /// Fetches records.
    Records {
        ids: Vec<Id>,
        projection: RecordProjection,
    },
    /// Takes rows through the steps of a pipeline.
    Run {
        pipeline: Arc<Pipeline>,
        inputs: Vec<StepInput>,
        limits: QueryLimits,
    },
    Count(CountRequest),
}

#[derive(Debug, Serialize, Deserialize)]
pub enum ShardReply {
    Records(Vec<Record>),
    PipelineOutput(PipelineOutput),
    Counts(Option<Vec<QuadCount>>),
}

impl ShardRequest {
    /// Answers the request on the shard that has received it.
    pub async fn answer(self, source: Arc<dyn Source>) -> Result<ShardReply, QueryError> {
        match self {
            Self::Records { ids, projection } => {
                let mut records = Vec::with_capacity(ids.len());
                let keep = |_, record| {
                    records.push(projection.trim(record));
                    Ok(())
                };
                RecordReader::default().each(&*source, &ids, keep).await?;
                Ok(ShardReply::Records(records))
            }
            Self::Count(request) => request.read_counters(&*source).map(ShardReply::Counts),
            Self::Run { pipeline, inputs, limits } => {
                pipeline::run_inputs(QueryContext::new(source, limits), pipeline, inputs)
                    .await
                    .map(ShardReply::PipelineOutput)
            }
        }
    }
}
