# shellcheck shell=bash
# Starts throwaway servers: in a temporary folder, on free ports of 127.0.0.1, and stopped on exit.
# Each has a name, which is also that of its data folder, its log and its socket.

# Not under TMPDIR: a socket's path must be short, and the servers' user must reach it.
folder=$(mktemp -d /tmp/cake-servers.XXXXXX)
password="test$RANDOM$RANDOM$RANDOM"
PATH=$PATH:/usr/sbin
# No server agrees to run as root.
as_owner=()
if ((EUID == 0)); then
  as_owner=(setpriv --reuid=nobody --regid="$(id -g nobody)" --clear-groups)
  chown nobody "$folder"
fi

# For a server whose data need not outlive a crash of the machine.
# shellcheck disable=SC2034 # The scripts that source this file use them.
{
  postgres_unsynced=(-c fsync=off -c full_page_writes=off)
  innodb_unsynced=(--innodb-flush-log-at-trx-commit=0 --innodb-doublewrite=0 --innodb-flush-method=nosync)
  postgres_small=("${postgres_unsynced[@]}" -c shared_buffers=16MB)
  # These get killed, so each commit must at least reach the operating system.
  mysql_small=("${innodb_unsynced[@]}" --innodb-flush-log-at-trx-commit=2
    --innodb-buffer-pool-size=32M --performance-schema=OFF --sync-binlog=0)
  mariadb_small=(--innodb-flush-log-at-trx-commit=2 --innodb-doublewrite=0 --innodb-flush-method=nosync --debug-no-sync
    --innodb-buffer-pool-size=32M --innodb-log-file-size=8M --key-buffer-size=1M --aria-pagecache-buffer-size=4M)
}

stop_all() {
  local file
  for file in "$folder"/*.process; do
    if [[ -f $file ]]; then stop "$(basename "$file" .process)"; fi
  done
  rm -rf "$folder"
}
trap stop_all EXIT
trap 'exit 130' INT
trap 'exit 143' TERM

fail() {
  echo "$1" >&2
  tail -n 40 "$folder"/*.log >&2
  exit 1
}

# owned COMMAND...: runs COMMAND as the servers' user.
owned() {
  (cd "$folder" && exec ${as_owner[@]+"${as_owner[@]}"} "$@")
}

# launch NAME SIGNAL COMMAND...: starts a server that SIGNAL ends at once.
launch() {
  local name=$1 signal=$2
  shift 2
  (cd "$folder" && exec ${as_owner[@]+"${as_owner[@]}"} "$@") </dev/null >>"$folder/$name.log" 2>&1 &
  echo "$signal $!" >"$folder/$name.process"
}

# stop NAME: ends a server with no clean shutdown, as a crash would.
stop() {
  local signal pid
  read -r signal pid <"$folder/$1.process"
  rm "$folder/$1.process"
  kill "-$signal" "$pid" 2>/dev/null || true
  wait "$pid" 2>/dev/null || true
}

# wait_for NAME COMMAND...: until COMMAND succeeds.
wait_for() {
  local name=$1 pid
  shift
  read -r _ pid <"$folder/$name.process"
  for _ in {1..1200}; do
    "$@" >/dev/null 2>&1 && return
    kill -0 "$pid" 2>/dev/null || break
    sleep 0.1
  done
  fail "$name did not start:"
}

# Below the range that the kernel gives to outgoing connections. The mark keeps a port from other
# scripts while its server is down.
free_port() {
  local port
  while port=$((20000 + RANDOM % 12000)); do
    compgen -G "/tmp/cake-servers.*/$port.port" >/dev/null || (: <"/dev/tcp/127.0.0.1/$port") 2>/dev/null || break
  done
  touch "$folder/$port.port"
  echo "$port"
}

