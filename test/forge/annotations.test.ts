import { expect, it } from 'vitest';
import type { Problem } from '../../src/common/errors.ts';
import { registerSecret } from '../../src/common/secrets.ts';
import { annotations } from '../../src/forge/annotations.ts';

const ACTIONS = { GITHUB_ACTIONS: 'true', GITHUB_WORKSPACE: '/repo' };

function problemIn(file: string, message = 'Wrong.'): Problem {
  return { message, fix: 'Mend it.', position: { file, line: 3, column: 5 } };
}

it('says nothing outside GitHub Actions', () => {
  expect(annotations('error', [problemIn('a.yaml')], { GITLAB_CI: 'true' }, '/repo')).toEqual([]);
});

it('names the file from the workspace, wherever the command runs', () => {
  expect(annotations('error', [problemIn('../policies/a.yaml')], ACTIONS, '/repo/tools')).toEqual([
    '::error file=policies/a.yaml,line=3,col=5::Wrong. Mend it.',
  ]);
});

it('attaches to no file a problem that has no place in the workspace', () => {
  expect(annotations('warning', [{ message: 'Odd.' }, problemIn('../a.yaml')], ACTIONS, '/repo')).toEqual([
    '::warning::Odd.',
    '::warning::../a.yaml:3:5: Wrong. Mend it.',
  ]);
});

it('lets neither a message nor a file name start another command', () => {
  expect(annotations('error', [problemIn('a,b::c\n.yaml', '5%0A\r\n::notice::x\u001b')], ACTIONS, '/repo')).toEqual([
    '::error file=a%2Cb%3A%3Ac%0A.yaml,line=3,col=5::5%250A%0D%0A::notice::x\\u001b Mend it.',
  ]);
});

it('redacts a secret that escaping would disguise', () => {
  registerSecret('100% secret/value');
  expect(annotations('error', [{ message: '100% secret/value' }], ACTIONS, '/repo')).toEqual(['::error::[redacted]']);
});
