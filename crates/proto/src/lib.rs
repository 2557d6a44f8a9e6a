//! The gRPC services of a shard, and how to reach them.

mod address;
mod channel;
mod connector;
#[cfg(test)]
mod published;

pub use address::{Address, AddressError};
pub use channel::{Channel, Dialer};

include!("../generated/shoal.v1.rs");

/// The largest message that either end accepts. It has to hold the largest copy set.
pub const MAX_MESSAGE_BYTES: usize = 2 << 30;

macro_rules! connect_lazily {
    ($($client:ty),*) => {$(
        impl $client {
            /// A client that connects at its first call, and again after a failure.
            pub fn at(address: &Address) -> Self {
                Self::new(address.channel()).max_decoding_message_size(MAX_MESSAGE_BYTES)
            }
        }
    )*};
}

connect_lazily!(
    control_client::ControlClient<Channel>,
    peer_client::PeerClient<Channel>,
    plans_client::PlansClient<Channel>,
    topology_client::TopologyClient<Channel>
);
