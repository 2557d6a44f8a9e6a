//! Checks a batch's literals, and looks its names up.

use shoal_model::{Batch, ResolvedBatch};

use crate::{
    Failure, FailureKind, WriteLimits,
    read::{LookUpAt, ReadView, ResolvedNames},
};

pub(super) async fn resolve_batch(
    view: &ReadView,
    batch: Batch,
    at: LookUpAt,
    limits: WriteLimits,
) -> Result<ResolvedBatch, Failure> {
    let limit = limits.literal_bytes;
    if let Some(size) = batch.largest_inserted_literal().filter(|size| *size as u64 > limit) {
        return Err(FailureKind::TooLarge.because(format!(
            "a literal of {size} bytes passed the limit of {limit} (--max-literal-bytes)"
        )));
    }
    if batch.inserts_untagged_language_string() {
        return Err(
            FailureKind::BadRequest.because("a literal of the type rdf:langString needs a language tag")
        );
    }
    let ResolvedNames { ids, position, .. } = view.resolve_at(at, batch.names()).await?;
    Ok(ResolvedBatch { batch, ids, position })
}
