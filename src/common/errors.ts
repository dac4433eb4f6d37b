export interface Position {
  file: string;
  line: number;
  column: number;
}

/** Something that the user can put right: what is wrong, where, and how to mend it. */
export interface Problem {
  message: string;
  fix?: string;
  position?: Position;
}

/** An expected refusal. It is printed without a stack trace. */
export class Refusal extends Error {
  readonly problems: Problem[];

  constructor(problems: Problem[]);
  constructor(message: string, fix?: string);
  constructor(cause: string | Problem[], fix?: string) {
    const problems = typeof cause === 'string' ? [{ message: cause, fix }] : cause;
    super(problems.map(describeProblem).join('\n'));
    this.problems = problems;
  }
}

export function describePosition({ file, line, column }: Position): string {
  return `${file}:${line}:${column}`;
}

export function describeProblem({ message, fix, position }: Problem): string {
  return `${position ? `${describePosition(position)}: ` : ''}${message}${fix ? ` ${fix}` : ''}`;
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

export function problemsOf(error: unknown): Problem[] {
  return error instanceof Refusal ? error.problems : [{ message: messageOf(error) }];
}

/** The `code` of a system error, such as `ENOENT`. */
export function codeOf(error: unknown): string | undefined {
  const code = (error as { code?: unknown } | null | undefined)?.code;
  return typeof code === 'string' ? code : undefined;
}
