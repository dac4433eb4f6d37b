import { Refusal } from '../common/errors.ts';
import { type JsonObject, objectOf, textOf } from '../common/json.ts';
import { type Client, createClient } from './client.ts';
import type { Api, Comment, Environment, Forge, Pacing, Thread } from './contract.ts';
import { readAllPages } from './paging.ts';
import { addressVariable, requiredVariable, tokenVariable } from './variables.ts';

const RIGHTS =
  'To comment, set GITLAB_TOKEN to an access token with the "api" scope and the Reporter role; CI_JOB_TOKEN cannot.';

export const gitlab: Forge = {
  hostsThisRun: (env) => env.GITLAB_CI === 'true',
  openThread,
  // GitLab runs a line that starts with a slash, such as /merge, as a command of the token's user.
  fit: (markdown) => markdown.replace(/^\//gm, ' /'),
  fallBack: async () => 'GitLab has no job summary, so the plan is only in the job log.',
};

async function openThread(env: Environment, pacing: Pacing): Promise<Thread | undefined> {
  if (!env.CI_MERGE_REQUEST_IID) return undefined;
  const client = createClient(apiOf(env), pacing);
  // A fork's pipeline runs in the fork, while the merge request belongs to the project that it targets.
  const project = encodeURIComponent(env.CI_MERGE_REQUEST_PROJECT_ID || requiredVariable(env, 'CI_PROJECT_ID'));
  const mergeRequest = encodeURIComponent(env.CI_MERGE_REQUEST_IID);
  const notes = `${client.api.url}/projects/${project}/merge_requests/${mergeRequest}/notes`;
  return {
    whoAmI: () => userIdOf(client),
    // Oldest first, so that a note written meanwhile does not shift the pages.
    list: async () => {
      const all = await readAllPages(client, `${notes}?per_page=100&order_by=created_at&sort=asc`);
      return all.filter((note) => !note.system).map(commentOf);
    },
    create: async (body) => {
      await client.sendOnce({ method: 'POST', url: notes, json: { body } });
    },
    update: async (id, body) => {
      await client.send({ method: 'PUT', url: `${notes}/${id}`, json: { body } });
    },
    remove: async (id) => {
      await client.send({ method: 'DELETE', url: `${notes}/${id}` });
    },
  };
}

function apiOf(env: Environment): Api {
  const headers = { 'private-token': tokenVariable(env, 'GITLAB_TOKEN', RIGHTS) };
  return { forge: 'GitLab', url: addressVariable(env, 'CI_API_V4_URL'), headers, rights: RIGHTS };
}

async function userIdOf(client: Client): Promise<string> {
  const { id } = objectOf((await client.send({ method: 'GET', url: `${client.api.url}/user` })).json);
  if (typeof id !== 'number') throw new Refusal(`${client.api.url} did not say whose token GITLAB_TOKEN is.`);
  return String(id);
}

function commentOf({ id, author, body }: JsonObject): Comment {
  return { id: String(id), author: String(objectOf(author).id), body: textOf(body) };
}
