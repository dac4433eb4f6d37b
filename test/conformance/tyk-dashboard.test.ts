import { conformance } from './suite.ts';

conformance('tyk-dashboard');
