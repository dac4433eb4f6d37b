import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { parse } from 'yaml';
import { EXAMPLES, NOW, openTestbed } from '../support/testbed.ts';

const PAGES = [
  'README.md',
  'CONTRIBUTING.md',
  ...['docs', 'deploy']
    .flatMap((folder) => readdirSync(folder, { recursive: true }).map((name) => join(folder, name)))
    .filter((path) => path.endsWith('.md')),
];

function blocksOf(page, language) {
  return [...readFileSync(page, 'utf8').matchAll(/^```(\w*)\n(.*?)^```$/gms)]
    .filter((match) => match[1] === language)
    .map((match) => match[2]);
}

const shown = (start) =>
  PAGES.flatMap((page) =>
    blocksOf(page, 'yaml')
      .filter((block) => start.test(block))
      .map((block) => [page, block]),
  );

test.for(shown(/^(#.*\n)*apiVersion: gatehouse/))(
  'a manifest in %s is valid beside the examples',
  async ([, block]) => {
    const testbed = await openTestbed();
    const documentsOf = (text) =>
      text.split(/^---\n/m).map((document) => [`${parse(document).kind}/${parse(document).metadata.name}`, document]);
    const examples = Object.entries(EXAMPLES).filter(([name]) => name !== 'gatehouse.yaml');
    const documents = new Map([...examples.flatMap(([, text]) => documentsOf(text)), ...documentsOf(block)]);
    testbed.write({ 'gatehouse.yaml': EXAMPLES['gatehouse.yaml'], 'all.yaml': [...documents.values()].join('---\n') });
    expect((await testbed.run('validate', '--format', 'json')).json.errors).toEqual([]);
  },
);

test.for(shown(/^(#.*\n)*(version: 1|targets:)/))('a config in %s fits the schema', async ([, block]) => {
  const testbed = await openTestbed();
  testbed.write({ 'gatehouse.yaml': /^version:/m.test(block) ? block : `version: 1\n${block}` });
  const { errors } = (await testbed.run('validate', '--format', 'json')).json;
  expect(errors.filter(({ message }) => !message.startsWith('There is no Calendar'))).toEqual([]);
});

test("the README's plan is what its edit gives", async () => {
  const testbed = await openTestbed();
  testbed.write(EXAMPLES);
  await testbed.converge();
  testbed.write({ 'calendar.yaml': blocksOf('README.md', 'yaml')[0] });
  const { stdout } = await testbed.run('plan');
  expect(`$ gatehouse plan\n${stdout.replace(/(warning: .*\n){2}\n/, '')}`).toBe(blocksOf('README.md', 'text')[0]);
});

test("the tutorial's commands succeed, and print what it shows", async () => {
  const { root } = await openTestbed();
  const [bin, cwd] = [join(root, 'bin'), join(root, 'tutorial')];
  for (const folder of [bin, cwd]) mkdirSync(folder);
  writeFileSync(
    join(bin, 'gatehouse'),
    `#!/bin/sh\nexec "${process.execPath}" "${process.env.GATEHOUSE_TEST_BIN}" "$@"\n`,
    { mode: 0o755 },
  );
  const env = { PATH: `${bin}:${process.env.PATH}`, GATEHOUSE_NOW: NOW };
  const shell = spawn('sh', ['-ec', blocksOf('docs/tutorial.md', 'sh').join('')], { cwd, env, detached: true });
  onTestFinished(() => shell.exitCode !== 0 && process.kill(-shell.pid));
  const printed = [];
  for (const stream of [shell.stdout, shell.stderr])
    stream.setEncoding('utf8').on('data', (text) => printed.push(text));

  const [code] = await once(shell, 'exit');

  expect(code, printed.join('')).toBe(0);
  const expected = blocksOf('docs/tutorial.md', 'text').flatMap((block) => block.split('\n'));
  expect(printed.join('').split('\n')).toEqual(expect.arrayContaining(expected));
});

test.for(PAGES)('every link in %s leads to a file', (page) => {
  const links = [...readFileSync(page, 'utf8').matchAll(/\]\((?!https?:|#)([^)#]+)/g)].map(([, path]) =>
    join(dirname(page), path),
  );
  expect(links.filter((path) => !existsSync(path))).toEqual([]);
});
