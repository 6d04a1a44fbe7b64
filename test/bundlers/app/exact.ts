import { Exact } from './barrel';

Exact.strict = false;
