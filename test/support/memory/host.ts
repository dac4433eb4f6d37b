const never = () => new Promise<never>(() => {});

/**
 * The life of one process. All that the process waits for passes through `step`, which never returns once it has
 * ended, so that nothing of a killed process goes on: not even a `finally`.
 */
export function openHost(name, clock) {
  const releases = [];
  let isAlive = true;

  const host = {
    name,
    /** Resolves to the exit code, or to "SIGKILL". */
    exited: new Promise((resolve) => releases.push(resolve)),
    isAlive: () => isAlive,
    /** Is asked before and after each request and each commit to the ledger. True kills the process there. */
    killAt: (_step) => false,
    async step(step = undefined) {
      if (step && isAlive && host.killAt(step)) host.exit('SIGKILL');
      if (!isAlive) await never();
    },
    clock: {
      now: clock.now,
      monotonic: clock.monotonic,
      random: clock.random,
      sleep: (ms, signal = undefined) => clock.sleep(ms, signal).then(() => host.step()),
    },
    /** For what the system takes back from a process that ends, such as a lock. */
    onExit: (release) => void releases.push(release),
    exit(code) {
      if (!isAlive) return;
      isAlive = false;
      for (const release of releases) release(code);
    },
  };
  return host;
}
