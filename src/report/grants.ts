import type { Via } from '../access/model.ts';
import type { Listed } from '../access/who.ts';
import { groupBy } from '../common/collections.ts';
import { count, printable } from '../common/words.ts';
import type { Paint } from './paint.ts';

/** The answer of `who`. */
export interface Review {
  readonly grants: readonly (Listed & { target: string })[];
  readonly gaps: readonly string[];
  readonly generatedAt: string;
  readonly revision: string;
  readonly commit?: string;
  /** It shows the state after an apply. */
  readonly planned?: boolean;
  /** The time asked about, as it was typed. */
  readonly at?: string;
}

export function viaInWords(via: readonly Via[]): string {
  const notes = ({ group, managed }: Via): string => [group, managed ? '' : 'not managed'].filter(Boolean).join(', ');
  return via.map((each) => `${each.policy}${notes(each) && ` (${notes(each)})`}`).join('; ');
}

export function grantsJson({ grants, gaps, ...about }: Review): object {
  const listed = grants.map(({ target, holder, resource, hours, limits, via, isUnsure }) => ({
    target,
    holder: { type: holder.type, name: holder.name },
    resource: { type: resource.type, name: resource.name },
    hours,
    limits: limits.length > 0 ? limits : undefined,
    via: via.map(({ policy, group, managed }) => ({ policy, group, managed })),
    unsure: isUnsure,
  }));
  return { ...about, grants: listed, gaps };
}

export function grantsText({ grants, gaps, at, planned }: Review, paint: Paint): string[] {
  const sections = [
    ...groupBy(grants, ({ target, resource }) => `${resource.name} (${resource.type} on ${target})`),
  ].flatMap(([title, own]) => {
    const width = Math.min(
      28,
      own.reduce((most, { holder }) => Math.max(most, holder.name.length), 0),
    );
    const lines = own.flatMap(({ holder, hours, limits, via, isUnsure }) => {
      const details = [...limits, ...(via.length > 0 ? [`through ${viaInWords(via)}`] : [])];
      return [
        `  ${holder.type.padEnd(10)} ${printable(holder.name).padEnd(width)}  ${printable(hours)}${isUnsure ? paint('yellow', ' (not sure)') : ''}`,
        ...details.map((detail) => paint('dim', `${' '.repeat(15)}${printable(detail)}`)),
      ];
    });
    return [paint('bold', printable(title)), ...lines, ''];
  });
  const when = `${at === undefined ? '' : ` at ${printable(at)}`}${planned ? ' after an apply' : ''}`;
  const total = `${count(grants.length, 'grant')}${when}${gaps.length > 0 ? `, and ${count(gaps.length, 'gap')}` : ''}.`;
  return [...sections, ...gaps.map((gap) => `${paint('yellow', 'gap:')} ${printable(gap)}`), paint('bold', total)];
}

/** A spreadsheet runs a cell that starts like a formula, even within quotes, and reads one that looks like a number. */
function cell(text: string | undefined = ''): string {
  const plain = printable(text);
  return `"${(/^\s*[=+\-@＝＋－＠]|^[\d\s.,:/%eE+-]+$/.test(plain) ? `'${plain}` : plain).replaceAll('"', '""')}"`;
}

const COLUMNS = [
  'target',
  'holder type',
  'holder',
  'resource type',
  'resource',
  'hours',
  'limits',
  'via',
  'note',
  'state',
  'generated at',
  'revision',
  'commit',
];

/** Every row says when and from what it was made, and each gap is a row, so that no part can pass for the whole. */
export function grantsCsv({ grants, gaps, generatedAt, revision, commit, planned, at }: Review): string {
  const about = [
    `${planned ? 'planned' : 'actual'}${at === undefined ? '' : `, at ${at}`}`,
    generatedAt,
    revision,
    commit,
  ];
  const remark = (kind: string, note: string): string[] => ['', kind, '', '', '', '', '', '', note];
  const rows = [
    ...grants.map(({ target, holder, resource, hours, limits, via, isUnsure }) => {
      return [
        target,
        holder.type,
        holder.name,
        resource.type,
        resource.name,
        hours,
        limits.join('; '),
        viaInWords(via),
        isUnsure && 'not sure',
      ];
    }),
    ...gaps.map((gap) => remark('gap', gap)),
    ...(grants.length + gaps.length === 0 ? [remark('none', 'Nobody may get in.')] : []),
  ];
  // Without the byte order mark, Excel reads UTF-8 as the local code page.
  return `\ufeff${[COLUMNS, ...rows.map((row) => [...row, ...about])].map((row) => `${row.map((each) => cell(each)).join()}\r\n`).join('')}`;
}
