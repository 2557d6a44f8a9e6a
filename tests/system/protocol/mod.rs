//! What only shows on real sockets, or on a real clock.

mod cancelling;
mod documents;
mod federation;
mod old_http;
mod outbound;
mod real_clients;
mod timeouts;
