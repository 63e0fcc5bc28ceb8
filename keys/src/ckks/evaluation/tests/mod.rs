//! The evaluation keys, and what a cloud does with them, checked with the secret in hand.

mod bootstrap;
mod switching_key;
