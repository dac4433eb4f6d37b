import { beforeEach, describe, expect, it, vi } from 'vitest';
import { stringifyJson } from '../../src/common/json.ts';
import { registerSecret } from '../../src/common/secrets.ts';
import { MAX_ENTRY_BYTES } from '../../src/ledger/audit-entry.ts';
import type { HistoryQuery, Ledger } from '../../src/ledger/contract.ts';
import { emptyRecord } from '../../src/ledger/record.ts';
import { RECENT_REVISIONS } from '../../src/ledger/revision.ts';
import {
  eventually,
  leaseOf,
  namesIn,
  open as openReal,
  refusalOf,
  startWriter as startRealWriter,
  store,
} from './harness.ts';
import {
  ADDRESS,
  AWKWARD_TEXT,
  entry,
  FULL_PATCH,
  numbered,
  OLD_ADDRESS,
  owned,
  owning,
  revision,
  TIME,
} from './samples.ts';

/**
 * What every store must do. `newLocation` gives a place that holds no ledger yet. A store that lives in this process
 * brings its own `open`, and a `startWriter` that it can kill.
 */
export function describeLedgerBehaviour(
  newLocation,
  { open, startWriter } = { open: openReal, startWriter: startRealWriter },
): void {
  let location: string;
  let ledger: Ledger;
  beforeEach(async () => {
    location = await newLocation();
    ledger = await open(location);
  });

  describe('records', () => {
    it('reads a missing ledger as empty', async () => {
      expect(await ledger.read('hq', ADDRESS)).toEqual(emptyRecord());
      expect(await ledger.addresses()).toEqual([]);
      expect(await ledger.history({ limit: 5 })).toEqual([]);
      expect(await ledger.statuses()).toEqual(new Map());
      expect(await ledger.loadRevision('r1')).toBeUndefined();
    });

    it('gives back exactly what was committed, with 64-bit numbers and awkward text', async () => {
      await store(ledger, FULL_PATCH);
      const { audit, ...record } = FULL_PATCH;
      const reader = await open(location);
      expect(await reader.read('hq', ADDRESS)).toEqual({ ...record, otherAddresses: [] });
      expect(await reader.history({ name: AWKWARD_TEXT, limit: 5 })).toEqual(audit);
      expect(await namesIn(reader)).toEqual([...record.objects.keys()]);
    });

    it('changes only what a patch names, in the lease and in the store', async () => {
      await store(ledger, FULL_PATCH);
      const lease = await leaseOf(ledger);
      const objects = new Map([
        [AWKWARD_TEXT, null],
        ['7', owned('confirmed')],
        ['absent', null],
      ]);
      await lease.commit({ objects, deploys: new Map([['orders', null]]), inflight: [] });
      expect(lease.record).toMatchObject({ rollout: FULL_PATCH.rollout, inflight: [], deploys: new Map() });
      expect([...lease.record.objects.values()].map(({ name }) => name)).toEqual(['staff', 'old', 'confirmed']);
      expect(await ledger.read('hq', ADDRESS)).toEqual(lease.record);
    });

    it('applies concurrent commits in the order of the calls', async () => {
      const lease = await leaseOf(ledger);
      const names = numbered(200);
      await Promise.all(
        names.map((name, at) =>
          lease.commit({
            objects: new Map([
              [name, owned(name)],
              [`n${at - 2}`, null],
            ]),
            rollout: { verifiedAt: name },
            audit: [entry(name)],
          }),
        ),
      );
      expect(await namesIn(ledger)).toEqual(['n198', 'n199']);
      expect((await ledger.read('hq', ADDRESS)).rollout).toEqual({ verifiedAt: 'n199' });
      expect((await ledger.history({ limit: 500 })).map(({ name }) => name)).toEqual(names.toReversed());
    });

    it('holds thousands of objects and very long keys', async () => {
      const names = [...numbered(2500), numbered(5000).join()];
      await store(ledger, owning(...names));
      expect(await namesIn(ledger)).toEqual(names);
    });

    it('keeps addresses apart, and names the others', async () => {
      await store(ledger, owning('former'), 'hq', OLD_ADDRESS);
      expect(await ledger.read('hq', ADDRESS)).toEqual(emptyRecord([OLD_ADDRESS]));
      await store(ledger, owning('staff'));
      expect(await ledger.read('hq', OLD_ADDRESS)).toEqual({ ...emptyRecord([ADDRESS]), ...owning('former') });
    });

    it('keeps apart targets that differ in letter case or are very long', async () => {
      const targets = ['hq', 'HQ', 'x'.repeat(300), 'x'.repeat(301)];
      for (const target of targets) await store(ledger, owning(target), target);
      for (const target of targets) expect(await namesIn(ledger, target)).toEqual([target]);
      expect((await ledger.addresses()).map(({ target }) => target).sort()).toEqual(targets.toSorted());
    });

    it('makes no record for a lease that changes nothing', async () => {
      await store(ledger, { objects: new Map(), audit: [entry('logged')] });
      expect(await ledger.addresses()).toEqual([]);
    });

    it('stores no secret in free text', async () => {
      const secret = 'planted-secret-0451';
      registerSecret(secret);
      const leak = entry('staff', { message: secret, fields: [{ path: 'key', before: secret, after: [{ secret }] }] });
      await store(ledger, {
        audit: [leak],
        inflight: [leak],
        rollout: { rejected: { id: 'r1', reason: secret } },
        deploys: new Map([['orders', { others: '', stages: [{ name: 'prod', hold: secret }] }]]),
      });
      await ledger.saveStatus('hq', { error: secret });
      const record = await ledger.read('hq', ADDRESS);
      const stored = stringifyJson([
        record,
        [...record.deploys],
        await ledger.history({ limit: 1 }),
        [...(await ledger.statuses())],
      ]);
      expect(stored).toContain('[redacted]');
      expect(stored).not.toContain(secret);
    });
  });

  describe('leases', () => {
    it('admits one writer a target, at whatever address, until it releases', async () => {
      const other = await open(location);
      const lease = await leaseOf(ledger);
      expect(await ledger.acquire('hq', ADDRESS)).toBeUndefined();
      expect(await other.acquire('hq', OLD_ADDRESS)).toBeUndefined();
      expect(await other.acquire('hq-2', ADDRESS)).toBeDefined();
      await lease.release();
      expect(await other.acquire('hq', ADDRESS)).toBeDefined();
    });

    it('lets exactly one of several simultaneous contenders win', async () => {
      const ledgers = [ledger, ledger, await open(location), await open(location)];
      for (const target of numbered(4)) {
        const leases = await Promise.all(ledgers.map((each) => each.acquire(target, ADDRESS)));
        expect(leases.filter(Boolean)).toHaveLength(1);
      }
    });

    it('finishes waiting commits on release, and refuses later ones', async () => {
      const lease = await leaseOf(ledger);
      const waiting = lease.commit(owning('early'));
      await lease.release();
      expect(await namesIn(ledger)).toEqual(['early']);
      expect(await refusalOf(lease.commit(owning('late')))).toContain('released');
      await waiting;
    });

    it("leaves the next writer's lock alone when released twice", async () => {
      const first = await leaseOf(ledger);
      await first.release();
      await leaseOf(ledger);
      await first.release();
      expect(await (await open(location)).acquire('hq', ADDRESS)).toBeUndefined();
    });

    it('releases what is left when the ledger is closed', async () => {
      await leaseOf(ledger);
      await ledger.close();
      expect(await (await open(location)).acquire('hq', ADDRESS)).toBeDefined();
    });

    it('frees the lock of a killed writer, and keeps each of its confirmed commits whole', async () => {
      const writer = await startWriter(location, 'hq');
      expect(await ledger.acquire('hq', ADDRESS)).toBeUndefined();
      writer.process.kill('SIGKILL');
      await writer.exited;
      const { record } = await eventually(() => leaseOf(ledger));
      expect([writer.confirmed(), writer.confirmed() + 1]).toContain(record.objects.size / 2);
      expect((await ledger.history({ limit: Infinity })).length).toBeGreaterThanOrEqual(record.objects.size / 2);
    });
  });

  describe('history', () => {
    it('filters, and gives the newest first', async () => {
      const audit = [
        entry('a', { time: '2027-03-01T08:00:00Z' }),
        entry('c', { time: '2027-03-01T09:00:00.500Z', target: 'lab' }),
        entry('b', { time: '2027-03-01T09:00:00Z', kind: 'DoorGroup' }),
        entry('d', { time: '2027-03-01T10:00:00Z' }),
      ];
      await store(ledger, { audit });
      const found = async (query: Partial<HistoryQuery>): Promise<string> =>
        (await ledger.history({ limit: 10, ...query })).map(({ name }) => name).join('');
      expect(await found({})).toBe('dcba');
      expect(await found({ limit: 0 })).toBe('');
      expect(await found({ targets: ['hq'], limit: 2 })).toBe('db');
      expect(await found({ targets: [] })).toBe('');
      expect(await found({ kind: 'DoorGroup' })).toBe('b');
      expect(await found({ name: 'a' })).toBe('a');
      expect(await found({ since: '2027-03-01T09:00:00Z' })).toBe('dcb');
    });

    it('cuts an oversized entry down, and says what is missing', async () => {
      const fields = numbered(5000).map((path, at) => ({ path, before: 1, after: 'é'.repeat(at === 0 ? 50_000 : 5) }));
      await store(ledger, { audit: [entry('huge', { fields, message: '\0'.repeat(100_000) })] });
      const [stored] = await ledger.history({ limit: 1 });
      expect(Buffer.byteLength(stringifyJson(stored))).toBeLessThan(MAX_ENTRY_BYTES);
      expect(stored?.fields.slice(0, 2)).toEqual([
        { path: 'n0', before: 1, after: '[100002 bytes left out]' },
        fields[1],
      ]);
      expect(stored?.fields.at(-1)?.after).toMatch(/^\[\d+ more fields left out]$/);
    });
  });

  describe('revisions', () => {
    it('asks for the content only once', async () => {
      const content = vi.fn(() => revision('r1'));
      await Promise.all([ledger.saveRevision('r1', content), ledger.saveRevision('r1', content)]);
      await (await open(location)).saveRevision('r1', content);
      expect(content).toHaveBeenCalledOnce();
      expect(await ledger.loadRevision('r1')).toEqual(revision('r1'));
    });

    it('keeps those that a record names and the recent ones, and drops the rest', async () => {
      const save = (id: string): Promise<void> => ledger.saveRevision(id, () => revision(id));
      for (const id of ['current', 'good', 'unnamed', 'again']) await save(id);
      await store(ledger, { rollout: { current: { id: 'current', time: TIME }, good: { id: 'good', time: TIME } } });
      for (const id of numbered(RECENT_REVISIONS * 2)) {
        await save(id);
        if (id === 'n5' || id === 'n12') await save('again');
      }
      await ledger.saveRevision('again', () => expect.unreachable());
      for (const id of ['current', 'good', 'again', 'n15']) expect(await ledger.loadRevision(id)).toEqual(revision(id));
      for (const id of ['unnamed', 'n0']) expect(await ledger.loadRevision(id)).toBeUndefined();
    });
  });

  describe('daemons', () => {
    it('shows every reader the last status of each target', async () => {
      const last = { error: AWKWARD_TEXT, quota: 2n ** 63n };
      await Promise.all([ledger.saveStatus('hq', { state: 'first' }), ledger.saveStatus('Lab', {})]);
      await Promise.all([ledger.saveStatus('hq', { state: 'second' }), ledger.saveStatus('hq', last)]);
      expect(Object.fromEntries(await (await open(location)).statuses())).toEqual({ hq: last, Lab: {} });
    });

    it('gives a lone replica every target', async () => {
      const membership = await ledger.join(() => {});
      expect(membership.share(['lab', 'hq'])).toEqual(['lab', 'hq']);
      await membership.leave();
    });
  });
}
