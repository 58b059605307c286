# shellcheck shell=bash disable=SC2154 # tests/run sets $scratch.
# Runs the stages of tests/run, some at the same time, and reports on them at the end.

# The one test that may be skipped under --no-skips: it needs a firmware that no package registry has.
readonly OPTIONAL_TEST=end_to_end::openthread::

# The process groups of the job in the foreground and of the one in the background.
foreground_job='' background_job=''

# Runs a command of a stage. If it fails, so does the stage, which goes on all the same.
check() {
    say "$*"
    "$@" && return
    echo "$*" >>"$scratch/failed"
    return 1
}

# Runs each named stage, and notes how long it took.
run_stages() {
    local stage began
    for stage; do
        began=$SECONDS
        # A stage can also fail outside `check`, as when its function is missing.
        "stage_${stage//-/_}" || [ -s "$scratch/failed" ] || echo "the stage $stage" >>"$scratch/failed"
        printf '%5d s  %s\n' $((SECONDS - began)) "$stage" >>"$scratch/times"
    done
}

# Each job has a process group of its own, so that a signal ends it at once, with all that it started.
in_foreground() {
    set -m
    run_stages "$@" </dev/null &
    foreground_job=$!
    set +m
    wait "$foreground_job" || echo "the stages $*" >>"$scratch/failed"
    foreground_job=''
}

# The output is held back until `finish_background`, so that it does not mix with that of other stages.
in_background() {
    [ $# -gt 0 ] || return 0
    say "In the background: $*"
    set -m
    run_stages "$@" </dev/null >"$scratch/background.log" 2>&1 &
    background_job=$!
    set +m
}

# Shows the output so far, and the rest as it comes.
finish_background() {
    [ -n "$background_job" ] || return 0
    {
        while kill -0 "$background_job" 2>/dev/null; do
            cat
            sleep 0.2
        done
        cat
    } <"$scratch/background.log"
    wait "$background_job" || echo "the stages in the background" >>"$scratch/failed"
    background_job=''
}

stop_jobs() {
    local job
    for job in $foreground_job $background_job; do
        kill -- "-$job" 2>/dev/null || true
        wait "$job" 2>/dev/null || true
    done
}

# Each line of the file of skips reads "TEST: REASON".
list_skips() {
    [ -s "$scratch/skips" ] || { say "No test was skipped" && return; }
    say "Skipped:"
    sort -u "$scratch/skips" | awk '
        { at = index($0, ": "); reason = substr($0, at + 2); tests[reason] = tests[reason] "    " substr($0, 1, at - 1) "\n" }
        END { for (reason in tests) printf "  %s\n%s", reason, tests[reason] }' >&2
}

# report MAY_SKIP: fails if a check has failed, or if a test was skipped that may not be.
report() {
    if ! $1 && grep -qv "^$OPTIONAL_TEST" "$scratch/skips"; then
        echo "only the OpenThread test may be skipped" >>"$scratch/failed"
    fi
    say "Times, of which some overlap:"
    cat "$scratch/times" >&2
    printf '%5d s  in all\n' "$SECONDS" >&2
    list_skips
    if [ -s "$scratch/failed" ]; then
        sed 's/^/failed: /' "$scratch/failed" >&2
        return 1
    fi
    say "All checks that ran have passed"
}
