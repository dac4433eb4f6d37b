import { Readable } from 'node:stream';
import { main } from '../../../src/cli/main.ts';
import { logEntries, outcome } from '../command.ts';
import { openHost } from './host.ts';
import { memorySource } from './source.ts';

/** Long enough for the last requests of a process that has just been killed to arrive. */
const START_MS = 100;

/** Starts a command line on the world's parts. Like everything there, it gets on only while time is let pass. */
export function startProcess({ clock, network, store, repository }, name, args, env) {
  const host = openHost(name, clock);
  const printed = { stdout: '', stderr: '' };
  const output = (stream) => ({
    write(text) {
      if (host.isAlive()) printed[stream] += text;
    },
  });
  let onStop = () => host.exit('SIGTERM');
  let view;
  let onServe;
  const served = new Promise((resolve) => {
    onServe = resolve;
  });

  const io = {
    env,
    stdout: output('stdout'),
    stderr: output('stderr'),
    openInput: () => Readable.from([]),
    onStop(stop) {
      onStop = stop;
    },
    exitAfter: (ms, giveUp) => void host.clock.sleep(ms).then(() => host.exit(giveUp())),
    system: {
      clock: host.clock,
      transport: network.transportOf(host),
      openLedger: async () => store.open(host),
      readCheckout: async (directory) => repository.checkout(directory),
      openSource: async (options) => memorySource(repository, options, host),
      async serve(given) {
        view = given;
        onServe(view);
        return { url: `http://${name}.test`, close: async () => {} };
      },
    },
  };
  void host.clock.sleep(START_MS).then(async () => host.exit(await main(args, io)));
  const done = host.exited.then((code) => outcome(code, printed.stdout, printed.stderr));
  const finish = () => clock.finish(done);

  return {
    name,
    printed,
    isAlive: host.isAlive,
    /** Resolve to its outcome and to a daemon's view, and let no time pass. */
    done,
    served,
    /** Lets time pass until it has ended. */
    finish,
    /** SIGTERM, and `finish`. */
    stop() {
      if (host.isAlive()) onStop();
      return finish();
    },
    kill: () => host.exit('SIGKILL'),
    /** Kills it at the nth step that matches: `{ type: 'request' | 'commit', phase: 'before' | 'after', … }`. */
    killAt(matches, nth = 1) {
      let seen = 0;
      host.killAt = (step) => matches(step) && ++seen === nth;
    },
    logged: (message) => logEntries(printed, message),
    /** What a daemon's routes would be served from, once it has started. */
    view: () => view,
    target: (target) => view?.ownStatuses().find((status) => status.name === target),
  };
}
