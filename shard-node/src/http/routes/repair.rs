//! `/check` and `/recover`.

use std::sync::Arc;

use axum::{
    Extension, Json, Router,
    extract::State,
    http::Uri,
    response::IntoResponse,
    routing::{get, post},
};
use shoal_cluster::{
    Pod,
    admin::{Checker, LogRecovery},
    read::Reader,
};

use crate::{
    Config,
    http::{
        middleware::origins::{PageAccess, foreign_page},
        reply,
        reply::HttpResult,
        request::Parameters,
    },
};

pub fn routes(pod: &Pod, config: &Arc<Config>) -> Router {
    Router::new()
        .route("/check", get(check).with_state((pod.reader.clone(), pod.checker.clone(), config.clone())))
        .route("/recover", post(recover).with_state(pod.recovery.clone()))
}

async fn check(
    State((reader, checker, config)): State<(Arc<Reader>, Arc<Checker>, Arc<Config>)>,
    uri: Uri,
) -> HttpResult {
    let view = reader.begin(Parameters::of(&uri)?.staleness(&config)?).await?.held_everywhere();
    let stale = view.point().stale.then_some([(reply::STALE, "true")]);
    Ok((stale, Json(checker.check(view).await?)).into_response())
}

async fn recover(
    State(recovery): State<Arc<LogRecovery>>,
    Extension(access): Extension<PageAccess>,
) -> HttpResult {
    if access != PageAccess::Write {
        return Err(foreign_page().into());
    }
    Ok(Json(recovery.recover().await?).into_response())
}
