# shellcheck shell=bash
# Installs what tests/run lacks, and says so first.

# Prints the Debian packages for a program, if it is missing.
packages_for() {
    case $1 in
    postgres) postgres_programs >/dev/null || echo postgresql ;;
    venv) python3 -c 'import ensurepip' 2>/dev/null || echo python3-venv ;;
    chromium) have "${CHROMIUM:-chromium}" || have chromium-browser || echo chromium ;;
    *)
        if have "$1" || have "/usr/sbin/$1"; then return; fi
        case $1 in
        cc) echo build-essential ;;
        luacheck) echo lua-check ;;
        npm) echo nodejs npm ;;
        mosquitto_sub) echo mosquitto-clients ;;
        promtool) echo prometheus ;;
        psql) echo postgresql-client ;;
        nsenter | setpriv | unshare) echo util-linux ;;
        *) echo "$1" ;;
        esac
        ;;
    esac
}

# install_programs PROGRAM...
install_programs() {
    local program packages=() components=() as_root=()
    for program; do
        case $program in
        rustfmt) cargo fmt --version >/dev/null 2>&1 || components+=(rustfmt) ;;
        clippy) cargo clippy --version >/dev/null 2>&1 || components+=(clippy) ;;
        *) read -ra packages <<<"${packages[*]} $(packages_for "$program")" ;;
        esac
    done

    if [ ${#components[@]} -gt 0 ]; then
        have rustup || fail "Rust lacks ${components[*]}; install that from where your Rust came from"
        say "Installing with rustup: ${components[*]}"
        rustup component add "${components[@]}"
    fi
    [ ${#packages[@]} -gt 0 ] || return 0
    have apt-get || fail "there is no apt here; install your system's packages for: ${packages[*]}" \
        "(their commands, and Postgres's initdb, must be on the PATH), then run this again"
    if ! is_root; then
        have sudo || fail "there is no sudo here; as root, run: apt-get install ${packages[*]}"
        as_root=(sudo)
    fi
    say "Installing with apt: ${packages[*]}"
    # One broken source should not stop an installation that the others can serve.
    "${as_root[@]}" apt-get update -qq || say "Some package lists could not be updated"
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends "${packages[@]}" ||
        fail "could not install ${packages[*]}; install by hand, then run this again"
    # These packages start services, of which one offers the machine's serial ports. The tests start their own.
    local service
    for service in ser2net mosquitto prometheus; do
        [[ " ${packages[*]} " == *" $service "* ]] || continue
        if [ -d /run/systemd/system ]; then
            "${as_root[@]}" systemctl disable --now "$service"
        else
            "${as_root[@]}" invoke-rc.d "$service" stop && "${as_root[@]}" update-rc.d "$service" disable
        fi || say "Could not turn off the $service service"
    done
}

# Keeps it in target/, apart from the system's Python packages. The copy of the list shows what is installed.
install_schemathesis() {
    local folder=$PWD/target/schemathesis
    if cmp -s tests/requirements.txt "$folder/requirements.txt"; then return; fi
    check python3 -m venv "$folder" &&
        check "$folder/bin/pip" install --quiet --disable-pip-version-check --requirement tests/requirements.txt &&
        cp tests/requirements.txt "$folder"
}

install_npm_packages() {
    if cmp -s package-lock.json node_modules/.installed-lock.json; then return; fi
    check npm ci --no-audit --no-fund --ignore-scripts --engine-strict &&
        cp package-lock.json node_modules/.installed-lock.json
}
