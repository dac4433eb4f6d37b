import type { IncomingMessage } from 'node:http';
import { normalName } from '../../common/words.ts';
import { decode } from '../../parameters/request.ts';
import { answerDecision } from '../../parameters/route.ts';
import { CONTENT_SECURITY_POLICY, renderDashboard } from '../dashboard/page.ts';
import type { DaemonView } from '../view.ts';
import { statusDocument } from './documents.ts';
import type { Guard } from './guard.ts';
import { answerHistory } from './history.ts';
import { openMetrics } from './metrics.ts';
import { jsonReply, type Reply, replyOf, textReply } from './reply.ts';
import { answerWebhook } from './webhook.ts';

export type Router = (request: IncomingMessage) => Reply | Promise<Reply>;

interface Route {
  methods: string[];
  answer(request: IncomingMessage, path: string, query: string): Reply | Promise<Reply>;
}

const READING = ['GET', 'HEAD'];
const DECIDE = '/v1/decide/';

async function answerDashboard(view: DaemonView, parameters: URLSearchParams, { hasToken }: Guard): Promise<Reply> {
  const page = await renderDashboard(view, parameters, hasToken);
  return replyOf(200, 'text/html; charset=utf-8', page, { 'Content-Security-Policy': CONTENT_SECURITY_POLICY });
}

export function routerFor(view: DaemonView, guard: Guard, webhookSecret: string | undefined): Router {
  const metrics = openMetrics(view);
  const open = (answer: Route['answer']): Route => ({ methods: READING, answer });
  const guarded = (answer: (parameters: URLSearchParams) => Promise<Reply>): Route =>
    open((request, _, query) => guard.refusalOf(request.headers) ?? answer(new URLSearchParams(query)));

  const decide = open(({ rawHeaders }, path) => {
    const name = normalName(decode(path.slice(DECIDE.length)) ?? '');
    const answer = answerDecision(view.revision()?.parameterPolicies.get(name), rawHeaders);
    metrics.countDecision(answer.status === 204 ? 'allow' : 'deny');
    return answer;
  });
  const routes = new Map<string, Route>([
    ['/', guarded((parameters) => answerDashboard(view, parameters, guard))],
    ['/healthz', open(() => textReply(200, 'ok'))],
    ['/readyz', open(() => (view.revision() ? textReply(200, 'ok') : textReply(503, 'No valid revision is loaded.')))],
    ['/metrics', open(metrics.scrape)],
    ['/v1/webhook', { methods: ['POST'], answer: (request) => answerWebhook(request, webhookSecret, view.fetchNow) }],
    ['/v1/status', guarded(async () => jsonReply(await statusDocument(view)))],
    ['/v1/history', guarded((parameters) => answerHistory(view, parameters))],
  ]);

  // Paths are matched as sent. With no decoding or tidying, no other spelling can lead to a route.
  return (request) => {
    const { url = '', method = '' } = request;
    const [path = ''] = url.split('?', 1);
    const route = path.startsWith(DECIDE) ? decide : routes.get(path);
    if (!route) return textReply(404, 'There is no such route.');
    if (!route.methods.includes(method))
      return textReply(405, `Use ${route.methods.join(' or ')}.`, { Allow: route.methods.join(', ') });
    return route.answer(request, path, url.slice(path.length));
  };
}
