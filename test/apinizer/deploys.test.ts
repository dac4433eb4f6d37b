import { describe, expect, test } from 'vitest';
import { summary } from '../support/estate.ts';
import { restriction } from '../support/manifests.ts';
import { DEPLOYS, openGateway, script } from './support.ts';

const deploysOf = ({ json }) => summary(json.changes.filter(({ action }) => action === 'deploy'));
const held = (deploys) => deploys.map((deploy) => `${deploy}: held`);
const theirs = { ...script(), name: 'theirs' };

async function withHours(switches, settings) {
  const estate = await openGateway(switches, settings);
  estate.declare(restriction('hours'));
  return estate;
}

describe('a failed deploy', () => {
  const shapes = ['detailList', 'deploymentResults', 'flat'].flatMap((successShape) =>
    ['result', 'innermost', 'status', 'http400', 'http500'].map((failedDeploy) => ({ successShape, failedDeploy })),
  );
  test.for([...shapes, { errorEnvelope: '2025', failedDeploy: 'http400' }])(
    'is told, and retried by the next run, with %j',
    async (switches) => {
      // With no status to ask, only the reply tells.
      const estate = await withHours({ ...switches, redeploySignal: 'none' });
      const mend = estate.apinizer.failDeploys('production');
      const failed = await estate.apply();
      expect([failed.code, deploysOf(failed)]).toEqual([1, [DEPLOYS[0], `${DEPLOYS[1]}: failed`]]);
      expect(failed.json.changes.at(-1).message).toContain('A worker did not answer');
      mend();
      expect(summary(await estate.converge())).toEqual([DEPLOYS[1]]);
      expect(estate.liveNames()).toEqual(['hours']);
    },
  );

  test('is tried again at once after a bare HTTP 500', async () => {
    const estate = await withHours();
    estate.apinizer.intercept = ({ phase, request }) => {
      if (phase !== 'before' || !request.path.endsWith('/staging/')) return undefined;
      estate.apinizer.intercept = undefined;
      return { status: 500, body: { status: 'FAILURE', resultMessage: 'Unexpected error' } };
    };
    await estate.converge();
    expect(estate.takeWrites()).toEqual(['POST hours', 'POST staging', 'POST staging', 'POST production']);
  });

  test('stays failed when HTTP 500 names a pod, though the proxy reads as deployed', async () => {
    const estate = await withHours();
    const deploymentResult = { success: false, detailList: [{ podName: 'worker-2', success: false }] };
    estate.apinizer.intercept = ({ phase, request }) =>
      phase === 'after' && request.path.endsWith('/staging/')
        ? { status: 500, body: { status: 'FAILURE', deploymentResult } }
        : undefined;
    expect(deploysOf(await estate.apply())).toEqual([`${DEPLOYS[0]}: failed`, `${DEPLOYS[1]}: skipped`]);
  });

  test.for([
    { deploymentResult: { detailList: [{ envName: 'staging' }] } },
    { deploymentResult: { success: true, detailList: [{ success: true, detailList: [{ success: false }] }] } },
    { resultMessage: 'Saved, but deployment failed' },
  ])('is seen in %j', async (reply) => {
    const estate = await withHours({ redeploySignal: 'none' });
    estate.apinizer.intercept = ({ request }) =>
      request.path.endsWith('/staging/') ? { status: 200, body: { status: 'SUCCESS', ...reply } } : undefined;
    expect(deploysOf(await estate.apply())).toEqual([`${DEPLOYS[0]}: failed`, `${DEPLOYS[1]}: skipped`]);
  });

  test('on one proxy does not keep another back', async () => {
    const estate = await openGateway();
    estate.declare(restriction('hours', { proxy: ['Orders', 'Partner API'] }));
    estate.apinizer.failDeploys('staging', { proxy: 'Orders' });
    expect((await estate.apply()).code).toBe(1);
    expect([estate.liveNames(), estate.liveNames({ proxy: 'Partner API' })]).toEqual([
      [],
      ['blocked-addresses', 'hours'],
    ]);
  });

  test('is still owed when the last manifest for the proxy has gone', async () => {
    const estate = await withHours();
    await estate.converge();
    estate.declare(restriction('other', { proxy: 'Partner API' }));
    estate.apinizer.failDeploys('production', { proxy: 'Orders', times: 1 });
    expect((await estate.apply()).code).toBe(1);
    expect(summary(await estate.converge())).toEqual([DEPLOYS[1]]);
    expect(estate.liveNames()).toEqual([]);
  });
});

test('a draft with a refused write is not deployed', async () => {
  const estate = await openGateway();
  estate.declare(restriction('good'), restriction('bad'));
  estate.apinizer.intercept = ({ request }) =>
    request.path.endsWith('/bad/') ? { status: 400, body: { status: 'FAILURE', resultMessage: 'No' } } : undefined;
  expect(deploysOf(await estate.apply())).toEqual(DEPLOYS.map((deploy) => `${deploy}: skipped`));
  expect([estate.draftNames(), estate.liveNames()]).toEqual([['good'], []]);
});

