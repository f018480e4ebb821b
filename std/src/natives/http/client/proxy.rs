//! Which proxy the environment names for a URL.
//!
//! ureq's own choice takes one proxy for both schemes, and knows neither subdomains nor ranges in `no_proxy`.

use hyper_util::client::proxy::matcher::Matcher;
use ureq::{Proxy, ProxyProtocol};
use url::{Host, Url};

use super::agent::uri_of;
use super::problem::Problem;

/// `setting` reads a variable. This machine is always reached directly.
pub fn choose(url: &Url, setting: impl Fn(&str) -> Option<String>) -> Result<Option<Proxy>, Problem> {
    let names: &[_] = match url.scheme() {
        _ if is_loopback(url) => &[],
        "https" => &["https_proxy", "HTTPS_PROXY", "all_proxy", "ALL_PROXY"],
        // For a CGI program, `HTTP_PROXY` is what a client has put in its `Proxy` header.
        _ if setting("REQUEST_METHOD").is_some() => &["http_proxy", "all_proxy", "ALL_PROXY"],
        _ => &["http_proxy", "HTTP_PROXY", "all_proxy", "ALL_PROXY"],
    };
    let Some((name, address)) = names.iter().find_map(|name| Some((name, setting(name)?))) else {
        return Ok(None);
    };
    let exempt = setting("no_proxy").or_else(|| setting("NO_PROXY")).unwrap_or_default();
    let (matcher, uri) = (Matcher::builder().all(&address).no(exempt).build_strict(), uri_of(url)?);
    if matcher.is_ok_and(|matcher| matcher.intercept(&uri).is_none()) {
        return Ok(None);
    }
    match Proxy::new(&address) {
        Ok(proxy) if matches!(proxy.protocol(), ProxyProtocol::Http | ProxyProtocol::Https) => {
            Ok(Some(proxy))
        }
        _ => Err(Problem::new("http.proxy", format!("`{name}` is not the URL of an HTTP or HTTPS proxy"))),
    }
}

fn is_loopback(url: &Url) -> bool {
    url.host().is_some_and(|host| match host {
        Host::Domain(name) => name == "localhost",
        Host::Ipv4(address) => address.is_loopback(),
        Host::Ipv6(address) => address.is_loopback(),
    })
}

/// A request that goes past the proxy would leave this machine, so these ask only for the choice.
#[cfg(test)]
mod tests {
    fn chosen(url: &str, variables: &[(&str, &str)]) -> Option<u16> {
        let setting = |name: &str| variables.iter().find(|it| it.0 == name).map(|it| it.1.to_owned());
        super::choose(&url.parse().unwrap(), setting).unwrap().map(|proxy| proxy.port())
    }

    #[test]
    fn each_scheme_has_its_own() {
        assert_eq!(chosen("http://shop.test", &[("https_proxy", "gate:1")]), None);
        let all = [("HTTPS_PROXY", "gate:1"), ("all_proxy", "http://gate:2")];
        assert_eq!((chosen("https://shop.test", &all), chosen("http://shop.test", &all)), (Some(1), Some(2)));
        assert_eq!(chosen("http://shop.test", &[("HTTP_PROXY", "gate:1"), ("REQUEST_METHOD", "GET")]), None);
    }

    #[test]
    fn no_proxy_takes_names_subdomains_and_ranges() {
        let variables = [("http_proxy", "gate:1"), ("no_proxy", "shop.test, 192.0.2.0/24")];
        for host in ["shop.test", "www.SHOP.test:81", "192.0.2.7", "localhost", "127.0.0.2", "[::1]"] {
            assert_eq!(chosen(&format!("http://{host}"), &variables), None, "{host}");
        }
        for host in ["workshop.test", "shop.test.example", "198.51.100.7"] {
            assert_eq!(chosen(&format!("http://{host}"), &variables), Some(1), "{host}");
        }
        assert_eq!(chosen("http://shop.test", &[("http_proxy", "socks5://gate"), ("NO_PROXY", "*")]), None);
    }
}
