import { setImmediate } from 'node:timers/promises';
import { expect, it } from 'vitest';
import { openHost } from '../support/memory/host.ts';
import { memoryStore } from '../support/memory/ledger.ts';
import { describeLedgerBehaviour } from './behaviour.ts';
import { leaseOf } from './harness.ts';
import { entry, owning } from './samples.ts';

// The tests that run on this store say something about the real ones only while it behaves as they do.

const hostOf = (name) => openHost(name, {});

async function startWriter(store, target) {
  const host = hostOf('writer');
  const lease = await leaseOf(store.open(host), target);
  let confirmed = 0;
  async function commitNext() {
    await lease.commit({ ...owning(`a${confirmed}`, `b${confirmed}`), audit: [entry(`n${confirmed}`)] });
    confirmed++;
  }
  await commitNext();
  void (async () => {
    for (;;) await commitNext();
  })();
  return { process: { kill: host.exit }, exited: host.exited, confirmed: () => confirmed };
}

describeLedgerBehaviour(async () => memoryStore({ shared: true, travel: setImmediate }), {
  open: async (store) => store.open(),
  startWriter,
});

it('shares the targets among replicas, and gives those of a dead one to the other', async () => {
  const store = memoryStore({ shared: true });
  const targets = ['a', 'b', 'c', 'd'];
  const doomed = hostOf('doomed');
  let changes = 0;
  const first = await store.open(hostOf('first')).join(() => changes++);
  const second = await store.open(doomed).join(() => {});
  expect([first.share(targets).length, changes]).toEqual([2, 1]);
  expect([...first.share(targets), ...second.share(targets)].sort()).toEqual(targets);
  doomed.exit('SIGKILL');
  expect([first.share(targets), changes]).toEqual([targets, 2]);
});
