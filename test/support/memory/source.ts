import { openTimer } from '../../../src/daemon/timer.ts';

/** Gives the same checkout while the commit is the same, as a Source must. */
function readerOf(repository, label) {
  let last;
  return (sha) => {
    if (sha !== last?.snapshot.commit.sha) last = sha && repository.checkoutAt(sha, label);
    return last;
  };
}

/** A checkout that something else updates. */
function checkoutSource(repository, { directory, worktree }, host) {
  if (worktree) throw new Error('The repository in memory serves the daemon only its commits.');
  const read = readerOf(repository, directory);
  return {
    description: directory,
    read: async () => read(repository.head()),
    readAt: async (sha) => repository.checkoutAt(sha, directory),
    async watch(onChange) {
      repository.watchers.add(onChange);
      host.onExit(() => repository.watchers.delete(onChange));
    },
    notice: () => undefined,
    close: async () => {},
  };
}

/** A clone that is polled, for `--repo`. It is a temporary one: a new process has nothing until it has fetched. */
function remoteSource(repository, { url, path = 'policies', pollMs, clock, stop }) {
  const read = readerOf(repository, path);
  const poll = openTimer(clock, stop);
  let [head, fetchedAt, fault] = [undefined, -Infinity, undefined];

  function fetch(onChange) {
    const before = { head, fault };
    if (repository.isReachable) [head, fetchedAt, fault] = [repository.head(), clock.monotonic(), undefined];
    else fault = `${url} cannot be fetched.`;
    if (head !== before.head || fault !== before.fault) onChange();
  }

  async function keepPolling(onChange) {
    for (; !stop.aborted; await poll.sleep(pollMs)) fetch(onChange);
  }

  return {
    description: url,
    read: async () => read(head),
    readAt: async (sha) => (head ? repository.checkoutAt(sha, path) : Promise.reject(new Error('Nothing is fetched.'))),
    async watch(onChange) {
      // A fetch begins later than whatever the daemon has seen before it.
      await clock.sleep(1);
      void keepPolling(onChange);
    },
    fetch: poll.wake,
    confirmedAt: (sha) => (sha === head ? fetchedAt : -Infinity),
    notice: () => fault,
    close: async () => {},
  };
}

export const memorySource = (repository, options, host) =>
  'url' in options ? remoteSource(repository, options) : checkoutSource(repository, options, host);
