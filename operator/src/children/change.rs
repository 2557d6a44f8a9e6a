//! One write to a child.

use kube::api::ApiResource;
use shoal_api::spec::Size;

use super::child::Child;

pub enum Change {
    Apply(Child),
    /// Deletes the object only if it still has this UID.
    Delete {
        resource: ApiResource,
        name: String,
        uid: Option<String>,
        why: &'static str,
    },
    Grow {
        claim: String,
        size: Size,
    },
}
