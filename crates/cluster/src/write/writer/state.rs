//! What the writer knows of the log's head.

use std::sync::Arc;

use shoal_log::LogClient;
use shoal_model::{Catalog, LogPoint, NewNames, Position};

use crate::{
    Failure,
    read::{Reader, checked_head},
    write::commands::EffectOnNames,
};

const MAX_REMEMBERED_NAMES: usize = 100_000;

/// The state of the log that the next entry builds on.
pub(super) struct WriterState {
    pub tip: LogPoint,
    pub committed: Position,
    /// No answer to a query has changed after this position.
    pub last_visible_write: Position,
    pub catalog: Catalog,
    /// Every name that got its id after `names_since`.
    pub new_names: NewNames,
    pub names_since: Position,
}

impl WriterState {
    pub async fn read(log: &LogClient, reader: &Arc<Reader>) -> Result<Self, Failure> {
        let head = checked_head(log, &reader.replica).await?.map_err(Failure::writes_stopped)?;
        // If the view is past the head that was read, so is the log, and the append will find that out.
        let view = reader.at_least(head.committed).await?;
        Ok(Self {
            tip: head.tip,
            committed: view.position(),
            last_visible_write: view.position(),
            catalog: view.catalog().clone(),
            new_names: NewNames::default(),
            names_since: view.position(),
        })
    }

    /// `None` if the state has to be read again.
    pub fn after_entry(mut self, catalog: Catalog, effect: EffectOnNames) -> Option<Self> {
        match effect {
            EffectOnNames::None => {}
            EffectOnNames::Forgets => self.new_names.retain(|_, id| catalog.owner(*id).is_some()),
            EffectOnNames::Creates => return None,
        }
        if self.new_names.len() > MAX_REMEMBERED_NAMES {
            (self.new_names, self.names_since) = (NewNames::default(), self.committed);
        }
        Some(Self { catalog, ..self })
    }
}
