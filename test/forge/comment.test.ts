import { readFileSync, writeFileSync } from 'node:fs';
import nock from 'nock';
import { describe, expect, it } from 'vitest';
import { Refusal } from '../../src/common/errors.ts';
import { registerSecret } from '../../src/common/secrets.ts';
import { publishComment } from '../../src/forge/comment.ts';
import { GITHUB, GITLAB, type MockForge, mockForge, STRANGER, TOKEN, US } from './mock-forge.ts';

function shownTexts(forge: MockForge): string[] {
  return forge.comments.map(({ body }) => body.replace(/^<!--.*?-->\n\n/, ''));
}

function firstBody(forge: MockForge): string {
  return forge.comments[0]?.body ?? '';
}

function summaryOf(forge: MockForge): string {
  return readFileSync(forge.env.GITHUB_STEP_SUMMARY ?? '', 'utf8');
}

describe.each([GITHUB, GITLAB])('a comment on $name', (dialect) => {
  it('is created, left alone while nothing changes, then edited in place', async () => {
    const forge = mockForge(dialect);
    expect(await forge.publish('one\r\nplan\n')).toEqual({ outcome: 'created' });
    expect(await forge.publish('one\nplan\n')).toEqual({ outcome: 'unchanged' });
    expect(await forge.publish('two')).toEqual({ outcome: 'updated' });
    expect(forge.writes).toEqual(['create', 'edit']);
    expect(shownTexts(forge)).toEqual(['two']);
  });

  it('belongs to one policy directory, however its path is spelt', async () => {
    const forge = mockForge(dialect);
    for (const directory of ['policies', 'x --> y', '', './policies/', '.'])
      await forge.publish(`[${directory}]`, directory);
    expect(shownTexts(forge)).toEqual(['[./policies/]', '[x --> y]', '[.]']);
  });

  it('is found on a later page', async () => {
    const forge = mockForge(dialect);
    for (const word of 'abcde') forge.add(STRANGER, word);
    await forge.publish('one');
    expect(await forge.publish('two')).toEqual({ outcome: 'updated' });
    expect(shownTexts(forge)).toEqual([...'abcde', 'two']);
  });

  it('is not confused with a copy by someone else, or a quotation by the same user', async () => {
    const forge = mockForge(dialect);
    await forge.publish('one');
    const original = firstBody(forge);
    forge.comments = [];
    forge.add(STRANGER, original);
    forge.add(US, `> ${original}`);
    expect(await forge.publish('one')).toEqual({ outcome: 'created' });
    await forge.publish('two');
    expect(shownTexts(forge)).toEqual(['one', `> ${original}`, 'two']);
  });

  it('is created anew when it is deleted between the read and the edit', async () => {
    const forge = mockForge(dialect);
    await forge.publish('one');
    forge.faults.edit.push((handle) => {
      forge.comments = [];
      return handle();
    });
    expect(await forge.publish('two')).toEqual({ outcome: 'created' });
    expect(shownTexts(forge)).toEqual(['two']);
  });

  it('is not posted twice when the reply to its creation never comes', async () => {
    const forge = mockForge(dialect);
    forge.timeoutMs = 500;
    forge.faults.create.push((handle) => {
      handle();
      return new Promise(() => {});
    });
    expect(await forge.publish('one')).toEqual({ outcome: 'created' });
    expect(forge.writes).toEqual(['create']);
  });

  it('ends up single when a creation that seemed lost lands late', async () => {
    const forge = mockForge(dialect);
    forge.faults.create.push(
      () => [504],
      (handle) => {
        handle();
        return handle();
      },
    );
    expect(await forge.publish('one')).toEqual({ outcome: 'created' });
    expect(shownTexts(forge)).toEqual(['one']);
  });

  it('fails after a few tries while the server stays down', async () => {
    const forge = mockForge(dialect);
    for (let fault = 0; fault < 9; fault++) forge.faults.create.push(() => [502, '<html>']);
    await expect(forge.publish('one')).rejects.toThrow('answered 502');
    expect(forge.writes).toHaveLength(3);
  });

  it('survives a passing failure of a read', async () => {
    const forge = mockForge(dialect);
    forge.faults.list.push(() => [503]);
    expect(await forge.publish('one')).toEqual({ outcome: 'created' });
  });

  it('is not created when the list of comments cannot be understood', async () => {
    const forge = mockForge(dialect);
    forge.faults.list.push(() => [200, '<html>Sign in</html>']);
    await expect(forge.publish('one')).rejects.toThrow('did not answer with a list');
    expect(forge.writes).toEqual([]);
  });

  it('stops at pages that go round in a circle', async () => {
    const forge = mockForge(dialect);
    const link = `<${dialect.comments}?page=2>; rel="next"`;
    for (let fault = 0; fault < 2; fault++) forge.faults.list.push(() => [200, [], { link }]);
    await expect(forge.publish('one')).rejects.toThrow('does not end');
  });

  it.each([
    [307, { location: 'https://elsewhere.test/' }, 'redirect'],
    [200, { link: '<https://elsewhere.test/>; rel="next"' }, 'was not sent there'],
  ])('sends nothing to another origin after %i with %o', async (status, headers, message) => {
    const forge = mockForge(dialect);
    const elsewhere = nock('https://elsewhere.test').get('/').reply(200, []);
    forge.faults.list.push(() => [status, [], headers]);
    await expect(forge.publish('one')).rejects.toThrow(message);
    expect(elsewhere.isDone()).toBe(false);
  });

  it('keeps the token out of the comment and out of errors', async () => {
    const forge = mockForge(dialect);
    await forge.publish(`token ${TOKEN}`);
    expect(shownTexts(forge)).toEqual(['token [redacted]']);
    forge.faults.user.push(() => [401, { message: `Bad token ${TOKEN}` }]);
    await expect(forge.publish('two')).rejects.toThrow(/401 \(Bad token \[redacted\]\)\. To comment/);
  });
});

