import { groupBy } from '../common/collections.ts';
import { printable } from '../common/words.ts';
import type { CaseResult } from '../project/access-tests.ts';

function escapeXml(text: string): string {
  return printable(text)
    .replace(/[\ufffe\uffff]/g, '?')
    .replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

function counts(results: CaseResult[]): string {
  return `tests="${results.length}" failures="${results.filter(({ failure }) => failure !== undefined).length}"`;
}

function testCase({ test, title, position, failure }: CaseResult): string {
  const open = `    <testcase classname="${escapeXml(test)}" name="${escapeXml(title)}" file="${escapeXml(position.file)}" line="${position.line}"`;
  return failure === undefined
    ? `${open}/>`
    : `${open}>\n      <failure message="${escapeXml(failure)}"/>\n    </testcase>`;
}

export function renderJunit(results: CaseResult[]): string {
  const suites = [...groupBy(results, ({ test }) => test)].flatMap(([name, cases]) => [
    `  <testsuite name="${escapeXml(name)}" ${counts(cases)}>`,
    ...cases.map(testCase),
    '  </testsuite>',
  ]);
  return [
    '<?xml version="1.0" encoding="UTF-8"?>',
    `<testsuites name="gatehouse" ${counts(results)}>`,
    ...suites,
    '</testsuites>',
    '',
  ].join('\n');
}
