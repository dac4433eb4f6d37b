// Exits 0 if the daemon in this container answers /healthz. It follows GATEHOUSE_LISTEN, but cannot see --listen.
import { get } from 'node:http';

const LOOPBACK_FOR = { '': '127.0.0.1', '0.0.0.0': '127.0.0.1', '::': '::1' };

const [, bound, port] = /^\[?(.*?)\]?:?(\d+)$/.exec(process.env.GATEHOUSE_LISTEN || '8080') ?? [];

get({ host: LOOPBACK_FOR[bound] ?? bound, port, path: '/healthz' }, ({ statusCode }) => {
  console.log(`/healthz answered ${statusCode}`);
  process.exit(statusCode === 200 ? 0 : 1);
}).on('error', ({ message }) => {
  console.log(message);
  process.exit(1);
});
