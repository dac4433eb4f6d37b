import { Rejection, type Reply, type SandboxRequest } from './exchange.ts';

/** The trailing arguments are the decoded path segments that stand where the pattern has `*`. */
export type Handler<Context> = (context: Context, request: SandboxRequest, ...segments: string[]) => Reply;

export interface Route<Context> {
  method: string;
  pattern: RegExp;
  handler: Handler<Context>;
}

/** In `path`, `*` is one segment and a final `/?` is an optional slash. */
export function route<Context>(method: string, path: string, handler: Handler<Context>): Route<Context> {
  return { method, pattern: new RegExp(`^${path.replaceAll('*', '([^/]+)')}$`), handler };
}

/** Runs the first route that matches, if any does. */
export function dispatch<Context>(
  routes: readonly Route<Context>[],
  context: Context,
  request: SandboxRequest,
): Reply | undefined {
  for (const { method, pattern, handler } of routes) {
    const match = method === request.method ? pattern.exec(request.path) : null;
    if (match) return handler(context, request, ...match.slice(1).map(decodeSegment));
  }
  return undefined;
}

function decodeSegment(segment: string): string {
  try {
    return decodeURIComponent(segment);
  } catch {
    throw new Rejection({ status: 400, text: 'Bad Request', headers: { 'content-type': 'text/plain' } });
  }
}
