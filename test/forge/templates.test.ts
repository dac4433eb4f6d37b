import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { parse } from 'yaml';

interface Step {
  run?: string;
  uses?: string;
  with?: Record<string, unknown>;
}

function textOf(file: string): string {
  return readFileSync(new URL(`../../deploy/${file}`, import.meta.url), 'utf8');
}

const action = parse(textOf('github/action.yml'));
const workflow = parse(textOf('github/workflows/gatehouse.yml'));
const pipeline = parse(textOf('gitlab/gatehouse.gitlab-ci.yml'));

it('interpolates nothing into a shell line of the action', () => {
  for (const { run } of action.runs.steps as Step[]) expect(run ?? '').not.toContain('${{');
});

it.each(['gatehouse.yml', 'gatehouse-forks.yml'])('runs only the hosted action in %s, with known inputs', (file) => {
  const jobs: Record<string, { steps: Step[] }> = parse(textOf(`github/workflows/${file}`)).jobs;
  for (const step of Object.values(jobs).flatMap(({ steps }) => steps)) {
    expect(step.uses).toMatch(/^YOUR-ORG\/gatehouse\/deploy\/github@/);
    expect(Object.keys(action.inputs)).toEqual(expect.arrayContaining(Object.keys(step.with ?? {})));
  }
});

it('gives no secrets to a workflow that a pull request can edit', () => {
  expect(workflow.on).not.toHaveProperty('pull_request');
  expect(textOf('github/workflows/gatehouse-forks.yml')).not.toContain('{{ secrets');
});

it('applies one at a time, and never interrupts an apply', () => {
  expect(workflow.jobs.apply.concurrency).toEqual({ group: 'gatehouse-apply', 'cancel-in-progress': false });
  expect(pipeline['gatehouse-apply']).toMatchObject({ resource_group: 'gatehouse-apply', interruptible: false });
});

it('has only text in the scripts of the GitLab jobs', () => {
  const jobs: { before_script?: unknown[]; script?: unknown[] }[] = Object.values(pipeline);
  for (const { before_script = [], script = [] } of jobs) {
    for (const line of [...before_script, ...script]) expect(line).toBeTypeOf('string');
  }
});