async function stopAtProduction(estate) {
  estate.apinizer.failDeploys('production', { times: 1 });
  expect((await estate.apply()).code).toBe(1);
}

/** Each leaves the estate so that the next apply must hold `holds`, and a consent then deploys `releases`. */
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
    async arrange(estate) {
      await stopAtProduction(estate);
      estate.apinizer.addPolicy('Orders', theirs, { deploy: false });
    },
    says: /policies in the draft have changed since our write/,
    holds: [DEPLOYS[1]],
    releases: DEPLOYS,
  },
  'another edit before a delayed deploy': {
    async arrange(estate) {
      await stopAtProduction(estate);
      estate.apinizer.editDraft('Orders');
    },
    says: /edited the draft since we began to deploy/,
    holds: [DEPLOYS[1]],
    releases: DEPLOYS,
  },
  'a marked proxy that needs a redeploy, with no ledger': {
    async arrange(estate) {
      await stopAtProduction(estate);
      estate.loseLedger();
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
    const estate = await withHours({ redeploySignal });
    await arrange(estate);
    for (const _ of ['at first', 'and again']) {
      const applied = await estate.apply();
      expect([applied.code, deploysOf(applied).filter((line) => line.includes(':'))]).toEqual([3, held(holds)]);
      expect(applied.json.changes.at(-1).message).toMatch(says);
      expect([estate.draftNames().includes('hours'), estate.liveNames()]).toEqual([true, []]);
    }
    const plan = await estate.run('plan');
    expect([plan.code, plan.stdout]).toEqual([0, expect.stringMatching(says)]);
    if (consent !== '--redeploy') estate.reconfigure({ foreignEdits: 'ship' });
    const changes = await estate.converge(...(consent === '--redeploy' ? [consent] : []));
    expect([summary(changes), changes[0].access]).toEqual([releases, 'unknown']);
    expect(estate.liveNames()).toEqual(estate.draftNames());
  });
});

test('a hold ends when somebody deploys by hand', async () => {
  const estate = await withHours();
  estate.apinizer.editDraft('Orders');
  await estate.apply();
  estate.apinizer.deploy('Orders');
  expect(await estate.converge()).toEqual([]);
});

test('--redeploy publishes a held proxy even after the ledger is lost', async () => {
  const estate = await withHours();
  estate.apinizer.undeploy('Orders', 'production');
  expect((await estate.apply()).code).toBe(3);
  estate.loseLedger();
  await estate.converge('--redeploy');
  expect(estate.liveNames()).toEqual(['hours']);
});

test("other people's edits to a settled proxy get a warning and no deploy", async () => {
  const estate = await withHours({}, { foreignEdits: 'ship' });
  await estate.converge();
  estate.apinizer.editDraft('Orders');
  const { json } = await estate.apply();
  expect([json.changes, json.warnings.join()]).toEqual([
    [],
    expect.stringMatching(/Somebody has undeployed edits in Orders/),
  ]);
});

describe('a server that cannot tell what is deployed', () => {
  test('gets a warning, and the deploy', async () => {
    const estate = await withHours({ redeploySignal: 'none' });
    const applied = await estate.apply();
    expect([applied.code, deploysOf(applied)]).toEqual([0, DEPLOYS]);
    expect(applied.json.warnings.join()).toMatch(/cannot tell whether Orders had undeployed edits/);
  });

  test('still has a delayed deploy held when policies changed', async () => {
    const estate = await withHours({ redeploySignal: 'none' });
    await stopAtProduction(estate);
    estate.apinizer.addPolicy('Orders', theirs, { deploy: false });
    expect(deploysOf(await estate.apply())).toEqual(held([DEPLOYS[1]]));
  });

  test('gets a warning once the ledger is lost too, and --redeploy makes sure', async () => {
    const estate = await withHours({ redeploySignal: 'none' });
    await stopAtProduction(estate);
    estate.loseLedger();
    expect((await estate.apply()).json.warnings.join()).toMatch(/whether our last write to Orders is live/);
    await estate.converge('--redeploy');
    expect(estate.liveNames()).toEqual(['hours']);
  });
});

test('metadata.adopt on a plain create does not let edits made while we write be shipped', async () => {
  const estate = await openGateway();
  estate.declare(restriction('hours', {}, { adopt: true }));
  HOLDS['policies that change while we write'].arrange(estate);
  expect((await estate.apply()).code).toBe(3);
  expect(estate.apinizer.policies('Orders', { environment: 'staging' })).toEqual([]);
});

test('a proxy that comes with no envelope still tells that a deploy is not live', async () => {
  const estate = await withHours({ redeploySignal: 'deploymentList' });
  const deploymentList = [{ environmentName: 'staging', deployed: true, redeployRequired: true }];
  estate.apinizer.intercept = ({ request }) =>
    request.path.endsWith('/apiProxies/Orders/')
      ? { status: 200, body: { name: 'Orders', deploymentList } }
      : undefined;
  expect((await estate.apply('--redeploy')).json.changes[1].message).toContain('staging still needs one');
});
