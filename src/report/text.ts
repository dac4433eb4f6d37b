import type { Access } from '../common/access.ts';
import { groupBy } from '../common/collections.ts';
import { printable } from '../common/words.ts';
import type { Action, Change, Report, TargetProblem } from '../engine/report.ts';
import { type Colour, noColour, type Paint } from './paint.ts';
import {
  accessLines,
  changeLines,
  problemInWords,
  remarksOf,
  SIGNS,
  sentenceOf,
  subjectOf,
  verdictOf,
} from './wording.ts';

const ACCESS_COLOURS: Record<Access, Colour> = {
  widens: 'red',
  mixed: 'red',
  unknown: 'yellow',
  narrows: 'blue',
  none: 'dim',
};
const ACTION_COLOURS: Record<Action, Colour> = {
  create: 'green',
  update: 'yellow',
  replace: 'magenta',
  delete: 'red',
  adopt: 'cyan',
  deploy: 'cyan',
};
const SIGN_COLOURS = { '+': 'green', '-': 'red', '~': 'yellow' } as const;

const WIDTH = 80;
const INDENT = ' '.repeat(11);

/** Breaks at spaces, so that the sentences line up beside their verdicts in a terminal of the usual width. */
function wrapped(text: string): string {
  const lines = text.match(new RegExp(`\\S.{0,${WIDTH - INDENT.length - 1}}(?= |$)|\\S+`, 'g')) ?? [];
  return lines.join(`\n${INDENT}`);
}

function accessSection(report: Report, paint: Paint): string[] {
  const lines = accessLines(report);
  if (lines.length === 0)
    return report.changes.length > 0 ? [paint('bold', 'Access'), '  Nobody gains or loses access.'] : [];
  const targetsOf = groupBy(lines, sentenceOf);
  // In a pipe each sentence keeps to one line, for grep.
  const fit = paint === noColour ? String : wrapped;
  return [
    paint('bold', 'Access'),
    ...lines.map((line) => {
      const isShared = targetsOf.get(sentenceOf(line))?.some(({ target }) => target !== line.target);
      return `  ${paint(ACCESS_COLOURS[line.access], line.access.padEnd(8))} ${fit(`${sentenceOf(line)}${isShared ? ` [${line.target}]` : ''}`)}`;
    }),
    ...report.gaps.map((gap) => paint('dim', `  ${'gap'.padEnd(8)} ${fit(printable(gap))}`)),
  ];
}

function changeBlock(change: Change, paint: Paint, withFields: boolean): string[] {
  const { action, access, result, message = change.hold, notes = [] } = change;
  const remarks = [...(access === 'none' ? [] : [paint(ACCESS_COLOURS[access], access)]), ...remarksOf(change)];
  const outcome = result ?? (change.hold ? 'held' : undefined);
  const heading = `  ${paint(ACTION_COLOURS[action], `${SIGNS[action]} ${action}`)} ${paint('bold', subjectOf(change))}`;
  const fields = withFields ? changeLines(change) : [];
  return [
    `${heading}${remarks.length > 0 ? ` (${remarks.join(', ')})` : ''}${outcome ? `: ${paint(outcome === 'done' ? 'green' : 'red', outcome)}` : ''}`,
    ...fields.map(
      ({ sign, text, nested }) => `      ${nested ? '    ' : ''}${paint(SIGN_COLOURS[sign], sign)} ${text}`,
    ),
    ...[...(withFields ? notes : []), ...(message ? [message] : [])].map(
      (text) => `      ${paint('dim', '!')} ${printable(text)}`,
    ),
  ];
}

function targetSections(changes: Change[], paint: Paint, withFields: boolean, title = ''): string[][] {
  return [...groupBy(changes, ({ target }) => target)].map(([target, own]) => [
    paint('bold', `Target ${target}${title}`),
    ...own.flatMap((change) => changeBlock(change, paint, withFields)),
  ]);
}

export function problemLines(level: 'error' | 'warning', problems: TargetProblem[], paint: Paint): string[] {
  return problems.map(
    (problem) => `${paint(level === 'error' ? 'red' : 'yellow', `${level}:`)} ${problemInWords(problem)}`,
  );
}

function joinSections(sections: string[][]): string {
  return `${sections
    .filter((lines) => lines.length > 0)
    .map((lines) => lines.join('\n'))
    .join('\n\n')}\n`;
}

/** Errors are left out: they go to the error stream. */
export function renderText(report: Report, paint: Paint): string {
  const [drift, rest] = [true, false].map((wanted) =>
    report.changes.filter(({ origin }) => (origin === 'drift') === wanted),
  ) as [Change[], Change[]];
  return joinSections([
    accessSection(report, paint),
    ...targetSections(rest, paint, true),
    ...targetSections(drift, paint, true, ': drift that was there before this change'),
    problemLines('warning', report.warnings, paint),
    [paint('bold', verdictOf(report))],
  ]);
}

/** For a person who has just seen the plan: only what did not go as shown. */
export function renderOutcome(report: Report, paint: Paint): string {
  const surprises = report.changes.filter(({ result, reverts }) => result !== 'done' || reverts);
  return joinSections([...targetSections(surprises, paint, false), [paint('bold', verdictOf(report))]]);
}
