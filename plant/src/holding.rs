//! How long a loop may hold its input, in the library and in the commands alike.

use std::time::Duration;

/// This many held inputs in a row are worth a warning.
pub const STREAK: u64 = 10;
/// What makes a step quicker.
pub const CURE: &str = "use a nearer or less busy cloud, a faster variant, or a longer sample time";

/// How far a controller may fall behind its measurements before it is given up.
pub fn furthest_behind(retry_for: Duration) -> Duration {
    retry_for.saturating_mul(2).max(Duration::from_secs(60))
}
