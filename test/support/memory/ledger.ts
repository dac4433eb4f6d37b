import { parseJson, stringifyJson } from '../../../src/common/json.ts';
import { redactData } from '../../../src/common/secrets.ts';
import { boundEntry, instantOf, newestFirst } from '../../../src/ledger/audit-entry.ts';
import { changesRecord, createLease } from '../../../src/ledger/lease.ts';
import { applyPatch, emptyRecord, revisionsNamed } from '../../../src/ledger/record.ts';
import { RECENT_REVISIONS } from '../../../src/ledger/revision.ts';
import { memoryReplicas } from './replicas.ts';

/** As a real store would give it back: a copy, with nothing in it that JSON cannot hold. */
const stored = (value) => value && parseJson(stringifyJson(value));
const storedMap = (entries = []) => new Map(stored([...entries]));

const matches = (entry, { targets, kind = entry.kind, name = entry.name, since }) =>
  (targets?.includes(entry.target) ?? true) &&
  entry.kind === kind &&
  entry.name === name &&
  (since === undefined || instantOf(entry.time) >= instantOf(since));

/** For a ledger that is opened outside any process. */
const IMMORTAL = { name: 'test', step: async (_step = undefined) => {}, onExit(_release) {} };

/** What a folder or a database is to the real stores. `open` gives one process its Ledger. */
export function memoryStore({ shared = false, travel = async () => {} } = {}) {
  /** By target, and then by address. */
  const records = new Map();
  /** The one saved last comes last. */
  const revisions = new Map();
  const [statuses, locks, audit] = [new Map(), new Map(), []];
  const replicas = memoryReplicas();

  function read(target, address) {
    const { objects, deploys, rollout, inflight } = records.get(target)?.get(address) ?? emptyRecord();
    const otherAddresses = [...(records.get(target)?.keys() ?? [])].filter((other) => other !== address);
    return {
      objects: storedMap(objects),
      deploys: storedMap(deploys),
      ...stored({ rollout, inflight }),
      otherAddresses,
    };
  }

  function write(target, address, patch) {
    for (const entry of patch.audit ?? []) audit.push(stored(boundEntry(entry)));
    if (!changesRecord(patch)) return;
    const byAddress = records.get(target) ?? new Map();
    const record = byAddress.get(address) ?? emptyRecord();
    const { objects, deploys, rollout, inflight } = patch;
    applyPatch(record, { objects: storedMap(objects), deploys: storedMap(deploys), ...stored({ rollout, inflight }) });
    records.set(target, byAddress.set(address, record));
  }

  function saveRevision(id, content) {
    const revision = revisions.get(id) ?? stored(content());
    revisions.delete(id);
    revisions.set(id, revision);
    const rollouts = [...records.values()].flatMap((byAddress) =>
      [...byAddress.values()].map(({ rollout }) => rollout),
    );
    const named = rollouts.flatMap(revisionsNamed);
    for (const old of [...revisions.keys()].slice(0, -RECENT_REVISIONS))
      if (!named.includes(old)) revisions.delete(old);
  }

  function open(host = IMMORTAL) {
    const leases = new Set();
    const unlock = (target, lock) => void (locks.get(target) === lock && locks.delete(target));
    const remotely =
      (work) =>
      async (...args) => {
        await travel();
        await host.step();
        return work(...args);
      };

    function acquire(target, address) {
      if (locks.has(target)) return undefined;
      const lock = { lost: new AbortController().signal, release: remotely(() => unlock(target, lock)) };
      locks.set(target, lock);
      host.onExit(() => unlock(target, lock));
      return createLease(lock, read(target, address), leases, async (patch) => {
        await travel();
        await host.step({ type: 'commit', phase: 'before', target, patch });
        write(target, address, patch);
        await host.step({ type: 'commit', phase: 'after', target, patch });
      });
    }

    return {
      shared,
      read: remotely(read),
      addresses: remotely(() =>
        [...records].flatMap(([target, byAddress]) => [...byAddress.keys()].map((address) => ({ target, address }))),
      ),
      acquire: remotely(acquire),
      saveRevision: remotely(saveRevision),
      loadRevision: remotely((id) => stored(revisions.get(id))),
      history: remotely((query) =>
        stored(newestFirst(audit.filter((entry) => matches(entry, query)).reverse()).slice(0, query.limit)),
      ),
      saveStatus: remotely((target, status) => void statuses.set(target, stored(redactData(status)))),
      statuses: remotely(() => storedMap(statuses)),
      // Daemons that share a folder do not know of each other.
      join: remotely((onChange) => (shared ? replicas : memoryReplicas()).join(host, onChange)),
      close: async () => void (await Promise.all([...leases].map((lease) => lease.release()))),
    };
  }

  return {
    open,
    /** In the order stored. */
    audit,
    lose() {
      for (const map of [records, revisions, statuses]) map.clear();
      audit.length = 0;
    },
  };
}
