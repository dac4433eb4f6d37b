import { describe, expect, it } from 'vitest';
import { openEstate } from '../support/estate.ts';
import { doorPolicy, token } from '../support/manifests.ts';
import { PATIENT, serveEstate } from '../support/served.ts';

describe('/v1/status', () => {
  it('tells the revision, each target, what is held and a rejected commit', async () => {
    const estate = await openEstate({
      targets: { tyk: {}, hq: { after: 'tyk' } },
      config: { safety: { maxDeletes: 1 } },
    });
    estate.declare(token('gold'), token('silver'), doorPolicy('staff'));
    const first = estate.commit();
    const daemon = await serveEstate(estate);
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

    estate.declare(doorPolicy('staff'));
    const second = estate.commit();
    await daemon.until({ tyk: 'held', hq: 'waiting' });
    estate.declare(doorPolicy('staff', { dors: [] }));
    const third = estate.commit();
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
    const estate = await openEstate({ targets: ['tyk'] });
    estate.tyk.intercept = () => ({ status: 400, body: { Status: 'Error', Message: `Bad key ${estate.tyk.token}` } });
    estate.declare(token('gold'));
    const daemon = await serveEstate(estate);
    await daemon.until({ tyk: 'failed' });
    for (const path of ['/v1/status', '/']) {
      const { body } = await daemon.get(path);
      expect(body).toContain('Bad key [redacted]');
      expect(body).not.toContain(estate.tyk.token);
    }
  });
});

describe('/v1/history', () => {
  it('filters the audit log, keeps 64-bit numbers whole, and refuses a bad query', async () => {
    const estate = await openEstate({ targets: ['tyk', 'hq'] });
    estate.declare(
      token('gold', { quota: { requests: 9223372036854775807n, per: '1h' } }),
      token('café', { id: 'cafe' }),
    );
    await estate.converge();
    estate.write({ 'doors.yaml': doorPolicy('staff') });
    const daemon = await serveEstate(estate);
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
