import { forbidGeneration } from '../../../src/codec/generate.js';
import { testGrammar } from './grammar.js';

forbidGeneration();
testGrammar();
