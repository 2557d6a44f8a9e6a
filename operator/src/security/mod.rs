//! A cluster's access control: its Secrets, how pods get them, and its NetworkPolicies.

mod pods;
mod policies;
mod reconciler;
mod secrets;
mod serving;

pub use pods::{ClientAccess, client_access, lacks_tls, secure};
pub use policies::NetworkPolicies;
pub use reconciler::SecretReconciler;
pub use secrets::SecretError;
pub use serving::cluster_domain;
pub use shoal_auth::Grant;
