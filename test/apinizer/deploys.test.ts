import { describe, expect, test } from 'vitest';
import { restriction } from '../support/manifests.ts';
import { summary } from '../support/testbed.ts';
import { DEPLOYS, openGateway, script } from './support.ts';

const deploysOf = ({ json }) => summary(json.changes.filter(({ action }) => action === 'deploy'));
const held = (deploys) => deploys.map((deploy) => `${deploy}: held`);
const theirs = { ...script(), name: 'theirs' };

async function withHours(switches, settings) {
  const testbed = await openGateway(switches, settings);
  testbed.declare(restriction('hours'));
  return testbed;
}

describe('a failed deploy', () => {
  const shapes = ['detailList', 'deploymentResults', 'flat'].flatMap((successShape) =>
    ['result', 'innermost', 'status', 'http400', 'http500'].map((failedDeploy) => ({ successShape, failedDeploy })),
  );
  test.for([...shapes, { errorEnvelope: '2025', failedDeploy: 'http400' }])(
    'is told, and retried by the next reconcile, with %j',
    async (switches) => {
      // With no status to ask, only the reply tells.
      const testbed = await withHours({ ...switches, redeploySignal: 'none' });
      const mend = testbed.apinizer.failDeploys('production');
      const failed = await testbed.apply();
      expect([failed.code, deploysOf(failed)]).toEqual([1, [DEPLOYS[0], `${DEPLOYS[1]}: failed`]]);
      expect(failed.json.changes.at(-1).message).toContain('A worker did not answer');
      mend();
      expect(summary(await testbed.converge())).toEqual([DEPLOYS[1]]);
      expect(testbed.liveNames()).toEqual(['hours']);
    },
  );

  test('is tried again at once after a bare HTTP 500', async () => {
    const testbed = await withHours();
    testbed.apinizer.intercept = ({ phase, request }) => {
      if (phase !== 'before' || !request.path.endsWith('/staging/')) return undefined;
      testbed.apinizer.intercept = undefined;
      return { status: 500, body: { status: 'FAILURE', resultMessage: 'Unexpected error' } };
    };
    await testbed.converge();
    expect(testbed.takeWrites()).toEqual(['POST hours', 'POST staging', 'POST staging', 'POST production']);
  });

  test('stays failed when HTTP 500 names a pod, though the proxy reads as deployed', async () => {
    const testbed = await withHours();
    const deploymentResult = { success: false, detailList: [{ podName: 'worker-2', success: false }] };
    testbed.apinizer.intercept = ({ phase, request }) =>
      phase === 'after' && request.path.endsWith('/staging/')
        ? { status: 500, body: { status: 'FAILURE', deploymentResult } }
        : undefined;
    expect(deploysOf(await testbed.apply())).toEqual([`${DEPLOYS[0]}: failed`, `${DEPLOYS[1]}: skipped`]);
  });

  test.for([
    { deploymentResult: { detailList: [{ envName: 'staging' }] } },
    { deploymentResult: { success: true, detailList: [{ success: true, detailList: [{ success: false }] }] } },
    { resultMessage: 'Saved, but deployment failed' },
  ])('is seen in %j', async (reply) => {
    const testbed = await withHours({ redeploySignal: 'none' });
    testbed.apinizer.intercept = ({ request }) =>
      request.path.endsWith('/staging/') ? { status: 200, body: { status: 'SUCCESS', ...reply } } : undefined;
    expect(deploysOf(await testbed.apply())).toEqual([`${DEPLOYS[0]}: failed`, `${DEPLOYS[1]}: skipped`]);
  });

  test('on one proxy does not keep another back', async () => {
    const testbed = await openGateway();
    testbed.declare(restriction('hours', { proxy: ['Orders', 'Partner API'] }));
    testbed.apinizer.failDeploys('staging', { proxy: 'Orders' });
    expect((await testbed.apply()).code).toBe(1);
    expect([testbed.liveNames(), testbed.liveNames({ proxy: 'Partner API' })]).toEqual([
      [],
      ['blocked-addresses', 'hours'],
    ]);
  });

  test('is still owed when the last manifest for the proxy has gone', async () => {
    const testbed = await withHours();
    await testbed.converge();
    testbed.declare(restriction('other', { proxy: 'Partner API' }));
    testbed.apinizer.failDeploys('production', { proxy: 'Orders', times: 1 });
    expect((await testbed.apply()).code).toBe(1);
    expect(summary(await testbed.converge())).toEqual([DEPLOYS[1]]);
    expect(testbed.liveNames()).toEqual([]);
  });
});