describe('rate limits', () => {
  const date = new Date(1_000_000).toUTCString();
  const secondary = { message: 'You have exceeded a secondary rate limit.' };

  it.each([
    ['a primary limit', GITHUB, 403, {}, { date, 'x-ratelimit-remaining': '0', 'x-ratelimit-reset': '1020' }, 21_000],
    ['a secondary limit with a time', GITHUB, 403, secondary, { 'retry-after': '7' }, 7000],
    ['a secondary limit without one', GITHUB, 403, secondary, { 'x-ratelimit-remaining': '41' }, 60_000],
    ["GitLab's reset time", GITLAB, 429, {}, { date, 'ratelimit-remaining': '0', 'ratelimit-reset': '1004' }, 5000],
    ['a Retry-After date', GITLAB, 429, {}, { date, 'retry-after': new Date(1_009_000).toUTCString() }, 9000],
    ['a bare 429', GITLAB, 429, 'Retry later', {}, 60_000],
  ])('waits out %s', async (_, dialect, status, body, headers, wait) => {
    const forge = mockForge(dialect);
    forge.faults.create.push(() => [status, body, headers]);
    expect(await forge.publish('one')).toEqual({ outcome: 'created' });
    expect(forge.sleeps).toEqual([wait]);
  });

  it('waits longer each time, and three minutes at most', async () => {
    const forge = mockForge(GITHUB);
    for (let fault = 0; fault < 9; fault++) forge.faults.list.push(() => [403, secondary]);
    await expect(forge.publish('one')).rejects.toThrow('rate limit');
    expect(forge.sleeps).toEqual([60_000, 120_000]);
  });

  it('does not start a wait that is too long', async () => {
    const forge = mockForge(GITHUB);
    forge.faults.list.push(() => [429, {}, { 'retry-after': '3000' }]);
    await expect(forge.publish('one')).rejects.toThrow('again in 50 min');
    expect(forge.sleeps).toEqual([]);
  });
});

