import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import nock from 'nock';
import { onTestFinished } from 'vitest';
import { type Publication, publishComment } from '../../src/forge/comment.ts';
import type { Environment } from '../../src/forge/contract.ts';

// Importing nock diverts every request of this process, which other test files share.
nock.restore();

export const TOKEN = 'forge-token-0123456789';
export const US = 7;
export const STRANGER = 8;
const PAGE_SIZE = 2;

type Method = 'GET' | 'POST' | 'PATCH' | 'PUT' | 'DELETE';
type Reply = [status: number, body?: nock.Body, headers?: Record<string, string>];

interface Stored {
  id: number;
  author: number;
  body: string;
}

/** What differs between the forges on the wire. */
export interface Dialect {
  name: string;
  origin: string;
  user: string;
  comments: string;
  comment: RegExp;
  edit: Method;
  credentials: Record<string, string>;
  env(folder: string): Environment;
  wire(comment: Stored): object;
}

export const GITHUB: Dialect = {
  name: 'GitHub',
  origin: 'https://github.test',
  user: '/api/v3/user',
  comments: '/api/v3/repos/acme/access/issues/12/comments',
  comment: /^\/api\/v3\/repos\/acme\/access\/issues\/comments\/\d+$/,
  edit: 'PATCH',
  credentials: { authorization: `Bearer ${TOKEN}` },
  env: (folder) => {
    writeFileSync(join(folder, 'event.json'), JSON.stringify({ pull_request: { number: 12 } }));
    return {
      GITHUB_ACTIONS: 'true',
      GITHUB_API_URL: 'https://github.test/api/v3',
      GITHUB_GRAPHQL_URL: 'https://github.test/api/graphql',
      GITHUB_REPOSITORY: 'acme/access',
      GITHUB_REF: 'refs/heads/main',
      GITHUB_EVENT_PATH: join(folder, 'event.json'),
      GITHUB_STEP_SUMMARY: join(folder, 'summary.md'),
      GITHUB_TOKEN: TOKEN,
    };
  },
  wire: ({ id, author, body }) => ({ id, body, user: { id: author, login: `user-${author}` } }),
};

export const GITLAB: Dialect = {
  name: 'GitLab',
  origin: 'https://gitlab.test',
  user: '/api/v4/user',
  comments: '/api/v4/projects/5/merge_requests/12/notes',
  comment: /^\/api\/v4\/projects\/5\/merge_requests\/12\/notes\/\d+$/,
  edit: 'PUT',
  credentials: { 'private-token': TOKEN },
  env: () => ({
    GITLAB_CI: 'true',
    CI_API_V4_URL: 'https://gitlab.test/api/v4',
    CI_PROJECT_ID: '99',
    CI_MERGE_REQUEST_PROJECT_ID: '5',
    CI_MERGE_REQUEST_IID: '12',
    GITLAB_TOKEN: TOKEN,
  }),
  wire: ({ id, author, body }) => ({ id, body, system: false, author: { id: author } }),
};

/** Stands in for the normal handling of one request, which it may call. */
type Fault = (handle: () => Reply) => Reply | Promise<Reply>;
type Route = 'user' | 'list' | 'create' | 'edit' | 'remove';

export interface MockForge {
  env: Environment;
  comments: Stored[];
  writes: Route[];
  sleeps: number[];
  faults: Record<Route, Fault[]>;
  timeoutMs: number;
  add(author: number, body: string): void;
  publish(body: string, directory?: string): Promise<Publication>;
}

export function mockForge(dialect: Dialect): MockForge {
  const folder = mkdtempSync(join(tmpdir(), 'gatehouse-forge-'));
  if (!nock.isActive()) nock.activate();
  nock.disableNetConnect();
  onTestFinished(() => {
    nock.cleanAll();
    nock.restore();
    rmSync(folder, { recursive: true });
  });
  let lastId = 0;
  const forge: MockForge = {
    env: dialect.env(folder),
    comments: [],
    writes: [],
    sleeps: [],
    faults: { user: [], list: [], create: [], edit: [], remove: [] },
    timeoutMs: 30_000,
    add: (author, body) => forge.comments.push({ id: ++lastId, author, body: body.trim() }),
    publish: (body, directory = 'policies') =>
      publishComment(
        { env: forge.env, directory, body },
        { timeoutMs: forge.timeoutMs, sleep: async (milliseconds) => forge.sleeps.push(milliseconds) },
      ),
  };

  function serve(route: Route, method: Method, path: string | RegExp, handle: (url: URL, body: string) => Reply): void {
    nock(dialect.origin, { reqheaders: dialect.credentials })
      .persist()
      .intercept(path, method)
      .query(true)
      .reply(async (uri, sent) => {
        if (method !== 'GET') forge.writes.push(route);
        const normally = (): Reply => handle(new URL(uri, dialect.origin), (sent as { body: string }).body);
        return forge.faults[route].shift()?.(normally) ?? normally();
      });
  }

  function find(url: URL): Stored | undefined {
    return forge.comments.find(({ id }) => url.pathname.endsWith(`/${id}`));
  }

  serve('user', 'GET', dialect.user, () => [200, { id: US, login: `user-${US}` }]);
  serve('list', 'GET', dialect.comments, (url) => {
    const page = Number(url.searchParams.get('page') ?? 1);
    const shown = forge.comments.slice((page - 1) * PAGE_SIZE, page * PAGE_SIZE).map(dialect.wire);
    if (page * PAGE_SIZE >= forge.comments.length) return [200, shown];
    const list = dialect.origin + dialect.comments;
    return [200, shown, { link: `<${list}?page=1>; rel="first", <${list}?page=${page + 1}>; rel="next"` }];
  });
  serve('create', 'POST', dialect.comments, (_, body) => {
    forge.add(US, body);
    return [201, { id: lastId }];
  });
  serve('edit', dialect.edit, dialect.comment, (url, body) => {
    const comment = find(url);
    if (!comment) return [404, { message: 'Not Found' }];
    comment.body = body.trim();
    return [200, dialect.wire(comment)];
  });
  serve('remove', 'DELETE', dialect.comment, (url) => {
    const comment = find(url);
    forge.comments = forge.comments.filter((other) => other !== comment);
    return [204];
  });
  return forge;
}