test('a draft with a refused write is not deployed', async () => {
  const testbed = await openGateway();
  testbed.declare(restriction('good'), restriction('bad'));
  testbed.apinizer.intercept = ({ request }) =>
    request.path.endsWith('/bad/') ? { status: 400, body: { status: 'FAILURE', resultMessage: 'No' } } : undefined;
  expect(deploysOf(await testbed.apply())).toEqual(DEPLOYS.map((deploy) => `${deploy}: skipped`));
  expect([testbed.draftNames(), testbed.liveNames()]).toEqual([['good'], []]);
});

async function stopAtProduction(testbed) {
  testbed.apinizer.failDeploys('production', { times: 1 });
  expect((await testbed.apply()).code).toBe(1);
}

/** Each leaves the testbed so that the next apply must hold `holds`, and a consent then deploys `releases`. */
const HOLDS = {
  'undeployed edits before our write': {
    arrange: ({ apinizer }) => apinizer.editDraft('Orders'),
    says: /staging needed a redeploy before our first write/,
    holds: DEPLOYS,
  },
  'edits that only staging has': {
    arrange({ apinizer }) {
      apinizer.editDraft('Orders');
      apinizer.deploy('Orders', 'staging');
    },
    says: /production needed a redeploy before our first write/,
    holds: [DEPLOYS[1]],
  },
  'an environment where the proxy is not deployed': {
    arrange: ({ apinizer }) => apinizer.undeploy('Orders', 'staging'),
    says: /not deployed in staging/,
    holds: DEPLOYS,
  },
  'policies that changed before a delayed deploy': {
    async arrange(testbed) {
      await stopAtProduction(testbed);
      testbed.apinizer.addPolicy('Orders', theirs, { deploy: false });
    },
    says: /policies in the draft have changed since our write/,
    holds: [DEPLOYS[1]],
    releases: DEPLOYS,
  },
  'another edit before a delayed deploy': {
    async arrange(testbed) {
      await stopAtProduction(testbed);
      testbed.apinizer.editDraft('Orders');
    },
    says: /edited the draft since we began to deploy/,
    holds: [DEPLOYS[1]],
    releases: DEPLOYS,
  },
  'a marked proxy that needs a redeploy, with no ledger': {
    async arrange(testbed) {
      await stopAtProduction(testbed);
      testbed.loseLedger();
    },
    says: /no ledger says whether the edits are ours/,
    holds: [DEPLOYS[1]],
  },
  'policies that change while we write': {
    arrange({ apinizer }) {
      apinizer.intercept = ({ phase, request }) => {
        if (phase === 'after' && request.path.endsWith('/hours/'))
          apinizer.addPolicy('Orders', theirs, { deploy: false });
      };
    },
    says: /policies in the draft have changed since our write/,
    holds: DEPLOYS,
  },
};

