import { type Position, type Problem, Refusal } from '../common/errors.ts';
import { locate, type Origin, type Path } from './origin.ts';

export interface Diagnostics {
  errors: Problem[];
  warnings: Problem[];
}

export function noDiagnostics(): Diagnostics {
  return { errors: [], warnings: [] };
}

/** A name or id as a manifest gives it. */
export interface Reference {
  name: string;
  cursor: Cursor;
}

/** A place in a document, at which faults are reported. */
export class Cursor {
  constructor(
    readonly origin: Origin,
    private readonly diagnostics: Diagnostics,
    private readonly path: Path = [],
    /** Fields that are written elsewhere in the document, as a target's overrides are. */
    private readonly moved?: Record<string, Path>,
  ) {}

  at(...steps: Path): Cursor {
    const elsewhere = this.moved?.[steps[0] ?? ''];
    return new Cursor(this.origin, this.diagnostics, [...(Array.isArray(elsewhere) ? elsewhere : this.path), ...steps]);
  }

  /** The entry `index` of a field that may hold one value or a list. */
  item(value: unknown, index: number): Cursor {
    return Array.isArray(value) ? this.at(index) : this;
  }

  position(part?: 'key'): Position {
    return locate(this.origin, this.path, part);
  }

  problem(message: string, fix?: string): Problem {
    return { message, fix, position: this.position() };
  }

  error(message: string, fix?: string): undefined {
    this.diagnostics.errors.push(this.problem(message, fix));
  }

  warn(message: string, fix?: string): undefined {
    this.diagnostics.warnings.push(this.problem(message, fix));
  }

  /** Keeps what `read` returns for `key`, unless it had something to report, which must be reported each time. */
  readOnce<Value>(store: WeakMap<object, Value>, key: object, read: () => Value): Value {
    const reported = (): number => this.diagnostics.errors.length + this.diagnostics.warnings.length;
    const before = reported();
    const value = store.get(key) ?? read();
    if (reported() === before) store.set(key, value);
    return value;
  }

  /** Runs a parser, and reports its refusal here. */
  attempt<Value>(parse: () => Value, part?: 'key'): Value | undefined {
    try {
      return parse();
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      this.diagnostics.errors.push(...error.problems.map((problem) => ({ position: this.position(part), ...problem })));
      return undefined;
    }
  }
}
