import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join, resolve } from 'node:path';
import { json } from 'node:stream/consumers';
import { expect, onTestFinished, test } from 'vitest';
import { GIT_ENV, git } from '../support/git.ts';
import { token } from '../support/manifests.ts';
import { openTestbed } from '../support/testbed.ts';

/** As much of GitHub as one pull request's comments need. */
async function startForge() {
  const [comments, writes] = [[], []];
  const user = { login: 'gatehouse-bot' };
  const server = createServer(async (request, response) => {
    const { method, url } = request;
    if (method !== 'GET') writes.push(method);
    if (method === 'POST') comments.push({ id: comments.length + 1, user, ...(await json(request)) });
    if (method === 'PATCH') Object.assign(comments[Number(url.split('/').at(-1)) - 1], await json(request));
    const body = url.endsWith('/user') ? user : method === 'GET' ? comments : comments.at(-1);
    response.writeHead(method === 'POST' ? 201 : 200, { 'content-type': 'application/json' }).end(JSON.stringify(body));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  return { url: `http://127.0.0.1:${server.address().port}`, comments, writes };
}

test('from branch to comment to merge to apply, a removed policy is pruned with no ledger, though the first apply fails', async () => {
  const [testbed, forge] = await Promise.all([openTestbed({ targets: ['tyk'] }), startForge()]);
  const [origin, bin, event] = ['origin.git', 'bin', 'event.json'].map((name) => join(testbed.root, name));
  mkdirSync(bin);
  writeFileSync(
    join(bin, 'gatehouse'),
    `#!/bin/sh\nexec "${process.execPath}" "${process.env.GATEHOUSE_TEST_BIN}" "$@"\n`,
    { mode: 0o755 },
  );
  writeFileSync(event, JSON.stringify({ number: 7, pull_request: { number: 7 } }));
  git(testbed.root, 'init', '--quiet', '--bare', origin);
  const push = (branch, ...manifests) => {
    if (manifests.length > 0) testbed.declare(manifests);
    const commit = testbed.commit();
    testbed.git('push', '--quiet', origin, `HEAD:refs/heads/${branch}`);
    return commit;
  };
  let jobs = 0;
  /** The shipped CI script, in a fresh clone and with an empty state folder. */
  const job = (step, branch) => {
    const cwd = join(testbed.root, `job-${++jobs}`);
    git(testbed.root, 'clone', '--quiet', '--branch', branch, origin, cwd);
    const { TYK_URL, TYK_TOKEN } = testbed.environment();
    const github = {
      GITHUB_ACTIONS: 'true',
      GITHUB_API_URL: forge.url,
      GITHUB_REPOSITORY: 'example/access',
      GITHUB_EVENT_PATH: event,
      GITHUB_TOKEN: 'forge-token-for-tests',
    };
    const env = { PATH: `${bin}:${process.env.PATH}`, TMPDIR: testbed.root, ...GIT_ENV, ...github, TYK_URL, TYK_TOKEN };
    return new Promise((done) => {
      execFile('sh', [resolve('deploy/ci/gatehouse-ci.sh'), step], { cwd, env }, (error, stdout, stderr) =>
        done({ code: error?.code ?? 0, output: stdout + stderr }),
      );
    });
  };
  const [applied, names] = [
    () => git(origin, 'rev-parse', 'refs/gatehouse/applied'),
    () =>
      testbed.tyk
        .policies()
        .map(({ id }) => id)
        .sort(),
  ];

  const first = push('main', token('gold'), token('legacy'));
  expect(await job('apply', 'main')).toMatchObject({ code: 0 });
  expect([applied(), names()]).toEqual([first, ['gold', 'legacy', 'portal-free']]);

  push('retire', token('gold', { state: 'activ' }));
  const broken = await job('plan', 'retire');
  expect(broken).toMatchObject({
    code: 1,
    output: expect.stringContaining('::error file=policies/manifests.yaml,line=10,'),
  });
  expect(forge.comments[0].body).toMatch(/The plan failed.*Did you mean "active"/s);

  push('retire', token('gold'));
  for (const _ of ['changed', 'unchanged']) expect(await job('plan', 'retire')).toMatchObject({ code: 0 });
  expect(forge.comments).toMatchObject([
    {
      body: expect.stringMatching(
        /keys with legacy may no longer call Orders.*\*\*delete\*\* <code>TokenPolicy\/legacy/s,
      ),
    },
  ]);
  expect([forge.writes, names()]).toEqual([
    ['POST', 'PATCH'],
    ['gold', 'legacy', 'portal-free'],
  ]);

  push('main');
  testbed.tyk.revoke('policies:write');
  expect(await job('apply', 'main')).toMatchObject({ code: 1 });
  expect(applied()).toBe(first);

  testbed.tyk.grant('policies:write');
  const last = push('main', token('gold', { tags: ['paid'] }));
  expect(await job('apply', 'main')).toMatchObject({ code: 0 });
  expect([applied(), names()]).toEqual([last, ['gold', 'portal-free']]);
});
