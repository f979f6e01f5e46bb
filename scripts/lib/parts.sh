# shellcheck shell=bash
# Runs the parts of scripts/test or scripts/lint. The part NAME is the function part_NAME.

# run_parts "NAME..." [NAME]: runs every part or the chosen one, carries on after a failure,
# prints a summary, and fails if any part did.
run_parts() {
    local names=$1 usage="usage: $0 [${1// /|}]"
    shift
    case "$#:${1:-}" in
    0:) ;;
    1:-h | 1:--help)
        echo "$usage"
        exit 0
        ;;
    *)
        [[ $# = 1 && $1 != *" "* && " $names " = *" $1 "* ]] || die "no such part: $*"$'\n'"$usage"
        names=$1
        ;;
    esac

    local name started status result summary=() failed=0
    for name in $names; do
        printf '\n== %s\n' "$name"
        started=$SECONDS
        # Under `if` or `||`, bash would ignore `set -e` inside the part.
        set +e
        (
            set -e
            "part_$name"
        )
        status=$?
        set -e
        result=ok
        [ "$status" = 0 ] || result=FAILED failed=1
        summary+=("$(printf '%-12s %-7s %4d s' "$name" "$result" $((SECONDS - started)))")
    done
    printf '\n== summary\n'
    printf '%s\n' "${summary[@]}"
    return "$failed"
}
