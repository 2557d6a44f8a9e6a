//! The entries that restore a backup.

use std::sync::Arc;

use shoal_exec::{RecordProjection, fetch_records};
use shoal_model::{
    Catalog, Corrupt, Entry, EntryBuilder, Id,
    restore::{Request, RestoreError},
};

use super::admission::Admission;
use crate::{
    failure::{Failure, Kind},
    reading::Reading,
};

/// The entry for one step, which follows the position of `reading`, and the catalog after it.
pub async fn draft(
    reading: &Arc<Reading>,
    admission: &Admission,
    id: u64,
    request: &Request,
) -> Result<(Entry, Catalog), Failure> {
    let (catalog, growth) = (reading.snapshot.catalog(), request.step.size() as u64);
    for shard in catalog.shards() {
        admission.check(&reading.node, shard, (growth > 0).then_some(growth))?;
    }
    let records = fetch_records(&reading.context(), vec![Id::RDF_TYPE], &RecordProjection::Whole).await?;
    let (_, rdf_type) = records.first().ok_or(Corrupt("reply from a shard"))?;
    let drafted = tokio::task::block_in_place(|| {
        let mut builder = EntryBuilder::new(catalog.clone());
        builder.add_request(id);
        builder.restore(request, rdf_type).map_err(refusal)?;
        Ok::<_, Failure>(builder.finish()?)
    })?;
    // Two ids for one name could never be told apart again.
    let names: Vec<_> = request.step.new_vertices(catalog).iter().map(|vertex| vertex.name.clone()).collect();
    if reading.resolve(&names).await?.ids.iter().any(Option::is_some) {
        return Err(refusal(Corrupt("name of a vertex").into()));
    }
    Ok(drafted)
}

fn refusal(error: RestoreError) -> Failure {
    if matches!(error, RestoreError::Corrupt(_)) { Kind::BadRequest } else { Kind::Conflict }.because(error)
}
