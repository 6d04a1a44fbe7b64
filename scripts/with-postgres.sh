#!/usr/bin/env bash
# Runs a command with TEST_DATABASE_URL set to a throwaway PostgreSQL on loopback, from Debian's `postgresql` package.
set -euo pipefail

bin=$(find /usr/lib/postgresql -maxdepth 2 -name bin 2>/dev/null | sort -V | tail -1 || true)
if [ ! -x "$bin/initdb" ]; then
  echo "PostgreSQL's server is not installed: apt-get install postgresql" >&2
  exit 1
fi

home=$(mktemp -d)
password=$(node -p "crypto.randomUUID()")
echo "$password" >"$home/password"
# PostgreSQL refuses to run as root.
owner=()
if [ "$(id -u)" = 0 ]; then
  chown -R postgres "$home"
  owner=(runuser -u postgres --)
fi
server() { (cd "$home" && "${owner[@]}" "$bin/$1" --pgdata "$home/data" "${@:2}" >/dev/null); }
trap 'server pg_ctl stop --mode immediate || true; rm -rf "$home"' EXIT

port=$(node -e "const s = net.createServer().listen(0, '127.0.0.1', () => { console.log(String(s.address().port)); s.close(); })")
server initdb --username postgres --auth scram-sha-256 --pwfile "$home/password" --no-sync --encoding UTF8 --locale C
server pg_ctl start --wait --log "$home/log" --options "-h 127.0.0.1 -p $port -k $home -F"

TEST_DATABASE_URL="postgres://postgres:$password@127.0.0.1:$port/postgres" "$@"
