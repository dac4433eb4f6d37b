#!/bin/sh
# The logic of the CI jobs, the same on every forge. Run it in a clone of the policy repository,
# with `gatehouse` on PATH. It runs nothing from that clone.
#
#   gatehouse-ci.sh check             validate and test; needs no secrets
#   gatehouse-ci.sh plan  [FLAG...]   check, then plan against the branch and comment
#   gatehouse-ci.sh apply [FLAG...]   apply the branch's newest commit and record it
#
#   GATEHOUSE_CI_BRANCH      the protected branch that is applied     (main)
#   GATEHOUSE_CI_REMOTE      a remote's name or address               (origin)
#   GATEHOUSE_CI_GIT_TOKEN   a token for that remote, over HTTPS      (Git's own credentials)
#   GATEHOUSE_CI_REFS        where progress is recorded               (refs/gatehouse)
#   GATEHOUSE_CI_BEFORE      the branch's commit before this push     (the parent of HEAD)
#   GATEHOUSE_CI_JUNIT       where the test report goes               (not kept)
#
# Gatehouse's own variables, such as GATEHOUSE_DIR, pass through.
set -eu

branch=${GATEHOUSE_CI_BRANCH:-main}
remote=${GATEHOUSE_CI_REMOTE:-origin}
refs=${GATEHOUSE_CI_REFS:-refs/gatehouse}
git_token=${GATEHOUSE_CI_GIT_TOKEN:-}
unset GATEHOUSE_CI_GIT_TOKEN

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
# The default state folder lies in the clone, where a pull request could plant a ledger.
export GATEHOUSE_STATE="${GATEHOUSE_STATE:-$scratch/state}"

say() {
  printf 'gatehouse-ci: %s\n' "$*" >&2
}

fail() {
  say "$@"
  exit 1
}

git() {
  command git -c core.hooksPath=/dev/null -c core.fsmonitor=false -c submodule.recurse=false "$@"
}

# The token travels in the environment, so it is neither on disk nor in a list of processes.
git_online() (
  export GIT_TERMINAL_PROMPT=0
  if [ -n "$git_token" ]; then
    GIT_AUTHORIZATION="Authorization: Basic $(printf 'x-access-token:%s' "$git_token" | base64 | tr -d '\n')"
    export GIT_AUTHORIZATION
    set -- -c http.followRedirects=false --config-env=http.extraHeader=GIT_AUTHORIZATION "$@"
  fi
  git "$@"
)

fetch_commit() {
  deepen=
  [ "$(git rev-parse --is-shallow-repository)" = false ] || deepen=--unshallow
  git_online fetch --quiet --no-tags ${deepen:+"$deepen"} -- "$remote" "$1" || fail "Cannot fetch $1."
  git rev-parse --verify 'FETCH_HEAD^{commit}'
}

# Prints nothing for a ref that is absent. A remote that cannot be asked is an error, never "absent".
recorded_commit() {
  listing=$(git_online ls-remote -- "$remote" "$1") || fail "Cannot look up $1."
  # ls-remote also matches the tail of a name, such as a branch called refs/gatehouse/applied.
  if printf '%s\n' "$listing" | cut -f 2 | grep -Fxq -- "$1"; then fetch_commit "$1"; fi
}

# record REF COMMIT EXPECTED: moves the ref only if nobody else has. An empty EXPECTED means absent.
record() {
  git_online push --quiet --no-follow-tags "--force-with-lease=$1:$3" -- "$remote" "$2:$1"
}

in_history_of() {
  git merge-base --is-ancestor "$2" "$1" 2>/dev/null
}

validates_at() {
  git checkout --quiet --detach "$1" || exit
  validity=0
  gatehouse validate >/dev/null 2>&1 || validity=$?
  git checkout --quiet --detach "$newest" || exit
  return "$validity"
}

# Until an apply has succeeded, the base is the commit before the first push that we saw. It is
# recorded before the first try, or a failure would make the next run forget what that push removed.
choose_baseline() {
  before=$(git rev-parse --quiet --verify --end-of-options "${GATEHOUSE_CI_BEFORE:-}^{commit}") ||
    before=$(git rev-parse --quiet --verify "$pushed^") || before=
  if in_history_of "$newest" "$before" && validates_at "$before"; then
    baseline=$before
  else
    # Nothing can have been applied from there. Start from here, once this commit is valid.
    gatehouse validate >&2 || exit
    baseline=$newest
  fi
  record "$refs/baseline" "$baseline" '' || fail "Nothing was applied, because $refs/baseline cannot be pushed." \
    "Give the job the right to push, or run: git push origin $baseline:$refs/baseline"
  printf '%s\n' "$baseline"
}

check() {
  junit=${GATEHOUSE_CI_JUNIT:-$scratch/junit.xml}
  # In the clone, this path could be a pull request's symbolic link to some other file.
  rm -f -- "$junit" && gatehouse validate && gatehouse test --junit "$junit"
}

plan() {
  # Addresses and credentials come from the base, so it is always the protected branch.
  base=$(fetch_commit "refs/heads/$branch")
  checked=0
  check || checked=$?
  # This runs after a failed check too: it replaces the earlier comment with the error.
  gatehouse plan --base "$base" --comment "$@"
  return "$checked"
}

apply() {
  pushed=$(git rev-parse --verify HEAD)
  newest=$(fetch_commit "refs/heads/$branch")
  # An old job must not bring back old access. Nor can it just stop: it may have taken the newest
  # job's place in the queue.
  if [ "$pushed" != "$newest" ]; then
    say "$branch has moved on from $pushed. Applying $newest instead."
    git checkout --quiet --detach "$newest"
  fi

  applied=$(recorded_commit "$refs/applied")
  base=$applied
  [ -n "$base" ] || base=$(recorded_commit "$refs/baseline")
  [ -n "$base" ] || base=$(choose_baseline)
  # Forges cannot protect these refs, and what the base declares may be deleted.
  in_history_of "$newest" "$base" || fail "Nothing was applied, because the recorded commit $base is not in the" \
    "history of $branch. Name the last applied commit: git push --force origin COMMIT:$refs/applied"

  gatehouse apply --yes --base "$base" "$@"

  [ "$applied" = "$newest" ] || record "$refs/applied" "$newest" "$applied" ||
    fail "$newest was applied, but $refs/applied could not be moved. Check the job's right to push, and run it again."
}

case $refs in
  refs/heads | refs/heads/* | refs/tags | refs/tags/*) fail 'GATEHOUSE_CI_REFS must lie outside branches and tags.' ;;
  refs/?*) ;;
  *) fail 'GATEHOUSE_CI_REFS must start with refs/.' ;;
esac

case ${1:-} in
  check | plan | apply) "$@" ;;
  *) fail 'Usage: gatehouse-ci.sh check | plan [FLAG...] | apply [FLAG...]' ;;
esac
