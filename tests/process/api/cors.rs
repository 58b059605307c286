//! Pages of other sites.

use super::Api;

#[test]
fn only_a_named_site_is_let_in() {
    let gateway = Api::with(&["--cors-origin", "HTTPS://Board.example:443/"]);
    let ask = |method, path, origin| {
        let headers = [("Origin", origin), ("Access-Control-Request-Method", "DELETE")];
        let answer = gateway.request(method, path, &headers, &[]);
        (answer.status, answer.headers.get("access-control-allow-origin").is_some_and(|allowed| allowed == origin))
    };
    let named = "https://board.example";
    assert_eq!(ask("OPTIONS", "/api/v1/interests/1", named), (204, true));
    assert_eq!(ask("GET", "/api/v1/nodes", named), (200, true));
    assert_eq!(ask("DELETE", "/api/v1/interests/1", named), (404, true));
    for other in ["http://board.example", "https://board.example.other.example", "null"] {
        assert_eq!([ask("OPTIONS", "/api/v1/nodes", other), ask("GET", "/api/v1/nodes", other)], [(403, false); 2]);
    }
}
