export * from '../packages/stm/src/index.js';
