import { afterAll, beforeAll, describe, expect, it, vi } from 'vitest';
import type { Membership } from '../../src/ledger/contract.ts';
import { openLedger } from '../../src/ledger/open.ts';
import { KEPT_ENTRIES } from '../../src/ledger/postgres/audit.ts';
import { describeLedgerBehaviour } from '../ledger/behaviour.ts';
import { eventually, leaseOf, namesIn, open, refusalOf, store } from '../ledger/harness.ts';
import { startRelay } from '../ledger/relay.ts';
import { ADDRESS, entry, FULL_PATCH, numbered, owning } from '../ledger/samples.ts';
import { type Postgres, runSql, startPostgres } from '../support/postgres.ts';

const TARGETS = numbered(30, 'site-');

let postgres: Postgres;
beforeAll(async () => {
  postgres = await startPostgres();
});
afterAll(() => postgres?.stop());

async function join(url: string, onChange: () => void = () => {}): Promise<Membership> {
  return (await open(url)).join(onChange);
}

function inSchema(url: string, schema: string): string {
  return `${url}?options=${encodeURIComponent(`-c search_path=${schema}`)}`;
}

describeLedgerBehaviour(() => postgres.createDatabase());

describe('the schema', () => {
  it('is not created by opening or reading', async () => {
    const url = await postgres.createDatabase();
    const ledger = await open(url);
    await Promise.all([
      ledger.read('hq', ADDRESS),
      ledger.addresses(),
      ledger.history({ limit: 1 }),
      ledger.statuses(),
    ]);
    expect(await runSql(url, `select from pg_tables where schemaname = 'public'`)).toEqual([]);
  });

  it('is created once when replicas start together', async () => {
    const url = await postgres.createDatabase();
    await Promise.all(numbered(4).map(async (target) => store(await open(url), owning('staff'), target)));
    expect(await runSql(url, 'select version from gatehouse_schema')).toEqual([{ version: 2 }]);
  });

  it.each([
    ['newer', 'update gatehouse_schema set version = 3', 'newer Gatehouse'],
    ['without its version', 'drop table gatehouse_schema', 'no schema version'],
    ['without a table', 'drop table gatehouse_entries', 'gatehouse_entries'],
    ['holding a damaged row', `update gatehouse_entries set value = '{'`, 'the record of hq has the wrong shape'],
  ])('is refused when %s', async (_, damage, cause) => {
    const url = await postgres.createDatabase();
    const ledger = await open(url);
    await store(ledger, owning('staff'));
    await runSql(url, damage);
    expect(await refusalOf(ledger.read('hq', ADDRESS))).toContain(cause);
    expect(await refusalOf(ledger.acquire('hq', ADDRESS))).toContain(cause);
    expect(await runSql(url, `select from pg_locks where locktype = 'advisory'`)).toEqual([]);
  });

  it('shares no records, locks or replicas with another schema or database', async () => {
    const url = await postgres.createDatabase();
    await runSql(url, 'create schema other');
    for (const location of [url, inSchema(url, 'other,public'), await postgres.createDatabase()]) {
      const lease = await leaseOf(await open(location));
      expect(lease.record.objects.size).toBe(0);
      await lease.commit(owning('staff'));
      expect((await join(location)).share(TARGETS)).toEqual(TARGETS);
    }
  });

  it('is refused, not taken for empty, when the search path names none', async () => {
    expect(await refusalOf(openLedger(inSchema(postgres.url, 'misspelt')))).toContain('names no schema');
  });

  it('holds any text in a database that is not UTF-8', async () => {
    await runSql(postgres.url, `create database latin encoding 'LATIN1' template template0`);
    const ledger = await open(postgres.url.replace(/postgres$/, 'latin'));
    await store(ledger, FULL_PATCH);
    expect((await ledger.read('hq', ADDRESS)).objects).toEqual(FULL_PATCH.objects);
  });

  it('drops the oldest audit entries to stay within its bound', async () => {
    const url = await postgres.createDatabase();
    const ledger = await open(url);
    await store(ledger, { audit: [entry('first'), entry('second')] });
    await runSql(url, `alter table gatehouse_audit alter id restart with ${KEPT_ENTRIES + 1}`);
    await store(ledger, { audit: [entry('last')] });
    expect(await ledger.history({ limit: 5 })).toEqual([entry('last'), entry('second')]);
  });
});

