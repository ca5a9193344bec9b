//! Who is making a request, as far as an address can tell.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};

use anyhow::Context;
use axum::extract::{ConnectInfo, Request};
use ipnet::IpNet;

/// The address of the real client, also behind a trusted proxy.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Client(pub IpAddr);

impl Client {
    /// The key under which limits are counted. One IPv6 subscriber has a whole /64, so that counts as one client.
    pub fn network(self) -> IpAddr {
        match self.0 {
            IpAddr::V6(address) => Ipv6Addr::from_bits(address.to_bits() >> 64 << 64).into(),
            address => address,
        }
    }
}

/// The proxies whose `X-Forwarded-For` is believed.
pub struct TrustedProxies(Vec<IpNet>);

impl TrustedProxies {
    pub fn parse(texts: &[String]) -> anyhow::Result<Self> {
        let parse = |text: &str| {
            let network = text.parse().or_else(|_| text.parse::<IpAddr>().map(IpNet::from)).ok();
            network.with_context(|| format!("--trusted-proxy {text:?} is not like 127.0.0.1 or 10.0.0.0/8"))
        };
        texts
            .iter()
            .map(|text| text.trim())
            .filter(|text| !text.is_empty())
            .map(parse)
            .collect::<Result<_, _>>()
            .map(Self)
    }

    /// Each proxy appends the address that it heard from, and a client can put anything before that. So the list
    /// is read backwards, only for as long as each hop is trusted.
    pub fn client_of(&self, request: &Request) -> Client {
        let peer = request.extensions().get::<ConnectInfo<SocketAddr>>();
        let mut address = peer.map_or(Ipv4Addr::UNSPECIFIED.into(), |peer| peer.ip().to_canonical());
        let headers = request.headers().get_all("x-forwarded-for").iter().rev();
        for hop in headers.flat_map(|header| header.as_bytes().rsplit(|&byte| byte == b',')) {
            match parse_hop(hop) {
                Some(hop) if self.0.iter().any(|proxy| proxy.contains(&address)) => {
                    address = hop.to_canonical()
                }
                _ => break,
            }
        }
        Client(address)
    }
}

/// Some proxies add the client's port.
fn parse_hop(hop: &[u8]) -> Option<IpAddr> {
    let hop = str::from_utf8(hop).ok()?.trim();
    hop.parse().or_else(|_| hop.parse::<SocketAddr>().map(|socket| socket.ip())).ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_trusted_hops_are_believed() {
        let proxies = TrustedProxies::parse(&["127.0.0.1".into(), "198.51.100.0/24".into()]).unwrap();
        for (peer, forwarded, client) in [
            ("192.0.2.1:1", "203.0.113.9", "192.0.2.1"),
            ("127.0.0.1:1", "203.0.113.9, 192.0.2.7", "192.0.2.7"),
            ("[::ffff:127.0.0.1]:1", "203.0.113.9, 192.0.2.7:555, 198.51.100.3", "192.0.2.7"),
            ("127.0.0.1:1", "192.0.2.7, unknown", "127.0.0.1"),
            ("127.0.0.1:1", "2001:db8::1", "2001:db8::1"),
        ] {
            let peer = ConnectInfo(peer.parse::<SocketAddr>().unwrap());
            let request = Request::builder().header("x-forwarded-for", forwarded).extension(peer);
            assert_eq!(
                proxies.client_of(&request.body(Default::default()).unwrap()),
                Client(client.parse().unwrap())
            );
        }
    }
}