describe.for(Object.entries(HOLDS))('a deploy is held for %s', ([, { arrange, says, holds, releases = holds }]) => {
  test.for([
    ['--redeploy', 'deployStatus'],
    ['foreignEdits: ship', 'deploymentList'],
  ])('until %s, by the %s', async ([consent, redeploySignal]) => {
    const testbed = await withHours({ redeploySignal });
    await arrange(testbed);
    for (const _ of ['at first', 'and again']) {
      const applied = await testbed.apply();
      expect([applied.code, deploysOf(applied).filter((line) => line.includes(':'))]).toEqual([3, held(holds)]);
      expect(applied.json.changes.at(-1).message).toMatch(says);
      expect([testbed.draftNames().includes('hours'), testbed.liveNames()]).toEqual([true, []]);
    }
    const plan = await testbed.run('plan');
    expect([plan.code, plan.stdout]).toEqual([0, expect.stringMatching(says)]);
    if (consent !== '--redeploy') testbed.reconfigure({ foreignEdits: 'ship' });
    const changes = await testbed.converge(...(consent === '--redeploy' ? [consent] : []));
    expect([summary(changes), changes[0].access]).toEqual([releases, 'unknown']);
    expect(testbed.liveNames()).toEqual(testbed.draftNames());
  });
});

test('a hold ends when somebody deploys by hand', async () => {
  const testbed = await withHours();
  testbed.apinizer.editDraft('Orders');
  await testbed.apply();
  testbed.apinizer.deploy('Orders');
  expect(await testbed.converge()).toEqual([]);
});

test('--redeploy publishes a held proxy even after the ledger is lost', async () => {
  const testbed = await withHours();
  testbed.apinizer.undeploy('Orders', 'production');
  expect((await testbed.apply()).code).toBe(3);
  testbed.loseLedger();
  await testbed.converge('--redeploy');
  expect(testbed.liveNames()).toEqual(['hours']);
});

test("other people's edits to a settled proxy get a warning and no deploy", async () => {
  const testbed = await withHours({}, { foreignEdits: 'ship' });
  await testbed.converge();
  testbed.apinizer.editDraft('Orders');
  const { json } = await testbed.apply();
  expect([json.changes, json.warnings.join()]).toEqual([
    [],
    expect.stringMatching(/Somebody has undeployed edits in Orders/),
  ]);
});

describe('a server that cannot tell what is deployed', () => {
  test('gets a warning, and the deploy', async () => {
    const testbed = await withHours({ redeploySignal: 'none' });
    const applied = await testbed.apply();
    expect([applied.code, deploysOf(applied)]).toEqual([0, DEPLOYS]);
    expect(applied.json.warnings.join()).toMatch(/cannot tell whether Orders had undeployed edits/);
  });

  test('still has a delayed deploy held when policies changed', async () => {
    const testbed = await withHours({ redeploySignal: 'none' });
    await stopAtProduction(testbed);
    testbed.apinizer.addPolicy('Orders', theirs, { deploy: false });
    expect(deploysOf(await testbed.apply())).toEqual(held([DEPLOYS[1]]));
  });

  test('gets a warning once the ledger is lost too, and --redeploy makes sure', async () => {
    const testbed = await withHours({ redeploySignal: 'none' });
    await stopAtProduction(testbed);
    testbed.loseLedger();
    expect((await testbed.apply()).json.warnings.join()).toMatch(/whether our last write to Orders is live/);
    await testbed.converge('--redeploy');
    expect(testbed.liveNames()).toEqual(['hours']);
  });
});

test('metadata.adopt on a plain create does not let edits made while we write be deployed', async () => {
  const testbed = await openGateway();
  testbed.declare(restriction('hours', {}, { adopt: true }));
  HOLDS['policies that change while we write'].arrange(testbed);
  expect((await testbed.apply()).code).toBe(3);
  expect(testbed.apinizer.policies('Orders', { environment: 'staging' })).toEqual([]);
});

test('a proxy that comes with no envelope still tells that a deploy is not live', async () => {
  const testbed = await withHours({ redeploySignal: 'deploymentList' });
  const deploymentList = [{ environmentName: 'staging', deployed: true, redeployRequired: true }];
  testbed.apinizer.intercept = ({ request }) =>
    request.path.endsWith('/apiProxies/Orders/')
      ? { status: 200, body: { name: 'Orders', deploymentList } }
      : undefined;
  expect((await testbed.apply('--redeploy')).json.changes[1].message).toContain('staging still needs one');
});
