//! When a read should poll instead of sleeping.
//!
//! Waking an idle core costs more than a whole exchange on loopback; in a virtual machine, ten
//! times more. So a link polls while its exchanges follow each other closely. A peer that slept
//! answers late, though, so a link that is merely quick tries polling now and then.

use std::time::{Duration, Instant};

/// The longest that one exchange polls.
const SPIN: Duration = Duration::from_millis(1);
/// Exchanges that are further apart than this keep to a sample time, are heavy, or are asleep.
const BRISK: Duration = Duration::from_micros(700);
/// Up to this far apart they may be asleep, so one in `PROBE` tries polling.
const DROWSY: Duration = Duration::from_millis(3);
const PROBE: u32 = 64;
/// One brisk exchange makes this many poll, so that a hiccup does not end the polling.
const CREDIT: u32 = 6;
/// A gap this long is no hiccup, and ends the polling at once.
const PAUSE: Duration = Duration::from_millis(15);
/// The handshake and the set-up are brisk, but say nothing of the steps that follow.
const OPENING: u32 = 6;

/// The recent rhythm of a link. An exchange begins with the first read after a write.
#[derive(Default)]
pub(crate) struct Pace {
    exchange_began: Option<Instant>,
    wrote: bool,
    exchanges: u32,
    credit: u32,
    drowsy: u32,
}

impl Pace {
    pub(crate) fn wrote(&mut self) {
        self.wrote = true;
    }

    pub(crate) fn has_written(&self) -> bool {
        self.wrote
    }

    /// Until when the read that begins `now` may poll.
    pub(crate) fn poll_until(&mut self, now: Instant) -> Option<Instant> {
        if std::mem::take(&mut self.wrote) {
            let gap = self.exchange_began.replace(now).map_or(Duration::MAX, |began| now - began);
            self.drowsy = self.drowsy.wrapping_add((gap < DROWSY).into());
            let promising = gap < BRISK || (gap < DROWSY && self.drowsy.is_multiple_of(PROBE));
            self.exchanges = self.exchanges.saturating_add(1);
            self.credit = if self.exchanges <= OPENING || gap >= PAUSE {
                0
            } else if promising {
                CREDIT
            } else {
                self.credit.saturating_sub(1)
            };
        }
        self.exchange_began.filter(|_| self.credit > 0).map(|began| began + SPIN)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// How many exchanges poll, when they follow each other after these microseconds.
    fn polls(gaps: &[u64]) -> usize {
        let (mut pace, mut now) = (Pace::default(), Instant::now());
        let polled = gaps.iter().filter_map(|&gap| {
            now += Duration::from_micros(gap);
            pace.wrote();
            pace.poll_until(now)
        });
        polled.count()
    }

    #[test]
    fn only_a_brisk_link_polls() {
        let after_opening = |gaps: &[u64]| polls(&[&[60; OPENING as usize], gaps].concat());
        assert_eq!(after_opening(&[60; 20]), 20);
        assert_eq!(after_opening(&[60, 9_000, 900, 60]), 4, "a hiccup");
        assert_eq!(after_opening(&[1_000; 200]), 18, "a plant at 1 kHz");
        assert_eq!(after_opening(&[100_000; 20]), 0, "a plant at 10 Hz");
        assert_eq!(after_opening(&[60, 100_000, 100_000]), 1, "one that has caught up");
    }
}