# Prints the folder of PostgreSQL's programs, which Debian keeps off the PATH. CAKE_TEST_POSTGRES_BIN
# names another.
postgres_programs() {
  local candidate candidates=(/usr/lib/postgresql/*/bin/initdb "$(command -v initdb || true)")
  [[ -z ${CAKE_TEST_POSTGRES_BIN:-} ]] || candidates=("$CAKE_TEST_POSTGRES_BIN/initdb")
  for candidate in "${candidates[@]}"; do
    if [[ -x $candidate && -x ${candidate%/*}/pg_isready ]]; then
      echo "${candidate%/*}"
      return
    fi
  done
  return 1
}

# create_postgres NAME [OPTION...]
create_postgres() {
  echo "$password" | owned tee password >/dev/null
  owned "$(postgres_programs)/initdb" -D "$1" -U cake --pwfile=password -A scram-sha-256 -E UTF8 --locale=C --no-sync "${@:2}" \
    >"$folder/$1.log" 2>&1 || fail "initdb failed:"
}

# start_postgres NAME PORT [OPTION...]
start_postgres() {
  local bin
  bin=$(postgres_programs)
  launch "$1" QUIT "$bin/postgres" -D "$1" -h 127.0.0.1 -p "$2" -k "$folder" "${@:3}"
  wait_for "$1" "$bin/pg_isready" -h 127.0.0.1 -p "$2" -U cake -d postgres
}

postgres_url() {
  echo "postgres://cake:$password@127.0.0.1:$1/postgres"
}

# Prints the statements that make the superuser.
mysql_account() {
  printf "CREATE USER cake IDENTIFIED BY '%s';\nGRANT ALL ON *.* TO cake WITH GRANT OPTION;\n" "$password"
}

# create_mariadb NAME [OPTION...]
create_mariadb() {
  { echo "FLUSH PRIVILEGES;" && mysql_account; } | owned tee "$1.sql" >/dev/null
  owned mariadb-install-db --no-defaults "--datadir=$folder/$1" "--tmpdir=$folder" --skip-test-db --skip-name-resolve \
    "--extra-file=$folder/$1.sql" "${@:2}" >"$folder/$1.log" 2>&1 || fail "mariadb-install-db failed:"
}

# launch_mysqld PROGRAM NAME PORT [OPTION...]
launch_mysqld() {
  owned mkdir -p "$2.tmp"
  launch "$2" KILL "$1" --no-defaults "--datadir=$folder/$2" "--tmpdir=$folder/$2.tmp" --bind-address=127.0.0.1 "--port=$3" \
    "--socket=$folder/$2.sock" --character-set-server=utf8mb4 --skip-name-resolve "${@:4}"
}

# start_mariadb NAME PORT [OPTION...]
start_mariadb() {
  launch_mysqld mariadbd "$@"
  wait_for "$1" on_mariadb "$1" 'DO 1'
}

# Prints the path of MySQL's own server. MariaDB installs itself under the same name.
mysql_program() {
  local server
  if ! server=$(command -v "${CAKE_TEST_MYSQLD:-mysqld}") || [[ $("$server" --version) == *MariaDB* ]]; then
    echo "MySQL is not installed. Put its mysqld on the PATH, or name it in CAKE_TEST_MYSQLD." >&2
    return 1
  fi
  echo "$server"
}

# create_mysql NAME [OPTION...]
create_mysql() {
  local server
  server=$(mysql_program)
  mysql_account | owned tee "$1.sql" >/dev/null
  owned "$server" --no-defaults --initialize-insecure "--datadir=$folder/$1" "--init-file=$folder/$1.sql" "${@:2}" \
    >"$folder/$1.log" 2>&1 || fail "mysqld --initialize failed:"
}

# start_mysql NAME PORT [OPTION...]
start_mysql() {
  : >"$folder/$1.log"
  # The X protocol would listen on every address.
  launch_mysqld "$(mysql_program)" "$@" --mysqlx=OFF
  wait_for "$1" grep -q 'ready for connections' "$folder/$1.log"
}

# on_mariadb NAME SQL
on_mariadb() {
  MYSQL_PWD=$password mariadb --no-defaults -S "$folder/$1.sock" -u cake -Ne "$2"
}

mysql_url() {
  echo "mysql://cake:$password@127.0.0.1:$1/mysql"
}
