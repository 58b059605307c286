//! Who may do what, and how often. `api::guard` applies it to requests, and `docs/reference/security.md` gives the reasons.

mod rate;
mod token;

pub(crate) use self::rate::{DEFAULT_RATE_LIMIT, RateLimit};
pub(crate) use self::token::{Role, Secret, Token, digest};

/// The remedy wherever a token is lacking.
pub(crate) const HOW_TO_MAKE_A_TOKEN: &str = "make one with `catchment token create --role admin --name NAME`, \
     given the gateway's --data-dir, --database and --network";

/// Who sent a request.
#[derive(Clone, Debug)]
pub(crate) enum Caller {
    /// A program on this machine, while the network has never had a token. It may do everything.
    Local,
    Authenticated(Token),
    /// Someone without a valid token, on a route that needs none.
    Anonymous,
}

impl Caller {
    pub(crate) fn token(&self) -> Option<&Token> {
        match self {
            Self::Authenticated(token) => Some(token),
            Self::Local | Self::Anonymous => None,
        }
    }

    pub(crate) fn name(&self) -> Option<&str> {
        self.token().map(|token| token.name.as_str())
    }

    /// Whether the caller may be told why something is down. A cause names hosts, users and paths, so it needs access.
    pub(crate) fn may_see_causes(&self) -> bool {
        !matches!(self, Self::Anonymous)
    }
}
