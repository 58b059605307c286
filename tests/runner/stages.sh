# shellcheck shell=bash disable=SC2154 # tests/run sets $scratch, $filters and $test_flags.
# The stages of tests/run. To add one, write its function, and name it in the help of tests/run and in `needs_of`.

# The fault tests build this library themselves, so cargo does not know of it.
readonly PRELOAD=tests/process/faults/rig/preload.rs
# Process tests mostly wait for timers. With more at once the run would be shorter, until their processes starve.
readonly PROCESS_TESTS_PER_CORE=12
# Unit tests mostly compute, but those of the store and the drivers wait.
readonly UNIT_TESTS_PER_CORE=3
# More at once could use up the connections of the one Postgres that they share.
readonly MOST_TESTS=48

# Prints the programs without which a stage cannot run.
needs_of() {
    case $1 in
    format) echo rustfmt ;;
    scripts) echo shellcheck luacheck ;;
    lint | features) echo cc clippy ;;
    web-lint) echo npm ;;
    firmware) echo cc clippy rustfmt ;;
    unit | smoke | doc | fuzz) echo cc ;;
    process) echo cc openssl curl git ;;
    web) echo cc npm chromium ;;
    esac
}

# Prints the programs without which some of a stage's tests are skipped.
wishes_of() {
    case $1 in
    unit) echo postgres ;;
    process) echo postgres psql venv tshark ser2net mosquitto mosquitto_sub prometheus promtool nsenter unshare ;;
    esac
}

stage_pip() { install_schemathesis; }

stage_npm() { install_npm_packages; }

stage_format() {
    check cargo fmt --all --check
    check rustfmt --edition 2024 --check $PRELOAD
}

stage_scripts() {
    local scripts
    mapfile -t scripts < <(grep -rlE '^#(!.*[/ ](ba)?sh$| shellcheck shell=)' .ci tests deploy fuzz/run)
    check shellcheck --external-sources "${scripts[@]}"
    check luacheck --quiet --config wireshark/.luacheckrc wireshark
}

stage_lint() {
    check cargo clippy --locked --workspace --all-targets --features catchment-fuzz/targets -- -D warnings
    check clippy-driver --edition 2024 --crate-type cdylib --emit metadata --out-dir "$scratch" -D warnings $PRELOAD
}

stage_features() {
    check cargo clippy --locked -p catchment-protocol --no-default-features -- -D warnings
    check cargo clippy --locked -p catchment --no-default-features -- -D warnings
}

stage_fuzz() { cargo_test 1 --features catchment-fuzz/targets --test fuzz_seeds -- "${filters[@]}"; }

stage_web_lint() {
    check npm run --silent lint
    check npm run --silent types
}

stage_firmware() { check tests/firmware; }

# Builds for all stages of tests at once, which keeps both cores busy and lets those stages run side by side.
stage_build() {
    local targets=()
    if is_chosen unit; then read -ra targets < <(unit_targets); fi
    if is_chosen smoke process web; then targets+=(--test process); fi
    check cargo test --locked --workspace --no-run "${targets[@]}"
}

stage_unit() {
    local targets
    read -ra targets < <(unit_targets)
    cargo_test $UNIT_TESTS_PER_CORE "${targets[@]}" -- "${filters[@]}"
}

stage_doc() { cargo_test 1 --doc -- "${filters[@]}"; }

stage_smoke() {
    cargo_test 1 --test process -- smoke:: | tee "$scratch/smoke.log"
    # Cargo passes when a filter matches no test.
    [ ${#test_flags[@]} -gt 0 ] || check grep -q '^test smoke::' "$scratch/smoke.log"
}

stage_process() { cargo_test $PROCESS_TESTS_PER_CORE --test process -- "${filters[@]}"; }

stage_web() {
    check node --test --test-concurrency=2 --test-reporter=spec --test-reporter-destination=stdout \
        --test-reporter=tap --test-reporter-destination="$scratch/web.tap" tests/web/*.test.js
    sed -nE 's/^ *(not )?ok [0-9]+ - (.*) # (SKIP|TODO) ?(.*)/\2: marked \3 \4/p' "$scratch/web.tap" >>"$scratch/skips"
}

# Prints cargo's flags for all tests but those of the stages process and fuzz.
unit_targets() {
    local name flags='--lib --examples'
    for name in $(cargo metadata --no-deps --format-version 1 | grep -oE '"kind":\["test"\][^}]*' |
        sed -E 's/.*"name":"([^"]*)".*/\1/'); do
        [[ $name == process || $name == fuzz_seeds ]] || flags+=" --test $name"
    done
    echo "$flags"
}

# cargo_test TESTS_PER_CORE ARGUMENT...: always with --workspace, since other sets of features would be built anew.
cargo_test() {
    local cores threads log
    cores=$(nproc 2>/dev/null || getconf _NPROCESSORS_ONLN)
    threads=${RUST_TEST_THREADS:-$(($1 * cores < MOST_TESTS ? $1 * cores : MOST_TESTS))}
    log=$(mktemp "$scratch/tests.XXXXXX")
    RUST_TEST_THREADS=$threads check cargo test --locked --workspace --no-fail-fast "${@:2}" "${test_flags[@]}" | tee "$log"
    sed -nE 's/^test (.*) \.\.\. (ignored.*)/\1: \2/p' "$log" >>"$scratch/skips"
}
