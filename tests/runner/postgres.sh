# shellcheck shell=bash
# A throwaway Postgres for tests/run.

postgres_folder=''

# Prints the folder of the Postgres server's programs, which most systems keep off the PATH.
postgres_programs() {
    local folder
    while read -r folder; do
        if [ -x "$folder/initdb" ] && [ -x "$folder/pg_ctl" ] && [ -x "$folder/postgres" ]; then
            echo "$folder"
            return
        fi
    done < <(
        printf '%s\n' /usr/lib/postgresql/*/bin /usr/pgsql-*/bin | sort -rV
        if have initdb; then dirname "$(command -v initdb)"; fi
    )
    return 1
}

# Runs one of the server's programs. Postgres refuses to run as root.
postgres() {
    local command=("$(postgres_programs)/$1" "${@:2}")
    if is_root; then command=(setpriv --reuid nobody --regid "$(id -g nobody)" --clear-groups "${command[@]}"); fi
    (cd "$postgres_folder" && LC_ALL=C "${command[@]}")
}

start_postgres() {
    # Root's own temporary folder may be closed to the user that the server runs as.
    if is_root; then
        postgres_folder=$(mktemp -d /tmp/catchment-tests.XXXXXX)
        chown nobody "$postgres_folder"
    else
        postgres_folder=$(mktemp -d "${TMPDIR:-/tmp}/catchment-tests.XXXXXX")
    fi

    # Other users of this machine can reach the port, so it gets a password.
    local password port
    password=$(od -An -N16 -tx1 /dev/urandom | tr -d ' \n')
    (umask 022 && echo "$password" >"$postgres_folder/password")
    postgres initdb -D data -U postgres -A scram-sha-256 --pwfile password -E UTF8 --no-sync >"$postgres_folder/initdb.log" ||
        fail "could not make a Postgres cluster in $postgres_folder; the cause is above"
    cat >>"$postgres_folder/data/postgresql.conf" <<END
listen_addresses = '127.0.0.1'
unix_socket_directories = ''
max_connections = 500
fsync = off
END
    # Binding is the only sure test of a port. These lie below the range that Linux hands out by itself.
    for _ in {1..10}; do
        port=$((20000 + RANDOM % 12000))
        if postgres pg_ctl start -D data -l server.log -o "-p $port" -w -t 120 >/dev/null 2>&1; then
            export CATCHMENT_TEST_DATABASE="postgres://postgres:$password@127.0.0.1:$port/postgres"
            say "Started a throwaway Postgres on port $port"
            return
        fi
    done
    tail "$postgres_folder/server.log" >&2
    fail "Postgres did not start; its log is above"
}

stop_postgres() {
    [ -n "$postgres_folder" ] || return 0
    postgres pg_ctl stop -D data -m immediate >/dev/null 2>&1 || true
    rm -rf "$postgres_folder"
}
