//! What keeps a cluster closed: its Secrets, how pods get them, and its NetworkPolicies.

mod keeper;
mod pods;
mod policies;
mod secrets;
mod serving;
mod spec;

pub use keeper::Keeper;
pub use pods::{ClientAccess, client_access, lacks_tls, secure};
pub use policies::Policies;
pub use secrets::SecretError;
pub use serving::cluster_domain;
pub use shoal_auth::Grant;
pub use spec::SecuritySpec;
