# shellcheck shell=bash disable=SC2154,SC2034 # It shares $scratch and $filters with the rest of tests/run.
# With a filter, tests/run sets up only what the chosen tests turn out to need.

# A test that lacks something says so in its skip. This sets up what the skipped tests name, and runs them again.
# shellcheck disable=SC2046 # The names of stages are single words.
set_up_for_skipped_tests() {
    local pattern='^([a-z0-9_]+(::[a-z0-9_]+)+)[ :](.* )?([A-Za-z0-9_]+) is not (set|installed); tests/run .*'
    local need needs provided=' '
    [[ " ${test_flags[*]} " == *" --exact "* ]] || test_flags+=(--exact)
    # A test may name a second need once it has the first.
    while needs=$(sed -nE "s,$pattern,\4,p" "$scratch/skips" | sort -u) && [ -n "$needs" ]; do
        for need in $needs; do
            [[ $provided != *" $need "* ]] || return 0
            provided+="$need "
            provide "$need"
        done
        mapfile -t filters < <(sed -nE "s,$pattern,\1,p" "$scratch/skips" | sort -u)
        grep -vE "$pattern" "$scratch/skips" >"$scratch/other-skips" || true
        mv "$scratch/other-skips" "$scratch/skips"
        say "Running the skipped tests again"
        in_foreground $(chosen unit process)
    done
}

provide() {
    case $1 in
    CATCHMENT_TEST_DATABASE) install_programs postgres psql && start_postgres ;;
    CATCHMENT_TEST_EMULATOR)
        install_programs clippy rustfmt && in_foreground firmware
        export CATCHMENT_TEST_EMULATOR=$EMULATOR
        ;;
    CATCHMENT_TEST_SCHEMATHESIS)
        install_programs venv && in_foreground pip
        export CATCHMENT_TEST_SCHEMATHESIS=$SCHEMATHESIS
        ;;
    CATCHMENT_*) ;;
    Postgres) install_programs postgres ;;
    mosquitto) install_programs mosquitto mosquitto_sub ;;
    *) install_programs "$1" ;;
    esac
}
