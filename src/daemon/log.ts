import { type Logger, pino, stdTimeFunctions } from 'pino';
import { redact } from '../common/secrets.ts';

export type Log = Logger;

/** JSON lines, each of which passes through redaction. */
export function openLog(write: (line: string) => unknown, level = 'info'): Log {
  const options = {
    level,
    base: undefined,
    timestamp: stdTimeFunctions.isoTime,
    formatters: { level: (name: string) => ({ level: name }) },
  };
  return pino(options, { write: (line) => void write(redact(line)) });
}