describe('failures', () => {
  it('refuses a wrong password without printing it', async () => {
    const url = new URL(postgres.url);
    url.password = 'wrong1';
    const message = await refusalOf(openLedger(url.href));
    expect(message).toContain('authentication failed');
    expect(message).not.toContain('wrong1');
  });

  it('stores none of a commit that fails, and ends only that lease', async () => {
    const url = await postgres.createDatabase();
    const ledger = await open(url);
    const [lease, bystander] = [await leaseOf(ledger), await leaseOf(ledger, 'lab')];
    await runSql(url, `alter table gatehouse_audit add check (name <> 'refused')`);
    await refusalOf(lease.commit({ ...owning('staff'), audit: [entry('refused')] }));
    expect(lease.lost.aborted).toBe(true);
    await bystander.commit(owning('staff'));
    expect(await ledger.addresses()).toEqual([{ target: 'lab', address: ADDRESS }]);
  });

  it('stops a writer whose connection is ended', async () => {
    const url = await postgres.createDatabase();
    const ledger = await open(url);
    const lease = await leaseOf(ledger);
    await runSql(url, `select pg_terminate_backend(pid, 10000) from pg_locks where locktype = 'advisory'`);
    await eventually(() => expect(lease.lost.aborted).toBe(true));
    await refusalOf(lease.commit(owning('late')));
    await leaseOf(ledger);
    await lease.release();
    expect(await (await open(url)).acquire('hq', ADDRESS)).toBeUndefined();
    expect(await namesIn(ledger)).toEqual([]);
  });

  it('stops a silently partitioned replica before another takes over, and takes it back afterwards', async () => {
    const url = await postgres.createDatabase();
    const relay = await startRelay(url);
    const [cut, survivor] = [await open(relay.url), await open(url)];
    const idle = await leaseOf(await open(url), 'idle');
    const [cutMember, survivorMember] = [await cut.join(() => {}), await survivor.join(() => {})];
    const lease = await leaseOf(cut);

    relay.partition();
    const unanswered = refusalOf(lease.commit(owning('late')));
    const successor = await eventually(() => leaseOf(survivor));
    expect(lease.lost.aborted).toBe(true);
    expect(cutMember.share(TARGETS)).toEqual([]);
    expect(await unanswered).toContain('nothing was heard');
    expect(successor.record.objects.size).toBe(0);
    await eventually(() => expect(survivorMember.share(TARGETS)).toEqual(TARGETS));

    relay.heal();
    await eventually(() => expect(cutMember.share(TARGETS)).toHaveLength(15));
    // Heartbeats alone have carried this one past the server's time-out.
    await idle.commit(owning('staff'));
  });

  it('loses nothing in a database restart, and carries on by itself', async () => {
    const url = await postgres.createDatabase();
    const ledger = await open(url);
    const onChange = vi.fn();
    const membership = await ledger.join(onChange);
    const lease = await leaseOf(ledger);
    await lease.commit(FULL_PATCH);

    await postgres.restart(async () => {
      await eventually(() => expect(lease.lost.aborted).toBe(true));
      expect(membership.share(TARGETS)).toEqual([]);
      expect(await refusalOf(ledger.read('hq', ADDRESS))).toContain('Cannot use the ledger');
      await refusalOf(ledger.acquire('hq', ADDRESS));
      await refusalOf(openLedger(url));
    });

    await eventually(() => expect(membership.share(TARGETS)).toEqual(TARGETS));
    expect(onChange).toHaveBeenCalledTimes(2);
    expect((await leaseOf(ledger)).record).toEqual(lease.record);
    expect(await ledger.history({ limit: 5 })).toEqual(FULL_PATCH.audit);
  });
});

describe('replicas', () => {
  it('share the targets evenly, and take over from one that leaves', async () => {
    const url = await postgres.createDatabase();
    const onChange = vi.fn();
    const members = [await join(url, onChange), await join(url), await join(url)];
    const expectShares = (sizes: number[]): void => {
      const shares = members.map((member) => member.share(TARGETS));
      expect(shares.map((share) => share.length)).toEqual(sizes);
      expect(shares.flat().sort()).toEqual(TARGETS.toSorted());
    };
    await eventually(() => expectShares([10, 10, 10]));
    onChange.mockClear();
    await members[2]?.leave();
    await eventually(() => expectShares([15, 15, 0]));
    expect(onChange).toHaveBeenCalledOnce();
  });

  it('use four connections each, however many targets they hold', async () => {
    const url = await postgres.createDatabase();
    const ledger = await open(url);
    await ledger.join(() => {});
    await Promise.all(TARGETS.map(async (target) => (await leaseOf(ledger, target)).commit(owning('staff'))));
    const connections = `select from pg_stat_activity where datname = current_database() and application_name = 'gatehouse'`;
    expect(await runSql(url, connections)).toHaveLength(4);
  });
});
