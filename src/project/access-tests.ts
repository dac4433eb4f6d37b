import type { AccessState } from '../access/model.ts';
import { parseRequestLine } from '../access/request-line.ts';
import { parseInstant } from '../calendar/zone.ts';
import { describePosition, type Position, type Problem, problemsOf, Refusal } from '../common/errors.ts';
import { normalName } from '../common/words.ts';
import { type Catalog, targetNames } from '../manifest/catalog.ts';
import type { Target } from '../manifest/config.ts';
import type { Cursor, Reference } from '../manifest/cursor.ts';
import type { Manifest } from '../manifest/manifests.ts';
import type { AccessTestSpec } from '../manifest/schema.ts';
import { providerOf } from '../providers/registry.ts';
import { ask, findManifest, manifestsCalled, type Policies } from './ask.ts';
import { checkResourceName } from './declared-access.ts';

type Case = AccessTestSpec['cases'][number];

interface Asked {
  target: Target;
  reference: Reference;
}

export interface CaseResult {
  /** The name of the AccessTest. */
  test: string;
  title: string;
  position: Position;
  /** Absent when it passed. */
  failure?: string;
}

function casesOf(manifest: Manifest, catalog: Catalog): { spec: Case; cursor: Cursor }[] {
  const cursor = catalog.cursorOf(manifest);
  return (manifest.spec as AccessTestSpec).cases.map((spec, index) => ({ spec, cursor: cursor.at('cases', index) }));
}

/** The door or API that a case asks about, on each target that it is asked of. */
function resourcesAsked(spec: Case, cursor: Cursor, catalog: Catalog): Asked[] {
  const field = spec.door === undefined ? 'api' : 'door';
  const [name, [manifest]] = [spec[field], manifestsCalled(spec.policy, catalog)];
  if (name === undefined || !manifest) return [];
  const reference = { name: normalName(name), cursor: cursor.at(field) };
  const targets = targetNames(manifest)
    .filter((each) => each === (spec.target ?? each))
    .flatMap((each) => catalog.config.targets.get(each) ?? []);
  return targets.filter((target) => providerOf(target).resourceType === field).map((target) => ({ target, reference }));
}

/** The doors or APIs that the tests ask about on one target. */
export function namesTested({ name }: Target, catalog: Catalog): Reference[] {
  const tests = [...catalog.manifests.values()].filter(({ kind }) => kind === 'AccessTest');
  const asked = tests.flatMap((manifest) =>
    casesOf(manifest, catalog).flatMap(({ spec, cursor }) => resourcesAsked(spec, cursor, catalog)),
  );
  return asked.filter(({ target }) => target.name === name).map(({ reference }) => reference);
}

export function checkAccessTest(manifest: Manifest, catalog: Catalog, accessAt: (target: Target) => AccessState): void {
  for (const { spec, cursor } of casesOf(manifest, catalog)) {
    const { policy, at, request } = spec;
    for (const { target, reference } of resourcesAsked(spec, cursor, catalog))
      checkResourceName(reference, accessAt(target));
    if (!catalog.isInvalid(policy)) cursor.at('policy').attempt(() => findManifest(policy, catalog));
    if (at !== undefined) cursor.at('at').attempt(() => parseInstant(at, 'UTC'));
    if (request !== undefined) cursor.at('request').attempt(() => parseRequestLine(request));
  }
}

function titleOf({ name, policy, door, api, request, at, target, expect }: Case): string {
  const question = [policy, door, api, request, at && `at ${at}`, target && `on ${target}`].filter(Boolean).join(' ');
  return name ?? `${question}: ${expect}`;
}

function failureOf(spec: Case, policies: Policies, now: number): string | undefined {
  try {
    const answers = ask(policies, findManifest(spec.policy, policies.catalog), { ...spec, now }, spec.target);
    const wrong = answers.find(({ decision }) => decision !== spec.expect);
    const where = answers.length > 1 ? ` on ${wrong?.target}` : '';
    return (
      wrong &&
      `Expected ${spec.expect}, but the decision${where} is ${wrong.decision}: ${wrong.reason} The rule is at ${describePosition(wrong.rule.position())}.`
    );
  } catch (error) {
    return problemsOf(error)
      .map(({ message, fix = '' }) => `${message} ${fix}`.trim())
      .join(' ');
  }
}

export function runAccessTests(policies: Policies, now: number): CaseResult[] {
  const tests = [...policies.catalog.manifests.values()].filter(({ kind }) => kind === 'AccessTest');
  return tests.flatMap((manifest) =>
    casesOf(manifest, policies.catalog).map(({ spec, cursor }) => ({
      test: manifest.name,
      title: titleOf(spec),
      position: cursor.position(),
      failure: failureOf(spec, policies, now),
    })),
  );
}

export function testFailures(results: CaseResult[]): Problem[] {
  return results.flatMap(({ test, title, position, failure }) =>
    failure === undefined
      ? []
      : [{ message: `The test ${test} fails (${title}). ${failure}`, fix: 'Mend the policy, or the test.', position }],
  );
}

/** A failed access test stops a reconcile as an invalid manifest does. */
export function requirePassingTests(policies: Policies, now: number): void {
  const failures = testFailures(runAccessTests(policies, now));
  if (failures.length > 0) throw new Refusal(failures);
}
