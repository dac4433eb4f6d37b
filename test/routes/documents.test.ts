import { describe, expect, it } from 'vitest';
import { doorPolicy, token } from '../support/manifests.ts';
import { PATIENT, serveTestbed } from '../support/served.ts';
import { openTestbed } from '../support/testbed.ts';

describe('/v1/status', () => {
  it('tells the revision, each target, what is held and a rejected commit', async () => {
    const testbed = await openTestbed({
      targets: { tyk: {}, hq: { after: 'tyk' } },
      config: { safety: { maxDeletes: 1 } },
    });
    testbed.declare(token('gold'), token('silver'), doorPolicy('staff'));
    const first = testbed.commit();
    const daemon = await serveTestbed(testbed);
    await daemon.until({ tyk: 'converged', hq: 'converged' });
    expect((await daemon.get('/v1/status')).headers['content-type']).toBe('application/json');
    expect(await daemon.json('/v1/status')).toMatchObject({
      formatVersion: 1,
      observeOnly: false,
      source: { unreachable: false },
      revision: { commit: first, author: 'Test Author <author@example.com>', manifests: 3, warnings: [] },
      targets: [
        { name: 'tyk', type: 'tyk-dashboard', objects: 2, after: [], revision: { commit: first } },
        { name: 'hq', type: 'unifi-access', objects: 1, after: ['tyk'], goodRevision: { commit: first } },
      ],
    });

    testbed.declare(doorPolicy('staff'));
    const second = testbed.commit();
    await daemon.until({ tyk: 'held', hq: 'waiting' });
    testbed.declare(doorPolicy('staff', { dors: [] }));
    const third = testbed.commit();
    await expect
      .poll(() => daemon.json('/v1/status'), PATIENT)
      .toMatchObject({
        revision: { commit: second },
        source: { rejection: { commit: third, errors: [expect.stringMatching(/manifests\.yaml:\d+:\d+: .*dors/)] } },
        targets: [
          {
            reason: expect.stringContaining('Gatehouse-Allow-Deletes: 2'),
            counts: { held: 2 },
            outstanding: [{ action: 'delete', result: 'held' }, { action: 'delete' }],
          },
          { revision: { commit: first } },
        ],
      });
  });

  it("keeps a token out of a vendor's message", async () => {
    const testbed = await openTestbed({ targets: ['tyk'], tokens: { tyk: 'known-only-to-this-daemon' } });
    testbed.tyk.intercept = () => ({ status: 400, body: { Status: 'Error', Message: `Bad key ${testbed.tyk.token}` } });
    testbed.declare(token('gold'));
    const daemon = await serveTestbed(testbed);
    await daemon.until({ tyk: 'failed' });
    for (const path of ['/v1/status', '/']) {
      const { body } = await daemon.get(path);
      expect(body).toContain('Bad key [redacted]');
      expect(body).not.toContain(testbed.tyk.token);
    }
  });
});

describe('/v1/history', () => {
  it('filters the audit log, keeps 64-bit numbers whole, and refuses a bad query', async () => {
    const testbed = await openTestbed({ targets: ['tyk', 'hq'] });
    testbed.declare(
      token('gold', { quota: { requests: 9223372036854775807n, per: '1h' } }),
      token('café', { id: 'cafe' }),
    );
    await testbed.converge();
    testbed.write({ 'doors.yaml': doorPolicy('staff') });
    const daemon = await serveTestbed(testbed);
    await daemon.until({ tyk: 'converged', hq: 'converged' });
    const names = async (query) => (await daemon.json(`/v1/history?${query}`)).entries.map(({ name }) => name).sort();

    expect(await daemon.json('/v1/history?limit=1')).toMatchObject({
      formatVersion: 1,
      entries: [{ target: 'hq', action: 'create', kind: 'DoorPolicy', name: 'staff', result: 'done' }],
    });
    expect((await daemon.get('/v1/history?name=gold')).body).toContain('9223372036854775807');
    for (const query of ['', 'target=hq&target=tyk', 'since=1h', 'since=2000-01-01T00:00+03:00', 'target=&name='])
      expect(await names(query), query).toEqual(['café', 'gold', 'staff']);
    expect(await names('target=tyk')).toEqual(['café', 'gold']);
    expect(await names('kind=DoorPolicy')).toEqual(['staff']);
    expect(await names('name=cafe%CC%81')).toEqual(['café']);
    expect(await names('since=2999-01-01')).toEqual([]);

    for (const [query, fix] of [
      ['limit=0', 'from 1 to 1000'],
      ['limit=1001', 'from 1 to 1000'],
      ['limit=ten', 'from 1 to 1000'],
      ['since=2026-13-01', 'is not a time'],
      ['since=lately', 'is not a duration'],
      ['traget=hq', 'Did you mean "target"?'],
    ])
      expect(await daemon.get(`/v1/history?${query}`)).toMatchObject({
        status: 400,
        body: expect.stringContaining(fix),
      });
  });
});
