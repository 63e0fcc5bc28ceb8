//! Addresses, and the rule that a host without an identity keeps to loopback.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::time::Duration;

use crate::socket::LONGEST_TIMEOUT;
use crate::{LinkError, lookup};

const LISTEN_LOOKUP: Duration = Duration::from_secs(10);

/// An address that passed the loopback rule.
pub(crate) enum Target {
    Known(Vec<SocketAddr>),
    /// A host's name, or an IPv6 address with an interface's name for its zone.
    Named(String, u16),
}

/// Checks a cloud's address as [`Link::connect`](crate::Link::connect) will, without touching the
/// network, so that a mistake in a stand-by's address shows before the run.
pub fn check_address(address: &str, has_identity: bool) -> Result<(), LinkError> {
    Target::of_cloud(address, has_identity).map(drop)
}

/// The address that a cloud should bind for `HOST:PORT`; only loopback without an identity.
pub fn listen_address(address: &str, has_identity: bool) -> Result<SocketAddr, LinkError> {
    let found = Target::parse(address, has_identity, "cloud")?
        .resolve(LISTEN_LOOKUP)
        .map_err(|error| LinkError::Usage(error.to_string()))?;
    Ok(found[0])
}

impl Target {
    pub(crate) fn of_cloud(address: &str, has_identity: bool) -> Result<Self, LinkError> {
        let target = Self::parse(address, has_identity, "plant")?;
        let port = match &target {
            Self::Known(addresses) => addresses[0].port(),
            Self::Named(_, port) => *port,
        };
        if port == 0 {
            return Err(LinkError::Usage(format!(
                "`{address}` has port 0; give the port that the cloud printed after `listening on`"
            )));
        }
        Ok(target)
    }

    /// Without an identity no name is looked up: `localhost` is the only one known to be local.
    fn parse(address: &str, has_identity: bool, side: &str) -> Result<Self, LinkError> {
        let address = address.trim();
        let target = Self::split(address).ok_or_else(|| {
            LinkError::Usage(format!(
                "`{address}` is not HOST:PORT; write it like 127.0.0.1:7700 or [::1]:7700"
            ))
        })?;
        let local = |address: &SocketAddr| address.ip().to_canonical().is_loopback();
        if has_identity || matches!(&target, Self::Known(all) if all.iter().all(local)) {
            return Ok(target);
        }
        Err(LinkError::Usage(format!(
            "`{address}` is not a loopback address, and without an identity anyone on the path \
             could steer the actuator. Run `keys init DIR` once, copy DIR/plant and DIR/cloud to \
             their hosts, and start this side with `--keys DIR/{side}`"
        )))
    }

    fn split(address: &str) -> Option<Self> {
        if let Ok(literal) = address.parse() {
            return Some(Self::Known(vec![literal]));
        }
        let (host, port) = address.rsplit_once(':')?;
        let port = port.parse().ok()?;
        if host.eq_ignore_ascii_case("localhost") {
            let both: [IpAddr; 2] = [Ipv4Addr::LOCALHOST.into(), Ipv6Addr::LOCALHOST.into()];
            return Some(Self::Known(both.map(|ip| SocketAddr::new(ip, port)).into()));
        }
        if let Some(bracketed) = host.strip_prefix('[').and_then(|host| host.strip_suffix(']')) {
            let (ip, zone) = bracketed.split_once('%')?;
            let ip: Ipv6Addr = ip.parse().ok()?;
            let is_zone = !zone.is_empty() && zone.bytes().all(|b| b.is_ascii_graphic());
            return is_zone.then(|| match ip.is_unicast_link_local() {
                true => Self::Named(bracketed.into(), port),
                // Only a link-local address can be on several links.
                false => Self::Known(vec![(ip, port).into()]),
            });
        }
        let is_name = host.bytes().all(|b| b.is_ascii_alphanumeric() || b"-._".contains(&b))
            && host.bytes().any(|b| b.is_ascii_alphabetic());
        is_name.then(|| Self::Named(host.into(), port))
    }

    /// At least one address.
    pub(crate) fn resolve(self, timeout: Duration) -> Result<Vec<SocketAddr>, LinkError> {
        let (host, port) = match self {
            Self::Known(addresses) => return Ok(addresses),
            Self::Named(host, port) => (host, port),
        };
        let cure = match host.contains('%') {
            true => "the zone after `%` must be an interface of this host, or its number",
            false => "an IP address needs no DNS",
        };
        let failed = |cause: &str| format!("cannot look up `{host}` ({cause}); {cure}");
        let mut found = lookup::SYSTEM
            .find(&host, timeout.min(LONGEST_TIMEOUT))
            .ok_or_else(|| LinkError::TimedOut(failed("no answer yet")))?
            .map_err(|cause| LinkError::Unreachable(failed(&cause)))?;
        found.iter_mut().for_each(|address| address.set_port(port));
        Ok(found)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn loopback_needs_no_identity() {
        for address in
            ["127.0.0.1:1", "127.8.9.1:1", "[::1]:1", "LocalHost:1", "[::ffff:127.0.0.1]:1"]
        {
            check_address(address, false).unwrap();
            assert!(listen_address(address, false).unwrap().ip().to_canonical().is_loopback());
        }
    }

    #[test]
    fn anything_else_needs_one() {
        for address in
            ["192.0.2.1:1", "0.0.0.0:1", "[::]:1", "[::ffff:192.0.2.1]:1", "localhost.invalid:1"]
        {
            let plant = check_address(address, false).unwrap_err().to_string();
            assert!(plant.contains("keys init") && plant.contains("--keys DIR/plant"), "{plant}");
            check_address(address, true).unwrap();
        }
        let cloud = listen_address("0.0.0.0:7700", false).unwrap_err();
        assert!(cloud.is_usage() && cloud.to_string().contains("--keys DIR/cloud"));
        assert_eq!(listen_address("0.0.0.0:7700", true).unwrap().port(), 7700);
    }

    #[test]
    fn an_ipv6_address_may_have_a_zone() {
        let found = |address| listen_address(address, true).map(|found| found.to_string());
        assert_eq!(found("[fe80::1%3]:7700").unwrap(), "[fe80::1%3]:7700");
        assert_eq!(listen_address("[::1%lo]:7700", false).unwrap().to_string(), "[::1]:7700");
        let remote = check_address("[fe80::1%eth0]:7700", false).unwrap_err();
        assert!(remote.to_string().contains("not a loopback address"), "{remote}");
        assert!(found("[fe80::1%]:7700").unwrap_err().to_string().contains("HOST:PORT"));
        if cfg!(target_os = "linux") {
            assert_eq!(found("[fe80::1%lo]:7700").unwrap(), "[fe80::1%1]:7700");
        }
    }

    #[test]
    fn malformed_addresses_are_bad_usage() {
        for address in
            ["", "7700", ":7700", "127.0.0.1", "::1:7700", "a:70000", "tcp://a:1", "1.2.3:4"]
        {
            let error = check_address(address, true).unwrap_err();
            assert!(error.to_string().contains("HOST:PORT"), "{error}");
        }
        assert!(check_address("127.0.0.1:0", false).unwrap_err().is_usage());
        assert_eq!(listen_address("127.0.0.1:0", false).unwrap().port(), 0);
    }
}
