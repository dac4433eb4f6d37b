import { instantAsked, momentOf, type Question } from '../../access/explain-hours.ts';
import { nextChangeAfter } from '../../calendar/timetable.ts';
import { localTime, localTimeInWords } from '../../calendar/zone.ts';
import { unique } from '../../common/collections.ts';
import { Refusal } from '../../common/errors.ts';
import { printable } from '../../common/words.ts';
import { consoleSteps } from '../../parameters/console.ts';
import { type Answer, ask, findManifest } from '../../project/ask.ts';
import { loadRevision } from '../../project/revision.ts';
import type { Paint } from '../../report/paint.ts';
import { renderWeekGrid } from '../../report/week-grid.ts';
import type { CommonFlags } from '../flags.ts';
import { EXIT, type Io, paintFor, print, printJson } from '../io.ts';
import { nowOf, readSnapshot } from '../workspace.ts';

const COLOURS = { allow: 'green', deny: 'red', unknown: 'yellow' } as const;

function summarise({ decision, reason, rule, hours, target }: Answer, question: Question) {
  const { file, line } = rule.position();
  const next = hours && nextChangeAfter(hours.timetable, instantAsked(question, hours.zone), hours.zone);
  const nextInWords =
    hours && (next !== undefined ? `${localTimeInWords(localTime(next, hours.zone))} (${hours.zone})` : 'never');
  const data = {
    decision,
    reason,
    rule: `${file}:${line}`,
    target,
    nextChange: next === undefined ? undefined : new Date(next).toISOString(),
  };
  return { data, nextInWords };
}

function linesOf(answer: Answer, question: Question, withGrid: boolean, paint: Paint): string[] {
  const { decision, reason, hours } = answer;
  const { data, nextInWords } = summarise(answer, question);
  return [
    ...(withGrid && hours
      ? [...renderWeekGrid(hours.timetable, hours.zone, momentOf(question, hours.zone).day, paint), '']
      : []),
    `${paint(COLOURS[decision], decision)}: ${printable(reason)}`,
    `Rule: ${printable(data.rule)}`,
    ...(nextInWords ? [`Next change: ${nextInWords}`] : []),
  ];
}

export async function run(flags: CommonFlags & Omit<Question, 'now'>, io: Io, identity = ''): Promise<number> {
  if (flags.target.length > 1) throw new Refusal('explain takes one target.', 'Leave --target out to ask them all.');
  const revision = await loadRevision(await readSnapshot(flags), nowOf(flags, io));
  const manifest = findManifest(identity, revision.catalog);
  const { at, door, api, request } = flags;
  const question = { at, door, api, request, now: revision.now };
  const answers = ask(revision, manifest, question, flags.target[0]);
  const parameters =
    manifest.kind === 'ParameterPolicy' && request === undefined
      ? revision.parameterPolicies.get(manifest.name)
      : undefined;
  const steps = parameters && consoleSteps(manifest.name, parameters);

  if (flags.format === 'json') {
    const all = answers.map((answer) => summarise(answer, question).data);
    const agreed =
      unique(all.map(({ decision }) => decision)).length === 1
        ? all[0]
        : { decision: 'unknown', reason: 'The targets decide differently.' };
    printJson(io, { ...agreed, targets: all.length > 1 ? all : undefined, consoleSteps: steps });
    return EXIT.done;
  }
  const paint = paintFor(io.stdout, io.env);
  const withGrid = [at, door, api, request].every((part) => part === undefined);
  const blocks = answers.map((answer) => [
    ...(answers.length > 1 ? [paint('bold', `Target ${answer.target}`)] : []),
    ...linesOf(answer, question, withGrid, paint),
  ]);
  print(io.stdout, steps?.map(printable) ?? blocks.flatMap((lines, index) => (index > 0 ? ['', ...lines] : lines)));
  return EXIT.done;
}
