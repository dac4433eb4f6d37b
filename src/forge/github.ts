import { appendFile, readFile } from 'node:fs/promises';
import { messageOf, Refusal } from '../common/errors.ts';
import { type JsonObject, objectOf, parseJson, textOf } from '../common/json.ts';
import { type Client, createClient, hasStatus } from './client.ts';
import type { Api, Comment, Environment, Forge, Pacing, Thread } from './contract.ts';
import { readAllPages } from './paging.ts';
import { addressVariable, requiredVariable, tokenVariable } from './variables.ts';

const LONGEST_COMMENT = 65_536;
const CUT_NOTICE = '\n\n(Cut short. The job log has the whole plan.)';
const ACTIONS_BOT = 'github-actions[bot]';
const RIGHTS = 'To comment, GITHUB_TOKEN needs the permission "pull-requests: write".';

export const github: Forge = {
  hostsThisRun: (env) => env.GITHUB_ACTIONS === 'true',
  openThread,
  fit,
  fallBack: appendToSummary,
};

async function openThread(env: Environment, pacing: Pacing): Promise<Thread | undefined> {
  const number = await pullRequestNumber(env);
  if (number === undefined) return undefined;
  const client = createClient(apiOf(env), pacing);
  const issues = `${client.api.url}/repos/${requiredVariable(env, 'GITHUB_REPOSITORY')}/issues`;
  const comments = `${issues}/${number}/comments`;
  return {
    whoAmI: () => loginOf(client, env.GITHUB_GRAPHQL_URL),
    list: async () => (await readAllPages(client, `${comments}?per_page=100`)).map(commentOf),
    create: async (body) => {
      await client.sendOnce({ method: 'POST', url: comments, json: { body } });
    },
    update: async (id, body) => {
      await client.send({ method: 'PATCH', url: `${issues}/comments/${id}`, json: { body } });
    },
    remove: async (id) => {
      await client.send({ method: 'DELETE', url: `${issues}/comments/${id}` });
    },
  };
}

function apiOf(env: Environment): Api {
  const name = !env.GITHUB_TOKEN && env.GH_TOKEN ? 'GH_TOKEN' : 'GITHUB_TOKEN';
  const token = tokenVariable(env, name, `Give the step "GITHUB_TOKEN: \${{ github.token }}" under "env".`);
  return {
    forge: 'GitHub',
    url: addressVariable(env, 'GITHUB_API_URL'),
    headers: { authorization: `Bearer ${token}`, accept: 'application/vnd.github+json' },
    rights: RIGHTS,
  };
}

/** The event comes first, because on `pull_request_target` the ref is a branch. */
async function pullRequestNumber(env: Environment): Promise<number | undefined> {
  const fromRef = /^refs\/pull\/(\d+)\//.exec(env.GITHUB_REF ?? '')?.[1];
  if (fromRef && !env.GITHUB_EVENT_PATH) return Number(fromRef);
  const event = await readEvent(requiredVariable(env, 'GITHUB_EVENT_PATH'));
  const issue = objectOf(event.issue);
  const { number } = issue.pull_request ? issue : objectOf(event.pull_request);
  return typeof number === 'number' ? number : undefined;
}

async function readEvent(file: string): Promise<JsonObject> {
  try {
    return objectOf(parseJson(await readFile(file, 'utf8')));
  } catch (error) {
    throw new Refusal(`Cannot read the event that GITHUB_EVENT_PATH names: ${messageOf(error)}`);
  }
}

async function loginOf(client: Client, graphqlUrl: string | undefined): Promise<string> {
  const user = await objectUnlessDenied(client.send({ method: 'GET', url: `${client.api.url}/user` }));
  if (user.login || !graphqlUrl) return textOf(user.login) || ACTIONS_BOT;
  // An app's token, which the workflow's own is too, may not call /user, but GraphQL names its bot.
  const query = { query: '{ viewer { login } }' };
  const { data } = await objectUnlessDenied(client.send({ method: 'POST', url: graphqlUrl, json: query }));
  return textOf(objectOf(objectOf(data).viewer).login) || ACTIONS_BOT;
}

async function objectUnlessDenied(reply: ReturnType<Client['send']>): Promise<JsonObject> {
  try {
    return objectOf((await reply).json);
  } catch (error) {
    if (hasStatus(error, 403, 404)) return {};
    throw error;
  }
}

function commentOf({ id, user, body }: JsonObject): Comment {
  return { id: String(id), author: textOf(objectOf(user).login), body: textOf(body) };
}

/** Redaction can lengthen a body that fitted before. */
function fit(markdown: string): string {
  if (markdown.length <= LONGEST_COMMENT) return markdown;
  const kept = markdown.slice(0, LONGEST_COMMENT - CUT_NOTICE.length).replace(/[\ud800-\udbff]$/, '');
  return kept + CUT_NOTICE;
}

async function appendToSummary(env: Environment, markdown: string): Promise<string> {
  const file = requiredVariable(env, 'GITHUB_STEP_SUMMARY');
  try {
    await appendFile(file, `${markdown}\n\n`);
  } catch (error) {
    throw new Refusal(`Cannot write the job summary that GITHUB_STEP_SUMMARY names: ${messageOf(error)}`);
  }
  return 'The plan is in the job summary.';
}
