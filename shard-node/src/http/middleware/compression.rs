//! Compresses replies as they stream, for clients that ask. A body that fails gets no gzip trailer, and so cannot look whole.

use axum::http::{Extensions, HeaderMap, StatusCode, Version};
use tower_http::compression::{CompressionLayer, CompressionLevel, Predicate, predicate::SizeAbove};

/// A smaller reply fits one packet anyway.
const MIN_BYTES: u16 = 1400;

pub fn layer() -> CompressionLayer<impl Predicate + Send + Sync> {
    let is_success = |status, _: Version, _: &HeaderMap, _: &Extensions| status == StatusCode::OK;
    CompressionLayer::new()
        .quality(CompressionLevel::Fastest)
        .compress_when(SizeAbove::new(MIN_BYTES).and(is_success))
}