describe('on GitHub', () => {
  const denied = { message: 'Resource not accessible by integration' };

  it('falls back to the job summary with a read-only token', async () => {
    const forge = mockForge(GITHUB);
    forge.faults.create.push(() => [403, denied, { 'x-ratelimit-remaining': '998' }]);
    const { outcome, warning } = await forge.publish(`one ${TOKEN}`);
    expect([outcome, forge.sleeps]).toEqual(['summary', []]);
    expect(warning).toContain('pull-requests: write');
    expect(summaryOf(forge)).toBe('one [redacted]\n\n');
  });

  it('adds to the job summary on a run with no pull request, and needs no token for that', async () => {
    const forge = mockForge(GITHUB);
    writeFileSync(forge.env.GITHUB_EVENT_PATH ?? '', '{"issue": {"number": 12}}');
    forge.env.GITHUB_TOKEN = undefined;
    await forge.publish('one');
    expect(await forge.publish('two')).toMatchObject({ outcome: 'summary' });
    expect(summaryOf(forge)).toBe('one\n\ntwo\n\n');
  });

  it("learns an app token's name from GraphQL", async () => {
    const forge = mockForge(GITHUB);
    await forge.publish('one');
    forge.faults.user.push(() => [403, denied]);
    nock(GITHUB.origin)
      .post('/api/graphql')
      .reply(200, { data: { viewer: { login: `user-${US}` } } });
    expect(await forge.publish('two')).toEqual({ outcome: 'updated' });
  });

  it("takes a token that cannot name itself for the workflow's own", async () => {
    const forge = mockForge(GITHUB);
    await forge.publish('one');
    forge.faults.user.push(() => [403, denied]);
    nock(GITHUB.origin).post('/api/graphql').reply(403, denied);
    forge.faults.list.push(() => [200, [{ id: 1, user: { login: 'github-actions[bot]' }, body: firstBody(forge) }]]);
    expect(await forge.publish('two')).toEqual({ outcome: 'updated' });
  });

  it('fits the longest body, even one that redaction lengthens', async () => {
    const forge = mockForge(GITHUB);
    await forge.publish('x'.repeat(65_000));
    expect(shownTexts(forge)[0]).toHaveLength(65_000);
    registerSecret('8letters');
    await forge.publish('8letters'.repeat(8000));
    expect(firstBody(forge)).toHaveLength(65_536);
  });
});

describe('on GitLab', () => {
  it('says which token is needed when this one may not write', async () => {
    const forge = mockForge(GITLAB);
    forge.faults.create.push(() => [403, { error: 'insufficient_scope' }]);
    const warning = expect.stringMatching(/insufficient_scope.*GITLAB_TOKEN.*"api" scope/);
    expect(await forge.publish('one')).toEqual({ outcome: 'summary', warning });
  });

  it('warns in a pipeline that has no merge request', async () => {
    const forge = mockForge(GITLAB);
    forge.env.CI_MERGE_REQUEST_IID = undefined;
    expect(await forge.publish('one')).toEqual({ outcome: 'summary', warning: expect.stringContaining('job log') });
  });

  it('pages by number when the links name another host', async () => {
    const forge = mockForge(GITLAB);
    for (const word of 'ab') forge.add(STRANGER, word);
    await forge.publish('one');
    forge.faults.list.push(() => [200, [], { 'x-next-page': '2', link: '<https://inner.test/>; rel="next"' }]);
    expect(await forge.publish('one')).toEqual({ outcome: 'unchanged' });
  });

  it('lets no line become a quick action', async () => {
    const forge = mockForge(GITLAB);
    await forge.publish('/approve\ntext\n/merge');
    expect(firstBody(forge)).not.toMatch(/^\//m);
  });
});

describe('the set-up', () => {
  it('is refused outside CI', async () => {
    const attempt = publishComment({ env: {}, directory: '.', body: 'one' });
    await expect(attempt).rejects.toBeInstanceOf(Refusal);
    await expect(attempt).rejects.toThrow(/GITHUB_ACTIONS.*GITLAB_CI/);
  });

  it.each([
    ['GITHUB_TOKEN', '', GITHUB],
    ['GITHUB_TOKEN', 'first line\nsecond line', GITHUB],
    ['GITHUB_API_URL', undefined, GITHUB],
    ['GITHUB_REPOSITORY', undefined, GITHUB],
    ['GITHUB_EVENT_PATH', undefined, GITHUB],
    ['GITHUB_EVENT_PATH', 'no-such-event.json', GITHUB],
    ['GITLAB_TOKEN', undefined, GITLAB],
    ['CI_API_V4_URL', 'gitlab.test', GITLAB],
  ])('is refused, by name, when %s is %j', async (name, value, dialect) => {
    const forge = mockForge(dialect);
    forge.env[name] = value;
    const attempt = forge.publish('one');
    await expect(attempt).rejects.toBeInstanceOf(Refusal);
    await expect(attempt).rejects.toThrow(name);
  });
});
