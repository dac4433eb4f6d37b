import { resolve } from 'node:path';
import { describeProblem, type Problem } from '../common/errors.ts';
import { pathWithin } from '../common/paths.ts';
import { redact } from '../common/secrets.ts';
import { printable } from '../common/words.ts';
import type { Environment } from './contract.ts';

/** The lines that make GitHub Actions show each problem beside its manifest. Empty anywhere else. */
export function annotations(level: 'error' | 'warning', problems: Problem[], env: Environment, cwd: string): string[] {
  if (env.GITHUB_ACTIONS !== 'true') return [];
  const workspace = env.GITHUB_WORKSPACE || cwd;
  return problems.map((problem) => {
    const { position, ...unplaced } = problem;
    const file = position && pathWithin(workspace, resolve(cwd, position.file));
    if (!position || !file) return `::${level}::${escapeMessage(describeProblem(problem))}`;
    const place = `file=${escapeProperty(file)},line=${position.line},col=${position.column}`;
    return `::${level} ${place}::${escapeMessage(describeProblem(unplaced))}`;
  });
}

/** Redaction comes first, since an escaped secret would no longer be recognised. */
function escapeMessage(text: string): string {
  return printable(redact(text).replace(/[%\r\n]/g, encodeURIComponent));
}

function escapeProperty(text: string): string {
  return escapeMessage(text).replace(/[:,]/g, encodeURIComponent);
}
