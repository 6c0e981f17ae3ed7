# What .ci/run and .ci/soak share. A step is a function called step_NAME. A lane is a list of steps
# that run one after another, while other lanes run beside it.

logs=$(mktemp -d)
trap 'rm -rf "$logs"' EXIT

# install takes pairs: a pattern for a program's path or name, and the Debian packages that bring it.
install() {
	local missing=() as_root=()
	while (($#)); do
		if ! command -v "$1" >/dev/null && ! compgen -G "$1" >/dev/null; then
			read -ra packages <<<"$2"
			missing+=("${packages[@]}")
		fi
		shift 2
	done
	((${#missing[@]})) || return 0
	((EUID == 0)) || as_root=(sudo)
	"${as_root[@]}" apt-get update -qq
	"${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -qq -y "${missing[@]}"
}

# logged runs a step in a process of its own, which its first failure ends.
logged() {
	(set -e; "step_$1") </dev/null >"$logs/$1.out" 2>&1
}

# step runs one to its end, and then prints its output in one piece. A failure stops no other step.
step() {
	local name=$1 status result=ok
	local TIMEFORMAT='%0R s, and %0U + %0S s of CPU'
	echo "== $name begins (at $SECONDS s)"
	set +e
	{ time logged "$name"; } 2>"$logs/$name.time"
	status=$?
	set -e
	((status == 0)) || result=FAILED
	printf '%-10s %-6s %s\n' "$name" "$result" "$(<"$logs/$name.time")" >"$logs/$name.result"
	printf '\n== %s\n%s\n\n' "$(<"$logs/$name.result")" "$(<"$logs/$name.out")"
}

# low_priority begins a step that only computes. It then gets little of the CPU that another lane wants.
low_priority() { renice -n 10 -p "$BASHPID" >/dev/null; }

lane() {
	for name; do
		step "$name"
	done
}

# together runs lanes side by side, each given as one argument. It is a pipeline, through which
# nothing flows, because an interrupt would not reach jobs in the background.
together() {
	(($#)) || return 0
	local steps
	read -ra steps <<<"$1"
	shift
	{ lane "${steps[@]}" >&3 | together "$@"; } 3>&1
}

# only runs the steps that the command line names, one after another.
only() {
	for name; do
		if ! declare -F "step_$name" >/dev/null; then
			echo "$0: there is no step $name. The steps are:" $(compgen -A function step_ | cut -c6-) >&2
			exit 2
		fi
	done
	lane "$@"
}

# summary fails if any step did.
summary() {
	echo "== All steps, after $SECONDS s"
	cat "$logs"/*.result
	if grep -q FAILED "$logs"/*.result; then
		exit 1
	fi
}
