//! The console's files, which are part of the binary.

use axum::{
    Router,
    extract::Path,
    http::header::{
        CACHE_CONTROL, CONTENT_SECURITY_POLICY, CONTENT_TYPE, REFERRER_POLICY, X_CONTENT_TYPE_OPTIONS,
    },
    response::IntoResponse,
    routing::get,
};
use include_dir::{Dir, include_dir};
use shoal_cluster::FailureKind;

use crate::http::reply::HttpResult;

pub const PREFIX: &str = "/console/";
static FILES: Dir<'_> = include_dir!("$CARGO_MANIFEST_DIR/../console/public");
/// With trusted types required and no policy to make them, no text can ever be taken for markup.
const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; \
                      connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; \
                      require-trusted-types-for 'script'; trusted-types 'none'";
const MEDIA_TYPES: [(&str, &str); 4] = [
    (".html", "text/html; charset=utf-8"),
    (".js", "text/javascript; charset=utf-8"),
    (".css", "text/css; charset=utf-8"),
    (".svg", "image/svg+xml"),
];

pub fn routes() -> Router {
    Router::new().route("/", get(page)).route(&format!("{PREFIX}{{*file}}"), get(file))
}

async fn page() -> HttpResult {
    serve("index.html")
}

async fn file(Path(name): Path<String>) -> HttpResult {
    serve(&name)
}

fn serve(name: &str) -> HttpResult {
    let known = MEDIA_TYPES.iter().find(|(extension, _)| name.ends_with(extension));
    let Some((file, (_, media_type))) = FILES.get_file(name).zip(known) else {
        return Err(FailureKind::NotFound.because("the console has no such file").into());
    };
    let headers = [
        (CONTENT_TYPE, *media_type),
        (CONTENT_SECURITY_POLICY, POLICY),
        (X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (REFERRER_POLICY, "same-origin"),
        // After an upgrade, a browser must not mix two releases' modules.
        (CACHE_CONTROL, "no-cache"),
    ];
    Ok((headers, file.contents()).into_response())
}
