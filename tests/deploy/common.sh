# shellcheck shell=bash
# What the checks of installations share.

say() { printf '==> %s\n' "$*" >&2; }
fail() { printf 'error: %s\n' "$*" >&2; exit 1; }

# Tries a command until it succeeds. Only a failing check waits this long.
eventually() {
    local deadline=$((SECONDS + 180))
    until "$@"; do
        [ "$SECONDS" -lt "$deadline" ] || fail "gave up waiting for: $*"
        sleep 0.5
    done
}

get() { curl --silent --fail --noproxy '*' --max-time 30 "$@"; }
has_readings() { [[ $(get "$1/api/v1/readings/latest") == *'"value"'* ]]; }

# Usage: check_demo WEB_FOLDER COMMAND...
# A reading can come from the API only if the migrations were applied.
check_demo() (
    local web=$1 log url file
    log=$(mktemp)
    (cd / && exec env -i PATH="$PATH" "${@:2}" demo --listen 127.0.0.1:0) >"$log" 2>&1 &
    demo=$!
    trap 'kill "$demo" 2>/dev/null && wait "$demo"; cat "$log" >&2; rm "$log"' EXIT
    eventually grep -qiE 'listening on|^error' "$log"
    url=$(grep -o -m 1 'http://127.0.0.1:[0-9]*' "$log") || fail "the demo did not start"
    eventually has_readings "$url"
    get "$url/" | cmp - "$web/index.html" || fail "the page is not the checkout's"
    while read -r file; do
        get "$url/$file" | cmp - "$web/$file" || fail "the page lacks $file"
    done < <(cd "$web" && find assets -type f)
    kill "$demo"
    wait "$demo" || fail "the demo did not stop cleanly"
    trap - EXIT
    rm "$log"
    say "The demo serves its page and readings"
)
