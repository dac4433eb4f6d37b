import { posix } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Refusal } from '../common/errors.ts';
import { digestOf } from '../common/json.ts';
import { redact } from '../common/secrets.ts';
import { hasStatus } from './client.ts';
import type { Environment, Forge, Pacing } from './contract.ts';
import { github } from './github.ts';
import { gitlab } from './gitlab.ts';
import { upsertComment, type Written } from './upsert.ts';

const FORGES: Forge[] = [github, gitlab];
const REAL_TIME: Pacing = { timeoutMs: 30_000, sleep };

export interface CommentRequest {
  env: Environment;
  /** The policy directory's path inside the repository. Each directory has a comment of its own. */
  directory: string;
  /** Finished Markdown of at most 65,000 characters. */
  body: string;
}

export interface Publication {
  outcome: Written | 'summary';
  warning?: string;
}

export async function publishComment(
  { env, directory, body }: CommentRequest,
  pacing: Pacing = REAL_TIME,
): Promise<Publication> {
  const forge = forgeOf(env);
  // Opening the thread registers the token, so it comes before redaction.
  const thread = await forge.openThread(env, pacing);
  const markdown = redact(body).replaceAll('\r', '').trimEnd();

  async function fallBack(reason: string): Promise<Publication> {
    return { outcome: 'summary', warning: `${reason} ${await forge.fallBack(env, markdown)}` };
  }

  if (!thread) return fallBack('This run has no pull request to comment on.');
  const marker = markerOf(directory);
  const text = forge.fit(`${marker}\n\n${markdown}`.trimEnd());
  try {
    return { outcome: await upsertComment(thread, marker, text, pacing) };
  } catch (error) {
    if (!hasStatus(error, 403)) throw error;
    return fallBack(`No comment was written, so any earlier one is out of date. ${error.message}`);
  }
}

function forgeOf(env: Environment): Forge {
  const forge = FORGES.find((candidate) => candidate.hostsThisRun(env));
  if (forge) return forge;
  throw new Refusal(
    'Commenting works only in GitHub Actions and GitLab CI: neither GITHUB_ACTIONS nor GITLAB_CI is "true".',
    'Elsewhere, post the output of --format markdown.',
  );
}

/** A digest, because a path could be long or could close the HTML comment. */
function markerOf(directory: string): string {
  const path = posix.join('/', directory.replaceAll('\\', '/'), '/');
  return `<!-- gatehouse-plan ${digestOf(path)} -->`;
}
