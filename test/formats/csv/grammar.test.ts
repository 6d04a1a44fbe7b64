import { testGrammar } from './grammar.js';

testGrammar();
