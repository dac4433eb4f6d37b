import { RequestFailure } from '../../src/http/failure.ts';
import { textOfReply } from '../../src/sandbox/core/exchange.ts';

/** Hands a request to a simulator, or to anything else that has its `answer`. */
export function handOver(server, { method, path, headers, body = '' }) {
  const lowerCase = Object.entries(headers).map(([name, value]) => [name.toLowerCase(), value]);
  return server.answer({ method, url: path, headers: Object.fromEntries(lowerCase) }, body);
}

/**
 * A channel with no socket, which fails in the ways that src/http/sockets.ts does.
 * `deliver` resolves to a simulator's outcome, or to "unreachable".
 */
export function directChannel(deliver, { timeoutMs }, clock) {
  const open = new Set<AbortController>();

  async function send(request) {
    const ending = new AbortController();
    open.add(ending);
    const silence = clock.sleep(timeoutMs, ending.signal).then(() => (ending.signal.aborted ? 'drop' : 'overdue'));
    const outcome = await Promise.race([deliver(request), silence]);
    open.delete(ending);
    ending.abort('answered');
    if (outcome === 'unreachable') throw new RequestFailure('unsent', 'The server cannot be reached (ECONNREFUSED).');
    if (outcome === 'overdue') throw new RequestFailure('overdue', `No reply came within ${timeoutMs / 1000} s.`);
    if (outcome === 'drop')
      throw new RequestFailure('uncertain', 'The connection broke, and the reply was lost or cut off.');
    return { status: outcome.status, headers: outcome.headers ?? {}, text: textOfReply(outcome) };
  }

  async function close() {
    for (const ending of open) ending.abort('closed');
  }

  return { send, close };
}
