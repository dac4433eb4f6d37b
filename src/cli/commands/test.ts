import { writeFile } from 'node:fs/promises';
import { type RuleResult, resultInWords } from '../../access/counterexample.ts';
import type { AccessState } from '../../access/model.ts';
import { problemsWith } from '../../access/rule.ts';
import { describePosition, Refusal } from '../../common/errors.ts';
import { printable } from '../../common/words.ts';
import { annotations } from '../../forge/annotations.ts';
import { chooseTargets, type Target } from '../../manifest/config.ts';
import { checkRules } from '../../project/access-rules.ts';
import { type CaseResult, runAccessTests, testFailures } from '../../project/access-tests.ts';
import { declaredAccess } from '../../project/declared-access.ts';
import { loadRevision, type Revision } from '../../project/revision.ts';
import { renderJunit } from '../../report/junit.ts';
import type { Paint } from '../../report/paint.ts';
import type { CommonFlags } from '../flags.ts';
import { EXIT, type Io, paintFor, print, printJson } from '../io.ts';
import { nowOf, readSnapshot } from '../workspace.ts';

interface Flags extends CommonFlags {
  junit?: string;
  live?: boolean;
}

async function readLive(revision: Revision, targets: Target[], flags: Flags, io: Io): Promise<AccessState[]> {
  const [{ readAccessState }, { goalOf }, { withServices }] = await Promise.all([
    import('../../engine/access-state.ts'),
    import('../../engine/goal.ts'),
    import('../goal.ts'),
  ]);
  return withServices(flags, io, (services) => {
    const read = async (target: Target): Promise<AccessState> => {
      const rules = revision.rules.get(target.name) ?? [];
      const resources = rules.flatMap((rule) => rule.resources.map(({ name }) => name));
      const query = { withPeople: target.settings.readHolders === true, resources };
      const state = await readAccessState(services, goalOf(revision), target, query);
      const problems = rules.flatMap((rule) => problemsWith(rule, state, state));
      if (problems.length > 0) throw new Refusal(problems);
      return state;
    };
    return Promise.all(targets.map(read));
  });
}

function asCase(result: RuleResult): CaseResult {
  const { rule, target, status, position } = result;
  return {
    test: rule,
    title: `the rule on ${target}`,
    position,
    failure: status === 'broken' ? resultInWords(result) : undefined,
  };
}

function linesOf({ test, title, position, failure }: CaseResult, paint: Paint, doubt?: string): string[] {
  const [mark, detail] = [
    failure ? paint('red', 'FAIL') : doubt ? paint('yellow', '?   ') : paint('green', 'ok  '),
    failure ?? doubt,
  ];
  return [
    `${mark} ${printable(`${test}: ${title}`)}`,
    ...(detail ? [`     ${printable(`${describePosition(position)}: ${detail}`)}`] : []),
  ];
}

export async function run(flags: Flags, io: Io): Promise<number> {
  const revision = await loadRevision(await readSnapshot(flags), nowOf(flags, io));
  const { catalog, now } = revision;
  const targets =
    revision.rules.size > 0
      ? chooseTargets(revision.config, flags.target).filter(({ name }) => revision.rules.has(name))
      : [];
  const states = flags.live
    ? await readLive(revision, targets, flags, io)
    : targets.map((target) => declaredAccess(target, catalog, now));
  const rules = targets.flatMap((target, at) =>
    checkRules(target, revision.rules.get(target.name) ?? [], states[at] as AccessState, now),
  );
  const gaps = targets.flatMap(({ name }, at) => states[at]?.gaps.map((gap) => `${name}: ${gap}`) ?? []);
  const cases = runAccessTests(revision, now);

  const all = [...cases, ...rules.map(asCase)];
  const undecided = rules.filter(({ status }) => status === 'undecided').length;
  const failed = all.filter(({ failure }) => failure !== undefined).length;
  const passed = all.length - failed - undecided;
  if (flags.junit !== undefined) await writeFile(flags.junit, renderJunit(all));

  const paint = paintFor(io.stdout, io.env);
  const placed = <Result extends Pick<CaseResult, 'position'>>({ position, ...result }: Result) => ({
    ...result,
    ...position,
  });
  const total = `${passed} passed, ${failed} failed${undecided > 0 ? `, ${undecided} undecided` : ''}`;
  if (flags.format === 'json')
    printJson(io, { passed, failed, undecided, cases: cases.map(placed), rules: rules.map(placed), gaps });
  else
    print(io.stdout, [
      ...cases.flatMap((each) => linesOf(each, paint)),
      ...rules.flatMap((each) =>
        linesOf(asCase(each), paint, each.status === 'undecided' ? resultInWords(each) : undefined),
      ),
      ...gaps.map((gap) => `${paint('dim', 'gap ')} ${printable(gap)}`),
      all.length > 0 ? total : 'There is no AccessTest or AccessRule manifest.',
    ]);
  const broken = rules
    .filter(({ status }) => status === 'broken')
    .map((each) => ({ message: resultInWords(each), position: each.position }));
  print(io.stderr, annotations('error', [...testFailures(cases), ...broken], io.env, process.cwd()));
  return failed > 0 ? EXIT.error : EXIT.done;
}
