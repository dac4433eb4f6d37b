import { readFileSync, renameSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { doorPolicy, restriction, token } from '../support/manifests.ts';
import { PATIENT, serveTestbed } from '../support/served.ts';
import { openTestbed } from '../support/testbed.ts';

const namesIn = (text) => [...new Set(text.match(/gatehouse_[a-z_]+/g))].sort();

describe('/metrics', () => {
  it('follows changes, drift, holds and vendor errors, and forgets a target that has gone', async () => {
    const testbed = await openTestbed({ targets: ['tyk', 'hq'], config: { safety: { maxDeletes: 1 } } });
    testbed.declare(token('gold'), token('silver'), doorPolicy('staff'));
    const daemon = await serveTestbed(testbed, '--interval', '200ms');
    const reaches = (values) => expect.poll(daemon.metrics, PATIENT).toMatchObject(values);
    await reaches({
      gatehouse_revision_loaded: 1,
      gatehouse_revision_rejected: 0,
      'gatehouse_target_state{target="tyk",state="converged"}': 1,
      'gatehouse_target_state{target="tyk",state="pending"}': 0,
      'gatehouse_managed_objects{target="tyk"}': 2,
      'gatehouse_changes_total{target="tyk",result="done"}': 2,
      'gatehouse_changes_total{target="hq",result="done"}': 1,
      'gatehouse_vendor_errors_total{target="tyk"}': 0,
    });
    const first = await daemon.metrics();
    expect(first['gatehouse_last_success_timestamp_seconds{target="tyk"}'] * 1000).toBeCloseTo(Date.now(), -7);
    expect(first['gatehouse_vendor_request_duration_seconds_count{target="tyk"}']).toBeGreaterThan(2);

    testbed.tyk.removePolicy('gold');
    await reaches({ 'gatehouse_drift_healed_total{target="tyk"}': 1, 'gatehouse_drifted_objects{target="tyk"}': 0 });

    testbed.tyk.intercept = () => {
      testbed.tyk.intercept = undefined;
      return { status: 503, body: {} };
    };
    await reaches({ 'gatehouse_vendor_errors_total{target="tyk"}': 1 });

    testbed.declare(doorPolicy('staff'));
    await reaches({
      'gatehouse_held_changes{target="tyk"}': 2,
      'gatehouse_target_state{target="tyk",state="held"}': 1,
    });

    testbed.configure(['hq']);
    await expect.poll(async () => (await daemon.get('/metrics')).body, PATIENT).not.toContain('"tyk"');
    await reaches({ 'gatehouse_changes_total{target="hq",result="done"}': 1 });
  });

  it('shows pending deploys, a rejected commit and a remote that is down', async () => {
    const testbed = await openTestbed({
      targets: { gateway: { environments: [{ name: 'staging', soak: '1h' }, 'production'] } },
    });
    testbed.env.GATEHOUSE_DIR = 'policies';
    testbed.declare(restriction('hours'));
    testbed.commit();
    const remote = `${testbed.root}/remote`;
    testbed.git('clone', '--quiet', '--bare', '.', remote);
    const daemon = await serveTestbed(testbed, '--repo', remote, '--poll', '200ms');
    const reaches = (values) => expect.poll(daemon.metrics, PATIENT).toMatchObject(values);
    await reaches({ 'gatehouse_pending_deploys{target="gateway"}': 1, gatehouse_source_unreachable: 0 });

    testbed.declare(restriction('hours', { action: 'permit' }));
    testbed.commit();
    testbed.git('push', '--quiet', remote, 'main');
    await reaches({ gatehouse_revision_rejected: 1, gatehouse_revision_loaded: 1 });

    renameSync(remote, `${remote}-gone`);
    await reaches({ gatehouse_source_unreachable: 1 });
  });

  it('shows drift that it only observes, and agrees with the manual and the alert rules', async () => {
    const testbed = await openTestbed({ targets: ['tyk'] });
    testbed.declare(token('gold'));
    const daemon = await serveTestbed(testbed, '--observe');
    await daemon.until({ tyk: 'drifted' });
    const samples = await daemon.metrics();
    expect(samples).toMatchObject({
      'gatehouse_drifted_objects{target="tyk"}': 1,
      'gatehouse_drift_healed_total{target="tyk"}': 0,
    });

    const declared = [...(await daemon.get('/metrics')).body.matchAll(/^# TYPE (\S+)/gm)].map(([, name]) => name);
    const [manual, rules] = ['docs/http.md', 'deploy/prometheus/alerts.yml'].map((path) => readFileSync(path, 'utf8'));
    expect(namesIn(manual)).toEqual(declared.sort());
    expect(namesIn(Object.keys(samples).join())).toEqual(expect.arrayContaining(namesIn(rules)));
    for (const [, alert] of rules.matchAll(/alert: (\w+)/g)) expect(manual).toContain(`\`${alert}\``);
  });
});
